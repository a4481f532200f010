"""A firm that drives the venue directly, and a bare FIX client for the socket."""

import contextlib
import itertools
import socket
import time
from datetime import UTC, datetime

import pytest

from twoway.simulator.server import Simulator
from twoway.simulator.settings import Settings
from twoway.simulator.venue import Venue
from twoway.simulator.wire import Message

BOND = "999990AA2"
PARTIES = [(453, 2), (448, "ACME"), (452, 3), (448, "ACMC"), (452, 4)]


def application_fields(side, security, source, *fields):
    side_code = 1 if side == "bid" else 2
    common = [(22, source), (48, security), (54, side_code), (55, security), (60, "20261016-14:00:00")]
    return [*common, *PARTIES, *fields]


def quote_fields(own_id, side, price, size, *extra, security=BOND, source="1"):
    price_tag, size_tag = (132, 134) if side == "bid" else (133, 135)
    return application_fields(side, security, source, (117, own_id), (price_tag, price), (size_tag, size), *extra)


class Firm:
    """Each action returns what the venue said on the feed that it was sent on."""

    bond = BOND

    def __init__(self, listings=(), **settings):
        self.now = datetime(2026, 10, 16, 14, tzinfo=UTC).timestamp()  # A Friday.
        self.venue = Venue(Settings(**settings), listings, lambda: self.now)
        self.source = {"cusip": "1", "isin": "4", "figi": "A"}[self.venue.settings.id_source]
        self._numbers = itertools.count(1)

    def heard(self, feed="TR"):
        outbox = list(self.venue.outbox)
        self.venue.outbox.clear()
        self.venue.outbox.extend(sent for sent in outbox if sent.feed != feed)
        return [Message([(35, sent.kind), *sent.fields]) for sent in outbox if sent.feed == feed]

    def send(self, kind, fields, feed="TR"):
        pairs = [(35, kind), (34, next(self._numbers)), *fields]
        self.venue.receive(feed, [(tag, str(value)) for tag, value in pairs])
        return self.heard(feed)

    def quote(self, own_id, side, price, size, *extra, security=BOND, feed="TR"):
        return self.send(
            "S", quote_fields(own_id, side, price, size, *extra, security=security, source=self.source), feed
        )

    def order(self, own_id, side, price, size, *extra, security=BOND, kind="D"):
        terms = [(40, 1)] if price is None else [(40, 2), (44, price)]
        fields = application_fields(side, security, self.source, (11, own_id), (38, size), *terms, *extra)
        return self.send(kind, fields)

    def replace(self, old_id, own_id, side, price, size, *extra):
        return self.order(own_id, side, price, size, (41, old_id), *extra, kind="G")

    def cancel(self, old_id, own_id, side):
        return self.send("F", application_fields(side, BOND, self.source, (11, own_id), (41, old_id), (38, 0)))

    def request(self, own_id, side, reserve, size):
        fields = application_fields(side, BOND, self.source, (131, own_id), (146, 1), (38, size), (44, reserve))
        return self.send("R", fields, "RQ")

    def hit(self, side, size, **how):
        self.venue.trade(BOND, side, size, **how)
        return self.heard()

    def wait(self, seconds):
        self.now += seconds
        self.venue.advance()

    def open_sizes(self):
        return {resting.id: resting.size for resting in self.venue.resting()}


class Client:
    """Frames and checks its own messages, so the simulator's codec is not its own judge."""

    bond = BOND

    def __init__(self, port, feed="TR", number=1):
        self.feed, self.number = feed, number
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=5)
        self._stream = self.socket.makefile("rb")

    def framed(self, kind, fields=(), number=None):
        if number is None:
            number, self.number = self.number, self.number + 1
        header = [(35, kind), (34, number), (49, f"ACME-{self.feed}"), (52, "20261016-14:00:00.000")]
        pairs = [*header, (56, f"OPENYIELD-{self.feed}"), *fields]
        body = "".join(f"{tag}={value}\x01" for tag, value in pairs)
        data = f"8=FIX.4.4\x019={len(body)}\x01{body}".encode("latin-1")
        return data + f"10={sum(data) % 256:03}\x01".encode()

    def framed_quote(self, own_id, price=99, size=50, *extra, number=None):
        return self.framed("S", quote_fields(own_id, "bid", price, size, *extra), number)

    def send(self, kind, fields=(), number=None):
        self.socket.sendall(self.framed(kind, fields, number))

    def quote(self, *terms, number=None):
        self.socket.sendall(self.framed_quote(*terms, number=number))

    def log_on(self, *extra, interval=30):
        self.send("A", [(98, 0), (108, interval), *extra])
        return self.read()

    def read(self):
        """The next message, or None once the venue has hung up."""
        head = b""
        while head.count(b"\x01") < 2:
            try:
                byte = self._stream.read(1)
            except ConnectionError:
                return None
            if not byte:
                return None
            head += byte
        data = head + self._stream.read(int(head.removeprefix(b"8=FIX.4.4\x019=")[:-1]))
        assert self._stream.read(7) == b"10=%03d\x01" % (sum(data) % 256)
        fields = (field.partition("=") for field in data.decode("latin-1").split("\x01")[:-1])
        return Message((int(tag), value) for tag, _, value in fields)

    def expect(self, *kinds):
        messages = [self.read() for _ in kinds]
        assert [message and message[35] for message in messages] == list(kinds)
        return messages[-1]

    def sync(self):
        """Returns once the venue has dealt with all that was sent, and fails if it said anything else."""
        self.send("1", [(112, "sync")])
        assert self.expect("0")[112] == "sync"

    def close(self):
        self._stream.close()
        self.socket.close()


@pytest.fixture
def make_firm():
    return Firm


@pytest.fixture
def firm():
    return Firm()


@pytest.fixture
def server():
    with Simulator() as simulator:
        yield simulator


@pytest.fixture
def dial():
    with contextlib.ExitStack() as stack:
        yield lambda *args, **kwargs: stack.enter_context(contextlib.closing(Client(*args, **kwargs)))


@pytest.fixture
def client(server, dial):
    """Logged on to TR, with the market state already read."""
    client = dial(server.port)
    client.log_on()
    client.expect("h")
    return client


@pytest.fixture
def eventually():
    def wait(condition):
        deadline = time.monotonic() + 5
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.005)

    return wait
