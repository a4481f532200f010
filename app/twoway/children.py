"""Starting a part of Twoway as a child process, and the frames that pass over its pipes."""

import subprocess
import sys
from collections.abc import Iterator
from typing import IO

MODULES = {"engine": "twoway.hosted.child", "market-data": "twoway.feeds.child"}
"""Each has a `main`. A frozen executable, having no `-m`, is started with the name alone."""


def start_child(name: str) -> "subprocess.Popen[bytes]":
    """The system closes its input however we end, even by kill -9, and it must end with that."""
    arguments = [name] if getattr(sys, "frozen", False) else ["-P", "-m", MODULES[name]]
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    return subprocess.Popen(
        [sys.executable, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, creationflags=flags
    )


def write_frame(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(len(data).to_bytes(4) + data)
    pipe.flush()


def read_frames(pipe: IO[bytes]) -> Iterator[bytes]:
    """Until the other end closes."""
    while len(header := pipe.read(4)) == 4 and len(data := pipe.read(size := int.from_bytes(header))) == size:
        yield data
