"""The calls to Windows that Python's own library lacks. Only this package imports it, and only on Windows."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from ctypes import byref, wintypes
from typing import Any

assert sys.platform == "win32"
import _winapi  # noqa: E402
import msvcrt  # noqa: E402

_SHARE_ALL = 7
_NETWORK_DRIVE = 4
_ACCESS_DENIED = 5
_NOT_OURS = "you may not change who has access to it. Name a new folder inside it, which will be yours"
_BELOW_NORMAL = 0x4000
_ERROR_ICON = 0x10
_COMMON_APPDATA = 0x23
_STANDARD_HANDLES = (_winapi.STD_INPUT_HANDLE, _winapi.STD_OUTPUT_HANDLE)
_TICKS_A_SECOND, _TICKS_BEFORE_1970 = 10_000_000, 116_444_736_000_000_000
_TOKEN_QUERY, _TOKEN_USER = 8, 1
_FILE_OBJECT, _ACCESS_LIST, _NOT_INHERITED = 1, 4, 0x8000_0000
_POWER_THROTTLING, _SPEED_AND_TIMERS = 4, 1 | 4

POINTER = ctypes.c_void_p


def declare(library: str, name: str, result: Any, *arguments: Any) -> Any:
    """A function of a system DLL. Each is declared, since ctypes would otherwise cut a handle to 32 bits."""
    return ctypes.WINFUNCTYPE(result, *arguments, use_last_error=True)((name, ctypes.WinDLL(library)))


def succeeded(result: Any) -> Any:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result


# PyDLL keeps the interpreter's lock, so that reading the clock does not give another thread a turn.
_precise_time = ctypes.PyDLL("kernel32").GetSystemTimePreciseAsFileTime
_precise_time.restype = None


def precise_time() -> float:
    ticks = ctypes.c_int64()
    _precise_time(byref(ticks))
    return (ticks.value - _TICKS_BEFORE_1970) / _TICKS_A_SECOND


def sharpen_timers() -> None:
    """Make waits accurate to a millisecond. Windows 11 undoes that for a process with no window, unless told not to."""
    declare("winmm", "timeBeginPeriod", wintypes.UINT, wintypes.UINT)(1)
    version_control_state = (wintypes.ULONG * 3)(1, _SPEED_AND_TIMERS, 0)
    arguments = wintypes.HANDLE, ctypes.c_int, POINTER, wintypes.DWORD
    with contextlib.suppress(AttributeError):
        declare("kernel32", "SetProcessInformation", wintypes.BOOL, *arguments)(
            _winapi.GetCurrentProcess(), _POWER_THROTTLING, version_control_state, ctypes.sizeof(version_control_state)
        )


def lower_priority() -> None:
    set_class = declare("kernel32", "SetPriorityClass", wintypes.BOOL, wintypes.HANDLE, wintypes.DWORD)
    set_class(_winapi.GetCurrentProcess(), _BELOW_NORMAL)


def show_error(text: str) -> None:
    """For a program with no console, when Qt cannot show a box of its own."""
    arguments = wintypes.HWND, wintypes.LPCWSTR, wintypes.LPCWSTR, wintypes.UINT
    declare("user32", "MessageBoxW", ctypes.c_int, *arguments)(None, text, "Twoway", _ERROR_ICON)


def adopt_standard_handle(number: int) -> None:
    """Tell Windows of a new standard input or output. The C runtime does so only in a program with a console."""
    set_handle = declare("kernel32", "SetStdHandle", wintypes.BOOL, wintypes.DWORD, wintypes.HANDLE)
    set_handle(_STANDARD_HANDLES[number], msvcrt.get_osfhandle(number))


def open_shared(path: str, _flags: int) -> int:
    """An opener for `open`. Unlike Python's own, it lets other programs rename or delete the file meanwhile."""
    # Python 3.11's own binding of this call is the narrow one, which misreads a name such as José.
    arguments = wintypes.LPCWSTR, wintypes.DWORD, wintypes.DWORD, POINTER, wintypes.DWORD, wintypes.DWORD, POINTER
    create = declare("kernel32", "CreateFileW", ctypes.c_ssize_t, *arguments)
    if (handle := create(path, _winapi.GENERIC_READ, _SHARE_ALL, None, _winapi.OPEN_EXISTING, 0, None)) == -1:
        code = ctypes.get_last_error()
        raise OSError(None, ctypes.FormatError(code).rstrip("."), path, code)
    return msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT)


