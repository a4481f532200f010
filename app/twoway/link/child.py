"""The link's process. It exits when its standard input closes, which happens however the engine ends."""

import asyncio
import logging
import os
import queue
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from typing import IO

from twoway.link import pipe
from twoway.link.access import HOST
from twoway.link.exchange import start_server
from twoway.link.mirror import Mirror
from twoway.link.site import LinkSite
from twoway.system.children import BEAT_SECONDS, read_frames, take_input, take_output
from twoway.system.interpreter import give_way, keep_pauses_short
from twoway.system.listening import is_port_taken, listen_alone


class _Server:
    """Owns the site and the copy of the desk. Only the event loop's thread touches them."""

    def __init__(self, start: pipe.StartServer, tell: Callable[[pipe.FromServer], None]) -> None:
        self._start, self._tell = start, tell
        self._mirror = Mirror(tell)
        self._site: LinkSite | None = None
        self._port = start.port

    async def run(self) -> None:
        while True:
            if self._site is None:
                self._try_to_listen()
            await asyncio.sleep(BEAT_SECONDS)
            if self._site:
                self._mirror.tick()
            self._tell(pipe.ServerBeat())

    def take(self, message: pipe.ToServer) -> None:
        try:
            if isinstance(message, pipe.UseTokens):
                self._start = pipe.StartServer(self._start.profile, self._start.data_dir, message.access, self._port)
                if self._site:
                    self._site.use_tokens(message.access)
                    self._tell(pipe.Listening(self._port))
            elif isinstance(message, pipe.StandBack):
                time.sleep(message.seconds)
            elif not isinstance(message, pipe.StartServer):
                self._mirror.take(message)
        except Exception:
            # A copy that has missed a change must not be served. The next process starts with a whole one.
            self._tell(pipe.ServerFailed(traceback.format_exc()))
            asyncio.get_running_loop().stop()

    def _try_to_listen(self) -> None:
        try:
            listener = listen_alone(HOST, self._port)
        except OSError as error:
            cause = "is in use by another program" if is_port_taken(error) else f"cannot be used ({error.strerror})"
            self._tell(pipe.NotListening(f"Port {self._port} {cause}. Free it, or give the link another port"))
            return
        self._port = listener.getsockname()[1]
        self._site = LinkSite(self._start, self._port, self._mirror)
        start_server(listener, self._site)
        self._tell(pipe.Listening(self._port))


def main() -> int:
    give_way()
    # Tornado's log would repeat requests, and a token may be in one.
    logging.disable()
    out, messages = take_output(), pipe.read(read_frames(take_input()), pipe.ToServer)
    if not isinstance(start := next(messages, None), pipe.StartServer):
        return 2
    keep_pauses_short()
    said: queue.SimpleQueue[pipe.FromServer | None] = queue.SimpleQueue()
    # Tornado needs a loop that selects, which is not the default on Windows.
    loop, server = asyncio.SelectorEventLoop(), _Server(start, said.put)
    writer = threading.Thread(target=_write, args=(said, out), daemon=True)
    writer.start()
    threading.Thread(target=_read, args=(messages, loop, server, said), daemon=True).start()
    try:
        loop.run_until_complete(server.run())
    except Exception:
        said.put(pipe.ServerFailed(traceback.format_exc()))
    said.put(None)
    writer.join(1)
    # A normal exit would wait for the lock on the input, which the other thread holds while it reads.
    os._exit(1)


def _read(
    messages: Iterator[pipe.ToServer],
    loop: asyncio.AbstractEventLoop,
    server: _Server,
    said: "queue.SimpleQueue[pipe.FromServer | None]",
) -> None:
    try:
        for message in messages:
            loop.call_soon_threadsafe(server.take, message)
    except Exception:
        said.put(pipe.ServerFailed(traceback.format_exc()))
        loop.call_soon_threadsafe(loop.stop)
    else:
        os._exit(0)


def _write(said: "queue.SimpleQueue[pipe.FromServer | None]", out: IO[bytes]) -> None:
    try:
        while (message := said.get()) is not None:
            pipe.write(out, message)
    finally:
        os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
