"""The engine's own loop, its journal on disk and the simulated venue, joined by queues that a test steps by hand.

Everything but QuickFIX and the threads is real, so a race can be laid out message by message.
"""

import io
from collections import deque
from csv import DictReader
from datetime import UTC, datetime

import pytest

from support.builders import SHEET, profile_for, sheet
from support.feeds import SteppedCache
from support.screen import Screen
from twoway.domain.terms import PUBLIC_FEEDS, Feed
from twoway.engine.loop import Loop
from twoway.engine.publisher import Subscriber
from twoway.fix.wire import pairs, to_bytes
from twoway.journal.folder import DataFolder
from twoway.protocol import commands
from twoway.protocol.envelope import Origin, enclosed
from twoway.simulator.settings import Settings
from twoway.simulator.venue import Venue
from twoway.simulator.wire import timestamp
from twoway.tools.exports import export

MONDAY = datetime(2026, 3, 2, 15, tzinfo=UTC).timestamp()
only_as_quotes = pytest.mark.parametrize("stream_as", ["quotes"])
"""For a test of what only 35=S can do."""


class SetClock:
    """`now` is the true time, which the venue keeps. The desk's wall clock is `fast` by some seconds."""

    def __init__(self):
        self.now = MONDAY
        self.fast = 0

    def wall(self):
        return self.now + self.fast

    def steady(self):
        return self.now