def is_network_drive(drive: str) -> bool:
    """`drive` is as pathlib gives it: `N:`, `\\\\server\\share`, or either after the prefix for long paths."""
    drive = drive.upper().removeprefix("\\\\?\\").removeprefix("\\\\.\\")
    if drive.startswith(("\\\\", "UNC")):
        return True
    return bool(declare("kernel32", "GetDriveTypeW", wintypes.UINT, wintypes.LPCWSTR)(f"{drive}\\") == _NETWORK_DRIVE)


def make_private(path: str) -> None:
    """Let in only this user, the system and administrators, here and in all that a folder holds or will hold."""
    rules = "D:P" + "".join(f"(A;OICI;FA;;;{who})" for who in (user_id(), "SY", "BA"))
    parse = "ConvertStringSecurityDescriptorToSecurityDescriptorW", wintypes.BOOL, wintypes.LPCWSTR, wintypes.DWORD
    with _allocated() as descriptor:
        succeeded(declare("advapi32", *parse, POINTER, POINTER)(rules, 1, byref(descriptor), None))
        present, access, defaulted = wintypes.BOOL(), POINTER(), wintypes.BOOL()
        get_list = declare("advapi32", "GetSecurityDescriptorDacl", wintypes.BOOL, *[POINTER] * 4)
        succeeded(get_list(descriptor, byref(present), byref(access), byref(defaulted)))
        arguments = wintypes.LPCWSTR, ctypes.c_int, wintypes.DWORD, *[POINTER] * 4
        set_list = declare("advapi32", "SetNamedSecurityInfoW", wintypes.DWORD, *arguments)
        if code := set_list(path, _FILE_OBJECT, _ACCESS_LIST | _NOT_INHERITED, None, None, access, None):
            raise ctypes.WinError(code, _NOT_OURS if code == _ACCESS_DENIED else None)
        # That call reaches all that a folder holds, but Wine's keeps the parent's rules too. This one is exact.
        set_exactly = declare("advapi32", "SetFileSecurityW", wintypes.BOOL, wintypes.LPCWSTR, wintypes.DWORD, POINTER)
        succeeded(set_exactly(path, _ACCESS_LIST | _NOT_INHERITED, descriptor))


def program_data() -> str:
    path = ctypes.create_unicode_buffer(wintypes.MAX_PATH)
    arguments = wintypes.HWND, ctypes.c_int, wintypes.HANDLE, wintypes.DWORD, wintypes.LPWSTR
    declare("shell32", "SHGetFolderPathW", ctypes.HRESULT, *arguments)(None, _COMMON_APPDATA, None, 0, path)
    return path.value


def user_id() -> str:
    """The security identifier of the user that this process runs as."""
    token, size, user = wintypes.HANDLE(), wintypes.DWORD(), (POINTER * 64)()
    open_token = declare("advapi32", "OpenProcessToken", wintypes.BOOL, wintypes.HANDLE, wintypes.DWORD, POINTER)
    succeeded(open_token(_winapi.GetCurrentProcess(), _TOKEN_QUERY, byref(token)))
    try:
        arguments = wintypes.HANDLE, ctypes.c_int, POINTER, wintypes.DWORD, POINTER
        read_token = declare("advapi32", "GetTokenInformation", wintypes.BOOL, *arguments)
        succeeded(read_token(token, _TOKEN_USER, user, ctypes.sizeof(user), byref(size)))
    finally:
        _winapi.CloseHandle(token.value or 0)
    with _allocated() as text:
        succeeded(declare("advapi32", "ConvertSidToStringSidW", wintypes.BOOL, POINTER, POINTER)(user[0], byref(text)))
        return ctypes.wstring_at(text)


@contextlib.contextmanager
def _allocated() -> Iterator[ctypes.c_void_p]:
    """A pointer for Windows to set to memory of its own, which is freed afterwards."""
    pointer = POINTER()
    try:
        yield pointer
    finally:
        declare("kernel32", "LocalFree", POINTER, POINTER)(pointer)
