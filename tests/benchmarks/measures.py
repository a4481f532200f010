"""Each measurement gives its rows of the table: the work, the figures, the target, and whether it is met."""

import contextlib
import io
import itertools
import random
import shutil
import socket
import sqlite3
import subprocess
import sys
import tarfile
import threading
import time
from collections import defaultdict
from pathlib import Path
from statistics import median, quantiles

from benchmarks import history, sheets
from benchmarks.importing import importing
from benchmarks.market.snapshots import snapshot
from benchmarks.pacing import IN_VIEW
from benchmarks.venue import Feed, stamp
from support.builders import profile_text
from twoway.profile import parse_profile

ROWS, FRAME = 10_000, 1 / 60
RELEASE = "59c808d"


def p99(samples):
    return quantiles(samples, n=100, method="inclusive")[98]


def ms(seconds):
    return f"{seconds * 1000:,.{1 if seconds < 0.1 else 0}f} ms"


def floor_burst(floor, tr, quotes, pulls=False):
    before = tr.quotes
    began, _ = floor("burst", quotes, pulls)
    return tr.wait_for(before + quotes) - began


def bursts(stage):
    """Each round runs the floor and then the desk, so that both meet the same machine."""
    pulls, reprices = [], []
    with stage.baseline("floor") as (floor, floor_tr), stage.desk(ROWS, on_spread=5_000) as (desk, tr):
        for turn in range(5):
            stage.send(desk, tr, "spread", 10_000)
            desk("select", "benchmark")
            least = floor_burst(floor, floor_tr, 10_000)
            with stage.timing_stalls(desk, "reprice"):
                before, at = tr.quotes, stage.keys.press("Alt_L", "Prior" if turn % 2 else "Next")
                reprices.append((tr.wait_for(before + 10_000) - at, least))
                time.sleep(1)
            desk("select", "")
            least = floor_burst(floor, floor_tr, 10_000, pulls=True)
            with stage.timing_stalls(desk, "F12"):
                before, at = tr.quotes, stage.keys.press("F12")
                pulls.append((tr.wait_for(before + 10_000) - at, least))
                stage.until(desk, live=0)
                time.sleep(1)
    for work, rounds, target in (("F12, 10,000 quotes", pulls, 1.5), ("Reprice 5,000 bonds", reprices, 3)):
        ours, least = (median(column) for column in zip(*rounds, strict=True))
        yield work, f"{ms(ours)}; floor {ms(least)}; {ours / least:.2f}×", f"≤ {target}×", ours / least <= target


