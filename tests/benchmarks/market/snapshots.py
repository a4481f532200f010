"""A snapshot of a million bonds, read by the market data process and by a bare QuickFIX reader."""

import contextlib
import random
import re
import time

from benchmarks.remote import Remote
from benchmarks.venue import Feed, stamp
from support.builders import profile_text, wait_for
from support.processes import read
from twoway.fix.wire import frame
from twoway.market_data import pipe
from twoway.market_data.process import MarketProcess
from twoway.profile import parse_profile
from twoway.simulator.listings import other_bond

BONDS = 1_000_000
_SECURITY = b"22=1\x0148=%b\x0155=%b\x01460=3\x01"
_ENTRY = b"269=%d\x01270=%.3f\x01271=250\x01299=MDE20260302-OD-%012d\x01811=%.6f\x01"
_ORDER = b"23=IOI20260302-OD-%012d\x0125=H\x0127=250\x0128=N\x0144=%.3f\x0154=%d\x01236=%.6f\x01"


def messages(feed, codes):
    """Each bond has a bid and an offer. On MD it has the day's move too."""
    for number, code in enumerate(codes):
        security, price = _SECURITY % (code, code), 90 + number % 2000 / 100
        if feed == "MD":
            entries = [_ENTRY % (kind, price + kind / 4, number * 4 + kind, 500 / price) for kind in (0, 1, 3)]
            yield b"W", b"%b268=3\x01%b" % (security, b"".join(entries))
        else:
            for side in (1, 2):
                yield b"6", security + _ORDER % (number * 2 + side, price + side / 4, side, 500 / price)


def opening(feed, codes):
    """Framed beforehand, so that the venue is never what is measured."""
    header = b"\x0149=OPENYIELD-%b\x0152=%b\x0156=ACME-%b\x01" % (feed.encode(), stamp(), feed.encode())
    numbered = enumerate(messages(feed, codes), 2)
    framed = [frame(b"35=%b\x0134=%d%b%b" % (kind, number, header, body)) for number, (kind, body) in numbered]
    return b"".join(framed), len(framed)


def read_bare(stage, feed, snapshot):
    venue = Feed(feed, snapshot)
    with contextlib.closing(venue), Remote(stage.display, "bare_reader", venue.port, feed, snapshot[1]) as reader:
        return reader("finish") - venue.logged_on_at


def read_ours(stage, snapshots, last):
    """The seconds until the last bond's market has crossed the pipe, and the process's highest memory in MB."""

    def has_come():
        markets = news.markets if (news := process.take()) else ()
        return any(all(market.is_heard_on(feed) for feed in profile_feeds) for market in markets)

    with contextlib.ExitStack() as stack:
        venues = {name: stack.enter_context(contextlib.closing(Feed(name, each))) for name, each in snapshots.items()}
        profile = parse_profile(profile_text(extra="".join(venue.session for venue in venues.values())))
        profile_feeds = [feed for feed in profile.sessions.by_feed() if feed.name in venues]
        process = stack.enter_context(contextlib.closing(MarketProcess(profile, stage.path("store"), lambda: None)))
        process.tell(pipe.SubscribeBonds((last,)))
        process.start()
        wait_for(has_come, 600)
        seconds = time.monotonic() - min(venue.logged_on_at for venue in venues.values())
        return seconds, int(re.search(r"VmHWM:\s*(\d+)", read(f"/proc/{process._child.pid}/status"))[1]) * 1024 / 1e6


def snapshot(stage):
    """The bonds come in no order, which is the harder case for the store."""
    codes = [other_bond(number, "cusip").encode() for number in range(BONDS)]
    random.Random(1).shuffle(codes)
    snapshots, last, megabytes = {feed: opening(feed, codes) for feed in ("MD", "OB")}, codes[-1].decode(), []
    for feed, each in snapshots.items():
        bare, (ours, memory) = read_bare(stage, feed, each), read_ours(stage, {feed: each}, last)
        megabytes.append(memory)
        figures = f"{each[1] / ours:,.0f} messages/s; bare reader {each[1] / bare:,.0f}/s; {bare / ours:.2f}×"
        yield f"Snapshot of a million bonds, {feed}", figures, "≥ 0.5×", bare / ours >= 0.5
    megabytes.append(read_ours(stage, snapshots, last)[1])
    figures = ", ".join(f"{each:.0f} MB" for each in megabytes)
    yield "Its process at most: MD, OB, both", figures, "≤ 300 MB", max(megabytes) <= 300
