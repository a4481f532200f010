"""A venue that does nothing but acknowledge, fast enough never to be what is measured."""

import contextlib
import itertools
import re
import socket
import threading
import time

from twoway.fix.wire import frame

_TYPE = re.compile(rb"\x0135=(\w+)\x01")
_QUOTE = re.compile(
    rb"\x0148=(\w+)\x0154=(\d)\x01.*?\x01117=([^\x01]+)\x01(?:131=([^\x01]+)\x01)?"
    rb"(132=[^\x01]+)\x01(133=[^\x01]+)\x01(134=\d+)\x01(135=\d+)"
)


def stamp(ahead=0):
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(time.time() + ahead)).encode()


class Feed:
    """One session on its own port. `arrivals` holds (time, count so far) for each read that brought quotes."""

    def __init__(self, name, snapshot=None):
        """A `snapshot` follows the Logon. It is framed messages, numbered from 2, and their count."""
        self._snapshot = snapshot
        self.name, self.listener = name.encode(), socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.session = (
            f'[sessions.{name.lower()}]\nport = {self.port}\nsender = "ACME-{name}"\ntarget = "OPENYIELD-{name}"\n'
        )
        self.quotes, self.busy, self.logged_on_at = 0, 0.0, None
        self.pulls, self.last_pull_at = 0, None
        self.arrivals, self.answered, self.watched = [], {}, frozenset()
        self.changed, self._sending = threading.Condition(), threading.Lock()
        self.link, self.first_answers = None, {}
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def send(self, bodies):
        """Each body is a message type, a separator and the fields."""
        with self._sending:
            header = b"\x0149=OPENYIELD-%b\x0152=%b\x0156=ACME-%b\x01" % (self.name, stamp(), self.name)
            data = [frame(b"35=%b\x0134=%d%b%b" % (kind, next(self._numbers), header, body)) for kind, body in bodies]
            at = time.monotonic()
            self.link.sendall(b"".join(data))
        return at

    def wait_for(self, quotes, seconds=30):
        """The time at which that many quotes had come in all."""
        with self.changed:
            assert self.changed.wait_for(lambda: self.quotes >= quotes, seconds), f"{self.quotes} of {quotes} came"
            return min(at for at, _ in itertools.takewhile(lambda each: each[1] >= quotes, reversed(self.arrivals)))

    def _serve(self):
        self._numbers = itertools.count(1)
        with contextlib.suppress(OSError):
            while True:
                self.link, _ = self.listener.accept()
                self.link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                with contextlib.suppress(OSError), self.link:
                    self._read()

    def _read(self):
        pending = b""
        while data := self.link.recv(1 << 18):
            at, began = time.monotonic(), time.thread_time()
            pending += data
            end = pending.rfind(b"\x0110=", 0, len(pending) - 4) + 8
            whole, pending = (pending[:end], pending[end:]) if end > 7 else (b"", pending)
            answers, quotes, pulls, watched = [], 0, 0, []
            for message in whole.split(b"8=FIX.4.4\x01")[1:]:
                if quote := _QUOTE.search(message):
                    security, side, own_id, request, bid, offer, bid_size, offer_size = quote.groups()
                    price, size = (bid, bid_size) if side == b"1" else (offer, offer_size)
                    status = b"1" if size[4:] == b"0" else b"0"
                    body = b"22=1\x0148=%b\x0154=%b\x0155=%b\x01117=%b\x01%b\x01%b\x01297=%b\x01693=RSP\x01"
                    answers.append((b"AI", body % (security, side, security, own_id, price, size, status)))
                    quotes += 1
                    pulls += status == b"1"
                    if request:
                        self.first_answers.setdefault(request, at)
                    if security in self.watched:
                        watched.append((security.decode(), price[4:].decode()))
                else:
                    answers += self._session_answer(message, at)
            sent_at = self.send(answers)
            if self._snapshot and self.logged_on_at:
                (framed, count), self._snapshot = self._snapshot, None
                self.link.sendall(framed)
                self._numbers = itertools.count(count + 2)
            self.answered.update(dict.fromkeys(watched, sent_at))
            with self.changed:
                self.quotes += quotes
                self.pulls, self.last_pull_at = self.pulls + pulls, at if pulls else self.last_pull_at
                self.arrivals += [(at, self.quotes)] if quotes else []
                self.changed.notify_all()
            self.busy += time.thread_time() - began
            if quotes > 1:
                # In a burst, reading a message at a time would spend a whole core on system calls.
                time.sleep(0.001)

    def _session_answer(self, message, at):
        kind = _TYPE.search(message)[1]
        if kind == b"A":
            self.logged_on_at = at
            market = [(b"h", b"336=Marketplace\x01340=2\x01")] if self.name == b"TR" else []
            return [(b"A", b"98=0\x01108=2\x01"), *market]
        if kind == b"5":
            return [(b"5", b"")]
        echo = re.search(rb"\x01(112=[^\x01]*\x01)", message)
        return [(b"0", echo[1] if echo else b"")] if kind in (b"0", b"1") else []
