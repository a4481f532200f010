"""Listening on a port that no other program may share."""

import errno
import socket
import sys

_BACKLOG = 1024


def listen_alone(host: str, port: int) -> socket.socket:
    """A listening socket that does not block. Raises OSError."""
    listener = socket.socket()
    try:
        # Windows would let another program take the port over. Linux would hold it for a minute after a restart.
        option = socket.SO_EXCLUSIVEADDRUSE if sys.platform == "win32" else socket.SO_REUSEADDR
        listener.setsockopt(socket.SOL_SOCKET, option, 1)
        listener.bind((host, port))
        listener.listen(_BACKLOG)
        listener.setblocking(False)
    except OSError:
        listener.close()
        raise
    return listener


def is_port_taken(error: OSError) -> bool:
    """Windows says that access is denied where the other program holds the port exclusively."""
    return error.errno == errno.EADDRINUSE or (sys.platform == "win32" and isinstance(error, PermissionError))
