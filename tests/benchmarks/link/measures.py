"""Prices streamed over the link, and F12 while the link is flooded."""

import contextlib
import time
from statistics import median

from benchmarks import sheets
from benchmarks.measures import FRAME, ROWS, ms, p99
from benchmarks.remote import Remote
from support.builders import wait_for

RATE, SECONDS, ROUNDS = 2_000, 60, 7


@contextlib.contextmanager
def linked_desk(stage):
    with stage.desk(ROWS, extra="[link]\nport = 0\nstale_seconds = 3600\n") as (desk, tr):
        wait_for((desk.data / "link.json").exists, 60)
        desk("arm_link")
        with Remote(stage.display, "link.clients", desk.data, ROWS) as clients:
            yield desk, tr, clients


def link_stream(stage):
    """A change is timed from when its request was due until the venue has read it and written its ack."""
    with linked_desk(stage) as (desk, tr, clients):
        stage.send(desk, tr, "", 2 * ROWS)
        tr.watched = frozenset(sheets.cusip(number).encode() for number in range(ROWS))
        with stage.timing_stalls(desk, "link stream"):
            due = clients("stream", RATE, SECONDS)
        time.sleep(1)
    delays = [tr.answered[security, price] - at for security, price, at in due if (security, price) in tr.answered]
    lost = RATE * SECONDS - len(delays)
    figures = f"p99 {ms(p99(delays))}; median {ms(median(delays))}; {lost:,} not sent"
    work = f"Link, {RATE:,} row changes a second for {SECONDS} s, request to wire"
    yield work, figures, "p99 ≤ 50 ms", p99(delays) <= 3 * FRAME and not lost


def link_flood(stage):
    """Idle and flooded rounds take turns, so that both meet the same machine."""
    times, rates = {False: [], True: []}, []
    with linked_desk(stage) as (desk, tr, clients):
        for is_flooded in (False, True) * ROUNDS:
            stage.send(desk, tr, "", 2 * ROWS)
            began = time.monotonic()
            if is_flooded:
                clients("flood")
            time.sleep(3)
            # The flood's writes amend live quotes, so only the pulls are counted.
            last, at = tr.pulls + 2 * ROWS, stage.keys.press("F12")
            with tr.changed:
                assert tr.changed.wait_for(lambda last=last: tr.pulls >= last, 60)
            times[is_flooded].append(tr.last_pull_at - at)
            if is_flooded:
                statuses = clients("stop")
                assert statuses.keys() - {"429"} == {"200", "401"}, statuses
                rates.append(sum(statuses.values()) / (time.monotonic() - began))
            stage.until(desk, live=0)
            assert tr.pulls == last
    idle, flooded = median(times[False]), median(times[True])
    figures = f"{ms(flooded)} under {median(rates):,.0f} requests/s; idle {ms(idle)}; {flooded / idle:.2f}×"
    yield "F12, 20,000 quotes, under a flood on the link", figures, "≤ 1.2×", flooded <= 1.2 * idle
