"""Starting a part of Twoway as a child process, and the frames that pass over its pipes."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import IO

from twoway.system.hangs import hangs

if sys.platform == "win32":
    from twoway.system import windows

ENDING_SIGNALS = [
    number for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if (number := getattr(signal, name, 0))
]

MODULES = {
    "engine": "twoway.engine_process.child",
    "market-data": "twoway.market_data.child",
    "link": "twoway.link.child",
    "importer": "twoway_ui.securities.importer",
}
"""Each module has a `main`. The packaged executable has no `-m` option, so it is given the child's name instead."""

BEAT_SECONDS = 0.5
"""A child with nothing to report still sends a frame this often, as a heartbeat."""


def start_child(name: str) -> "subprocess.Popen[bytes]":
    """Start one of `MODULES`."""
    return start_program(MODULES[name], [name] if getattr(sys, "frozen", False) else [])


def start_program(module: str, arguments: list[str]) -> "subprocess.Popen[bytes]":
    """Run a module, or in the package our own executable, with pipes to its standard input and output.

    The system closes the child's input however this process ends, even by kill -9. The child must end when it does.
    """
    program = [sys.executable] if getattr(sys, "frozen", False) else [sys.executable, "-P", "-m", module]
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    with contextlib.ExitStack() as undo:
        # Ctrl-C and the other ending signals are for the parent, which pulls its quotes and then ends the child. The
        # child inherits this mask, so it ignores them even while it starts. On Windows, its hidden console does that.
        if sys.platform != "win32":
            before = signal.pthread_sigmask(signal.SIG_BLOCK, ENDING_SIGNALS)
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        # A program that was started from an icon may have no standard error to pass on.
        errors = subprocess.DEVNULL if sys.stderr is None else None
        return subprocess.Popen(
            [*program, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, creationflags=flags
        )


def take_input() -> IO[bytes]:
    """In a child, move the pipe from the parent off standard input.

    On Windows, a library that looks at standard input as it loads would wait for the thread that is reading it.
    """
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        return os.fdopen(_move(0, nothing.fileno()), "rb")


def take_output() -> IO[bytes]:
    """In a child, move the pipe to the parent off standard output, so that nothing a library prints lands in it."""
    return os.fdopen(_move(1, 2), "wb")


def _move(standard: int, replacement: int) -> int:
    moved = os.dup(standard)
    os.dup2(replacement, standard)
    if sys.platform == "win32":
        windows.adopt_standard_handle(standard)
    return moved


def write_frame(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(len(data).to_bytes(4) + data)
    pipe.flush()


def read_frames(pipe: IO[bytes]) -> Iterator[bytes]:
    """Yield each frame until the other end closes the pipe."""
    while len(header := pipe.read(4)) == 4 and len(data := pipe.read(size := int.from_bytes(header))) == size:
        yield data


class ChildReader:
    """Iterates over a child's frames. After its first, a child that sends none for `seconds` is `hung`, and killed."""

    def __init__(self, child: "subprocess.Popen[bytes]", seconds: float) -> None:
        self._child, self._seconds = child, seconds
        self.hung = False
        self._awaited: object = None

    def __iter__(self) -> Iterator[bytes]:
        assert self._child.stdout is not None
        over = threading.Event()
        threading.Thread(target=self._guard, args=(over,), name="child's guard", daemon=True).start()
        try:
            for frame in read_frames(self._child.stdout):
                self._awaited = None
                yield frame
                self._awaited = object()
        finally:
            over.set()

    def _guard(self, over: threading.Event) -> None:
        for _ in hangs(lambda: self._awaited, self._seconds, over):
            self.hung = True
            self._child.kill()
