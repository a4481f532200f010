"""TLS to the venue through a loopback port, because QuickFIX's own TLS never checks the host name.

Any local program can reach that port. So QuickFIX proves itself with a secret in its Logon, which
the tunnel checks before it connects onwards and removes before it forwards.
"""

import asyncio
import contextlib
import hmac
import re
import secrets
import socket
import ssl
import threading
import time
from collections.abc import Callable
from functools import partial

from twoway.fix.tls import describe_failure, expiry_warning
from twoway.fix.wire import frame

SECRET_TAG = 29999
_SECRET_FIELD = re.compile(rb"\x01%d=([^\x01]*)" % SECRET_TAG)
_SECONDS = 8


def without_secret(logon: bytes) -> bytes:
    body = _SECRET_FIELD.sub(b"", logon).split(b"\x01", 2)[2]
    return frame(body[: body.rindex(b"\x0110=") + 1])


class Tunnel:
    """Carries one session. `failed` and `warn` are called on the tunnel's own thread."""

    def __init__(
        self,
        context: ssl.SSLContext,
        address: tuple[str, int],
        server_name: str,
        failed: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        self.secret = secrets.token_hex(16)
        self._connect = partial(asyncio.open_connection, *address, ssl=context, server_hostname=server_name)
        self._address, self._failed, self._warn = address, failed, warn
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="tls", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(_SECONDS)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        server = await asyncio.start_server(self._carry, sock=self._listener, limit=4096)
        await self._closing.wait()
        server.close()

    async def _carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(asyncio.CancelledError):
            # asyncio leaves Nagle's delay on for a socket from `create_server`, which would hold fills back.
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if (logon := await self._admit(reader)) is None:
                return
            try:
                venue_reader, venue_writer = await asyncio.wait_for(self._connect(), _SECONDS)
            except OSError as error:
                self._failed(describe_failure(error, *self._address))
                return
            ends = ssl.cert_time_to_seconds(venue_writer.get_extra_info("peercert")["notAfter"])
            if warning := expiry_warning("The venue's certificate", ends, time.time()):
                self._warn(warning)
            venue_writer.write(logon)
            directions = [self._copy(reader, venue_writer), self._copy(venue_reader, writer)]
            tasks = [asyncio.create_task(direction) for direction in directions]
            try:
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for task in tasks:
                    task.cancel()
                # The venue cancels when the link closes, so no polite TLS shutdown may hold it open.
                venue_writer.transport.abort()

    async def _admit(self, reader: asyncio.StreamReader) -> bytes | None:
        try:
            async with asyncio.timeout(_SECONDS):
                logon = await reader.readuntil(b"\x0110=") + await reader.readexactly(4)
        except (OSError, EOFError, asyncio.LimitOverrunError):
            return None
        offered = _SECRET_FIELD.search(logon)
        return without_secret(logon) if offered and hmac.compare_digest(offered[1], self.secret.encode()) else None

    async def _copy(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            while data := await reader.read(1 << 16):
                writer.write(data)
                await writer.drain()
        except ssl.SSLError as error:
            # Under TLS 1.3 a refused client certificate shows only after the handshake.
            self._failed(describe_failure(error, *self._address))
        except OSError:
            pass