class Rig(Screen):
    def __init__(
        self, folder, rows=SHEET, *, feeds=("tr",), venue="", limits="", believed=None, listings=(), **switches
    ):
        """`believed` is the settings that the profile is written for, if they are not the venue's own."""
        self.folder, self.clock = folder, SetClock()
        self.settings = Settings(**switches)
        self.profile = profile_for(believed or self.settings, feeds=feeds, venue=venue, limits=limits)
        self.feeds = [Feed(feed) for feed in feeds]
        self.venue = Venue(self.settings, listings, clock=self.clock.steady)
        self.sent, self.dropped = [], []
        self.outbound, self.inbound = deque(), deque()
        self.number = 0
        self._open()
        self.log_on()
        if rows:
            self.do(commands.LoadSheet(sheet(rows), confirmed=True))

    def _open(self):
        Screen.__init__(self)
        self.data = DataFolder(self.folder)
        self.journal = self.data.start_run()
        self.journal.start()
        self.cache = SteppedCache(self.profile, self.clock)
        self.loop = Loop(
            self.profile, self.journal, self.data.reader, self.clock, lambda _: self, self.cache, lambda: None
        )
        self.desk, self.intake = self.loop.desk, self.loop.intake
        self.updates = 0
        self.subscriber = Subscriber(self.apply)
        self.loop.subscribe(self.subscriber)
        self.linked = False

    def apply(self, update):
        self.updates += 1
        super().apply(update)

    def close(self):
        self.desk.booking_folder.close()
        self.desk.following.close()
        self.desk.blotter.securities.close()
        self.journal.close()
        self.data.close()

    # The link, as the desk sees it

    def send(self, feed, body):
        if not self.linked:
            return 0
        self.number += 1
        fields = [(34, str(self.number)), *((int(tag), value) for tag, value in pairs(body))]
        self.sent.append(dict(fields))
        self.outbound.append((feed.name, fields))
        self.intake.sent(feed, f"8=FIX.4.4\x01{body}", self.number)
        return self.number

    def send_all(self, feed, bodies):
        return [self.send(feed, body) for body in bodies]

    def disconnect(self, feed, cause):
        self.dropped.append(cause)

    reconnect = disconnect

    def gather(self, feed, gathers):
        pass

    def connect(self, feed):
        pass

    def listener(self, feed):
        return self.cache if feed in PUBLIC_FEEDS else self.intake

    # Stepping

    def think(self):
        """Let the desk do all that it can without the venue."""
        while True:
            before = self.number, self.updates
            while self.loop.turn(with_frame=True):
                pass
            self.journal.commit_and_wait(5)
            if not self.loop.turn(with_frame=True) and (self.number, self.updates) == before:
                break

    def submit(self, command):
        """Queue a command as the trader's, for the desk's next turn."""
        self.loop.submit(enclosed(command, Origin.TRADER))

    def ask(self, *asked):
        """Give the desk commands. What it sends stays in flight."""
        for command in asked:
            self.submit(command)
        self.think()

    def deliver(self, count=None):
        """Let the venue read some of what is in flight. Its answers stay in flight."""
        for _ in range(min(len(self.outbound), count or len(self.outbound))):
            self.venue.receive(*self.outbound.popleft())

    def collect(self):
        while self.venue.outbox:
            feed, kind, fields = self.venue.outbox.popleft()
            if Feed[feed] in self.feeds:
                self.inbound.append((Feed[feed], kind, list(fields)))
        return self.inbound

    def hear(self, count=None):
        """Let the desk read some of what the venue has sent."""
        waiting = len(self.collect()) if self.linked else 0
        for _ in range(min(waiting, count or waiting)):
            self.tell(*self.inbound.popleft())
        self.think()

    def hear_drop_copy(self):
        """Let the drop copy get ahead of the other sessions."""
        copies = [message for message in self.collect() if message[0] is Feed.DC]
        self.inbound = deque(message for message in self.inbound if message[0] is not Feed.DC)
        for message in copies:
            self.tell(*message)

    def tell(self, feed, kind, fields):
        self.receive(feed, kind, fields)
        self.think()

    def receive_all(self):
        """All that the venue has sent reaches the desk's queue, before the desk has a turn."""
        while self.collect():
            self.receive(*self.inbound.popleft())

    def receive(self, feed, kind, fields):
        sent = [] if 52 in dict(fields) or feed in PUBLIC_FEEDS else [(52, timestamp(self.clock.now))]
        text = "".join(f"{tag}={value}\x01" for tag, value in [(8, "FIX.4.4"), (35, kind), (34, 1), *sent, *fields])
        self.listener(feed).heard(feed, [to_bytes(text)])
        self.listener(feed).received(feed, text, 2)

    def settle(self):
        self.think()
        for _ in range(200):
            if not self.linked or not (self.outbound or self.collect()):
                return
            self.deliver()
            self.hear()
        raise AssertionError("the desk and the venue never stop talking")

    def do(self, *asked):
        self.ask(*asked)
        self.settle()

    def wait(self, seconds):
        self.clock.now += seconds
        self.venue.advance()
        self.think()

    def pass_time(self, seconds):
        """In half seconds, with everything arriving as it is sent."""
        for _ in range(round(seconds * 2)):
            self.wait(0.5)
            self.settle()

    # Events

    def set_clock(self, fast):
        self.clock.fast = fast
        self.think()

    def drop(self):
        """The desk loses the link, and what it had in flight. The venue notices only at the next logon."""
        self.linked = False
        self.outbound.clear()
        for feed in self.feeds:
            self.listener(feed).link_down(feed, "The connection was lost")
        self.think()

    def log_on(self):
        """What the venue sent meanwhile is then resent."""
        for feed in self.feeds:
            if feed.name in self.venue.feeds_up:
                self.venue.disconnected(feed.name)
            self.venue.connected(feed.name)
            self.listener(feed).link_up(feed)
        self.linked = True
        self.think()

    def restart(self):
        """As after a kill: the desk has no chance to pull."""
        self.outbound.clear()
        self.close()
        self._open()
        self.think()

    # Shorthands

    def go_live(self, *ids):
        self.do(commands.Send(ids or tuple(self.rows), confirmed=True))
        self.sent.clear()

    def refuse_next(self, kind, **how):
        """The venue refuses our next `new`, `amend` or `pull` of a quote, however it is streamed."""
        as_orders = self.profile.venue.stream_as.value == "orders"
        self.venue.refuse_next({"new": "D", "amend": "G", "pull": "F"}[kind] if as_orders else "S", **how)

    def trade(self, security, side, size):
        assert self.venue.trade(security, side, size) == size

    def resting(self, security, side):
        """The venue's open size and price."""
        return [
            (each.size, str(each.price))
            for each in self.venue.resting()
            if (each.security, each.side) == (security, side)
        ]

    def export(self, table):
        self.journal.commit_and_wait(5)
        export(table, self.profile, self.folder, out := io.StringIO(), self.loop.services.clock.today)
        return list(DictReader(io.StringIO(out.getvalue())))
