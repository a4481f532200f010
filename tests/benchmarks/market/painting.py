"""How fast a feed of market data each desk can paint within three frames."""

import contextlib
import itertools
import random
import sys
import time
from statistics import median

from benchmarks.measures import FRAME, ROWS, market_bodies, ms, p99
from benchmarks.pacing import IN_VIEW
from benchmarks.sheets import cusip
from benchmarks.venue import Feed

SECONDS = 3
_BID = b"268=1\x01279=1\x01269=0\x01278=%d\x0148=%b\x01270=%b\x01271=50\x01811=5\x01"
_serial = itertools.count()


def stream(md, bodies, rate):
    """The bids in view move 10 times a second each. Gives the rate reached, and when each of those prices was due."""
    began, done, due, others = time.monotonic(), 0, {}, itertools.cycle(bodies)
    codes, chance = [cusip(row) for row in range(IN_VIEW)], random.Random(rate)
    while (elapsed := time.monotonic() - began) < SECONDS:
        batch = list(itertools.islice(others, min(int(elapsed * rate) - done, 1000)))
        done += len(batch)
        while len(due) < elapsed * 10 * IN_VIEW:
            row, price = len(due) % IN_VIEW, f"97.{next(_serial) % 10**5:05}1"
            # A price is timed from when it was due, so that a desk gains nothing by holding up the socket.
            due[codes[row], price] = began + len(due) / (10 * IN_VIEW)
            batch.append((b"X", _BID % (row * 2, codes[row].encode(), price.encode())))
        md.send(batch)
        time.sleep(chance.uniform(0.0005, 0.0015))
    return done / (time.monotonic() - began), due


def highest_rate(desk, md, bodies):
    """Raise the rate by a quarter until it fails twice running. Gives the rate and its p99."""
    best, rate, failures = (0, 0), 10_000, 0
    while failures < 2:
        desk("watch_market")
        reached, due = stream(md, bodies, rate)
        time.sleep(2)
        paints = desk("painted")
        # A price that a later one overtook before any paint counts as painted with that one.
        delays = [
            min(
                (at for bond, shown, at in paints if bond == code and due.get((bond, shown), 0) >= sent),
                default=sent + 1,
            )
            - sent
            for (code, _), sent in due.items()
        ]
        print(f"  at {rate}/s: {reached:,.0f}/s, median {ms(median(delays))}, p99 {ms(p99(delays))}", file=sys.stderr)
        if reached >= 0.95 * rate and p99(delays) <= 3 * FRAME:
            best, rate, failures = (reached, p99(delays)), round(rate * 1.25), 0
        else:
            failures += 1
    return best


def market_painting(stage):
    bodies = market_bodies(first=IN_VIEW)
    with contextlib.closing(Feed("MD")) as md, stage.baseline("plain_desk", ROWS, md.port) as (plain, _):
        time.sleep(3)
        theirs, _ = highest_rate(plain, md, bodies)
    with stage.desk(ROWS, feeds=("TR", "MD")) as (desk, tr, md):
        stage.send(desk, tr, "", 2 * ROWS)
        time.sleep(3)
        with stage.timing_stalls(desk, "market data stream"):
            ours, delay = highest_rate(desk, md, bodies)
    figures = f"{ours:,.0f}/s (p99 {ms(delay)}); plain desk {theirs:,.0f}/s; {ours / max(theirs, 1):.2f}×"
    yield "Market updates painted within 3 frames", figures, "≥ 5×", ours >= 5 * theirs > 0
