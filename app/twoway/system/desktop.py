"""The user's desktop: whether there is one, and when the user leaves it."""

import atexit
import contextlib
import os
import sys
from collections.abc import Callable
from pathlib import Path

import platformdirs

TERMINAL = "a Command Prompt" if sys.platform == "win32" else "a terminal"


def say_no_window() -> None:
    """Tell the user that Qt could not start, and what to check."""
    if sys.platform == "win32":
        text = "The window cannot open. Twoway needs a desktop. If you have one, install Twoway again."
        if sys.stderr is None:
            from twoway.system.windows import show_error

            show_error(text)
    else:
        text = (
            "The window cannot open. Check that the display can be reached and that Qt's system libraries, "
            "libxcb-cursor0 among them, are installed."
        )
    print(f"twoway: {text}", file=sys.stderr, flush=True)


def has_display() -> bool:
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    return named or not sys.platform.startswith("linux")


def first_folder() -> Path:
    """Where a file chooser starts. Windows starts a program from its menu in a folder that is not the user's own."""
    return platformdirs.user_documents_path() if sys.platform == "win32" else Path()


def machine_config_folder() -> Path:
    """Where the system keeps configuration for all users, whatever the user's environment says."""
    if sys.platform == "win32":
        from twoway.system.windows import program_data

        return Path(program_data())
    return Path("/etc/xdg")


def watching_session(
    on_leaving: Callable[[], None], on_ending: Callable[[], None]
) -> contextlib.AbstractContextManager[None]:
    """Watch for the ends of a session that bring no signal. The system waits for each callback, on another thread.

    `on_leaving` comes before sleep, and before a log-off or shutdown that may yet be called off. After `on_ending`
    the process may be ended at any moment.
    """
    if sys.platform == "win32":
        from twoway.system.windows_session import watching

        return watching(on_leaving, on_ending)
    return contextlib.nullcontext()


def skip_qt_teardown(exit_code: int) -> None:
    """On Windows, have the process end once Python's threads have, before PySide destroys the application.

    Destroying it can crash, at least under Wine: Qt's watch on the monitors' registry key is called back after it has
    been freed. Call this last, since no exit handler that was registered earlier will run.
    """

    def flush_and_exit() -> None:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with contextlib.suppress(OSError):
                stream.flush()
        os._exit(exit_code)

    if sys.platform == "win32" and "PySide6.QtWidgets" in sys.modules:
        atexit.register(flush_and_exit)