def curve_move(stage):
    """A whole curve moves a basis point under 5,000 callable bonds. Each round runs the floor and then the desk."""
    rounds = []
    with stage.baseline("floor") as (floor, floor_tr), stage.desk(0) as (desk, tr):
        desk("set_curve", "AAA", {f"{years}Y": f"{3.2 + years / 30:.2f}" for years in range(1, 31)})
        desk("load", str(sheets.write_callable(stage.path("sheet.csv"), ROWS // 2)))
        stage.until(desk, rows=ROWS // 2)
        stage.send(desk, tr, "", ROWS)
        for turn in range(21):
            least = floor_burst(floor, floor_tr, ROWS)
            with stage.timing_stalls(desk, "curve move"):
                before, at = tr.quotes, desk("shift_curve", "AAA", -1 if turn % 2 else 1)
                rounds.append((tr.wait_for(before + ROWS) - at, tr.wait_for(before + 1) - at, least))
                time.sleep(1)
    last, first, least = (median(column) for column in zip(*rounds, strict=True))
    figures = f"{ms(last)}; floor {ms(least)}; {last / least:.2f}×"
    yield "Curve move, 10,000 quotes on callable bonds", figures, "≤ 1.5×", last <= 1.5 * least
    yield "Curve move, to the first amend", ms(first), "≤ 33.3 ms", first <= 2 * FRAME


def amend_all(stage, tr, rounds, each_round=lambda: None):
    """Nudge every row by key, again as soon as the last nudge is on the wire. Gives amends a second."""
    before, began = tr.quotes, time.monotonic()
    for turn in range(rounds):
        stage.keys.press("Alt_L", "Down" if turn % 2 else "Up")
        ended = tr.wait_for(before + (turn + 1) * 2 * ROWS)
        each_round()
    return rounds * 2 * ROWS / (ended - began)


def sustained(stage):
    with stage.baseline("floor") as (floor, floor_tr), stage.desk(ROWS) as (desk, tr):
        stage.send(desk, tr, "", 2 * ROWS)
        floors, ours = [], []
        for _ in range(3):
            began, ended = floor("burst", 40_000, False)
            floors.append(40_000 / (ended - began))
            with stage.timing_stalls(desk, "sustained amends"):
                ours.append(amend_all(stage, tr, 2))
                time.sleep(1)
        load = floor_tr.busy / floor_tr.quotes * median(floors)
    share = median(ours) / median(floors)
    figures = f"{median(ours):,.0f}/s; floor {median(floors):,.0f}/s (venue {load:.0%} busy); {share:.2f}×"
    yield "Sustained amends", figures, "≥ 0.5×", share >= 0.5


def highest_rate(desk, tr):
    """Raise the rate by a quarter until it fails twice running. Gives the rate of acks and its p99."""
    tr.watched, best, rate, failures = frozenset(sheets.cusip(n).encode() for n in range(IN_VIEW)), (0, 0), 1000, 0
    while failures < 2:
        tr.answered.clear()
        before, asked = tr.quotes, desk("stream", rate, 3)
        acked = tr.quotes - before
        time.sleep(1)
        # A desk that has fallen behind is still sending, so the venue's thread may go on adding to this.
        answered, paints = tr.answered.copy(), desk("painted")
        # A price that a later one overtook before any paint counts as painted with that one.
        delays = [
            min(
                (at for bond, shown, at in paints if bond == security and answered.get((bond, shown), 0) >= sent),
                default=sent + 1,
            )
            - sent
            for (security, _), sent in answered.items()
        ]
        print(
            f"  at {rate}/s: {acked / 3:,.0f} acks/s, median {ms(median(delays))}, p99 {ms(p99(delays))}",
            file=sys.stderr,
        )
        if min(asked, acked) >= 0.9 * rate * 3 and p99(delays) <= 3 * FRAME:
            best, rate, failures = (acked / 3, p99(delays)), round(rate * 1.25), 0
        else:
            failures += 1
    return best


def painting(stage):
    with stage.baseline("plain_desk", ROWS) as (plain, tr):
        time.sleep(2)
        theirs, _ = highest_rate(plain, tr)
    with stage.desk(ROWS) as (desk, tr):
        stage.send(desk, tr, "", 2 * ROWS)
        with stage.timing_stalls(desk, "update stream"):
            ours, delay = highest_rate(desk, tr)
    figures = f"{ours:,.0f}/s (p99 {ms(delay)}); plain desk {theirs:,.0f}/s; {ours / max(theirs, 1):.2f}×"
    yield "Single amends painted within 3 frames", figures, "≥ 1.2×", ours >= 1.2 * theirs > 0


def market_bodies(first=0):
    """A tenth on the desk's own bonds, from the row `first` on, and the rest on 100,000 others."""
    chance, entry = random.Random(1), b"268=1\x01279=1\x01269=%d\x01278=%d\x0148=%b\x01270=%.3f\x01271=50\x01811=5\x01"
    bodies = []
    for number in range(100_000):
        bond, side = chance.randrange(first, ROWS) if number % 10 == 0 else ROWS + number, number // 10 % 2
        price = 97 + 6 * side + chance.random() / 2
        bodies.append((b"X", entry % (side, bond * 2 + side, sheets.cusip(bond).encode(), price)))
    return bodies


def flood(md, over, sent):
    """As fast as the desk will read."""
    bodies = market_bodies()
    md.link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 16)
    for start in itertools.cycle(range(0, len(bodies), 20)):
        if over.is_set():
            return
        md.send(bodies[start : start + 20])
        sent.append(20)


def latencies(stage, tr, rq, numbers):
    nudges, answers, chance = [], [], random.Random(1)
    for turn in range(300):
        before, at = tr.quotes, stage.keys.press("Alt_L", "Down" if turn % 2 else "Up")
        nudges.append(tr.wait_for(before + 1) - at)
        time.sleep(chance.uniform(0.03, 0.05))
        number, before = next(numbers), rq.quotes
        body = b"131=R%d\x01146=1\x0148=%b\x0154=2\x0138=5\x0162=%b\x01126=%b\x01"
        at = rq.send([(b"R", body % (number, sheets.cusip(number + 100).encode(), stamp(3600), stamp(3600)))])
        answers.append(rq.wait_for(before + 1) - at)
        time.sleep(chance.uniform(0.03, 0.05))
        rq.send(
            [(b"R", b"131=R%d\x01146=1\x0148=%b\x0154=2\x0138=0\x01" % (number, sheets.cusip(number + 100).encode()))]
        )
        rq.wait_for(before + 2)
        time.sleep(chance.uniform(0.01, 0.03))
    return p99(nudges), p99(answers)


def under_flood(stage):
    with stage.desk(ROWS, feeds=("TR", "RQ", "MD")) as (desk, tr, rq, md):
        stage.send(desk, tr, "", 2 * ROWS)
        stage.confirm("Control_L", "r")
        stage.until(desk, armed=True)
        time.sleep(0.5)
        stage.keys.press("Control_L", "Home")
        numbers, over, sent = itertools.count(), threading.Event(), []
        idle = latencies(stage, tr, rq, numbers)
        flooding = threading.Thread(target=flood, args=(md, over, sent))
        flooding.start()
        time.sleep(4)
        with stage.timing_stalls(desk, "market data flood"):
            began, before = time.monotonic(), sum(sent)
            loaded = latencies(stage, tr, rq, numbers)
            rate = (sum(sent) - before) / (time.monotonic() - began)
        over.set()
        flooding.join()
        megabytes = desk.megabytes()
    for work, quiet, busy in zip(("Nudge, key to wire", "Request to answer"), idle, loaded, strict=True):
        figures = f"p99 {ms(busy)} under {rate:,.0f} messages/s; idle {ms(quiet)}; {busy / quiet:.1f}×"
        yield work, figures, "≤ 5×", busy <= 5 * quiet
    yield (
        "Memory, 10,000 live, under the flood",
        f"{megabytes:.0f} MB in all three processes",
        "< 500 MB",
        megabytes < 500,
    )


def timed_load(stage, desk, sheet, rows):
    began = time.monotonic()
    desk("load", str(sheet))
    stage.until(desk, rows=rows)
    return time.monotonic() - began


def loading(stage):
    """The release's own code, from git history, takes turns with today's."""
    release, sheet, rows = stage.path("release"), stage.path("sheet.csv"), 100_000
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parents[2], capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(release, filter="data")
    sheets.write(sheet, rows)
    theirs, ours = [], []
    for _ in range(3):
        with stage.desk(0, source=release) as (desk, _):
            time.sleep(1)
            theirs.append(timed_load(stage, desk, sheet, rows))
        with stage.desk(0) as (desk, _):
            time.sleep(1)
            with stage.timing_stalls(desk, f"load {rows:,} rows"):
                ours.append(timed_load(stage, desk, sheet, rows))
                time.sleep(1)
        with stage.desk(0) as (desk, _):
            time.sleep(1)
            with stage.timing_stalls(desk, f"preview and load {rows:,} rows"):
                desk("preview", str(sheet))
                stage.keys.press("Return")
                stage.until(desk, rows=rows)
                time.sleep(1)
    share = median(ours) / median(theirs)
    figures = f"{ms(median(ours))}; {RELEASE} {ms(median(theirs))}; {share:.2f}×"
    yield f"Load {rows:,} rows", figures, "≤ 0.5×", share <= 0.5


def scaling(stage):
    """The lengths take turns, three times over, since the machine's speed wanders."""
    seconds, grown = defaultdict(list), defaultdict(list)
    for rows in (1_000, ROWS, 100_000) * 3:
        sheet = sheets.write(stage.path("sheet.csv"), rows)
        with stage.desk(0) as (desk, _):
            time.sleep(1)
            with stage.timing_stalls(desk, "idle"):
                time.sleep(2)
            empty, label = desk.megabytes(), f"{rows:,} rows"
            with stage.timing_stalls(desk, f"load {label}"):
                seconds[rows].append(timed_load(stage, desk, sheet, rows))
                time.sleep(1)
            grown[rows].append(desk.megabytes() - empty)
            with stage.timing_stalls(desk, f"sort {label}"):
                for column in ("description", "bid", "bid_yield", ""):
                    desk("sort", column)
            with stage.timing_stalls(desk, f"filter {label}"):
                for words in ("p", "price 1", "price 12", ""):
                    desk("select", words)
    for work, rounds, show in (("Load time", seconds, ms), ("Memory added", grown, "{:.0f} MB".format)):
        figures = {rows: median(each) for rows, each in rounds.items()}
        early, late = ((figures[rows * 10] - figures[rows]) / (9 * rows) for rows in (1_000, ROWS))
        shown = f"{', '.join(map(show, figures.values()))}; a row past 10,000 costs {late / early:.2f}× one before"
        # A fifth is allowed for the processor's caches, which a longer list outgrows.
        yield f"{work}: 1,000, 10,000, 100,000", shown, "linear (≤ 1.2×)", late <= 1.2 * early


def soak(stage):
    with stage.desk(ROWS) as (desk, tr):
        stage.send(desk, tr, "", 2 * ROWS)
        sizes = []
        with stage.timing_stalls(desk, "soak"):
            amend_all(stage, tr, 50, lambda: sizes.append(desk.megabytes()))
        time.sleep(2)
        with contextlib.closing(sqlite3.connect(desk.data / "journal.sqlite")) as db:
            query = (
                "SELECT page_count * page_size, (SELECT count(*) FROM trail) FROM pragma_page_count, pragma_page_size"
            )
            size, messages = db.execute(query).fetchone()
    warm, end = median(sizes[20:25]), median(sizes[-5:])
    figures = f"{warm:.0f} MB warm, {end:.0f} MB at the end; journal {size / messages:.0f} bytes a message"
    yield f"Soak, {messages:,} messages", figures, "flat (within 3%)", end <= warm * 1.03


def starting(stage):
    busy, times = stage.path("busy"), {"empty": [], "busy": []}
    history.write(busy, parse_profile(profile_text()), days=30, bonds=1_000)
    with contextlib.closing(sqlite3.connect(busy / "journal.sqlite")) as db:
        (carried,) = db.execute("SELECT body FROM state WHERE key = 'carried'").fetchone()
    with contextlib.closing(Feed("TR")) as tr:
        for _ in range(3):
            # Every busy start is a day's first, which has yesterday's fills to read.
            with contextlib.closing(sqlite3.connect(busy / "journal.sqlite")) as db, db:
                db.execute("UPDATE state SET body = ? WHERE key = 'carried'", (carried,))
            with stage.desk(1_000) as (desk, _):
                times["empty"].append(desk.started_in)
            with stage.desk(1_000, data=busy, venue={"TR": tr}) as (desk, _):
                times["busy"].append(desk.started_in)
    gigabytes = (busy / "journal.sqlite").stat().st_size / 1e9
    shutil.rmtree(busy)
    empty, full = median(times["empty"]), median(times["busy"])
    figures = f"{ms(full)} on {gigabytes:.1f} GB; empty {ms(empty)}; {full / empty:.2f}×"
    yield "Start, 30 busy days", figures, "≤ 1.5×", full <= 1.5 * empty


def stalls(stage):
    idle = stage.stalls.pop("idle", None)
    beside = f" (idle {ms(idle)})" if idle else ""
    for name, longest in stage.stalls.items():
        yield f"Longest stall: {name}", ms(longest) + beside, "≤ 33.3 ms", longest <= 2 * FRAME


MEASURES = (bursts, curve_move, sustained, painting, under_flood, snapshot, importing, loading, scaling, soak, starting)
