"""Listening on a port that no other program may share."""

import errno
import socket
import sys

_BACKLOG = 1024


def listen_alone(host: str, port: int) -> socket.socket:
    """A listening socket that does not block. Raises OSError."""
    listener = socket.socket()
    try:
        if sys.platform == "win32":
            # Windows would let another program take the port over.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
        else:
            # Linux would hold it for a minute after a restart.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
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
