"""How a position import grows with its file, beside the same number of rows read as a quote sheet."""

import contextlib
import time
from datetime import UTC, datetime, timedelta
from statistics import median

from benchmarks import sheets
from benchmarks.history import NO_FEEDS
from benchmarks.measures import ms
from support.builders import profile_text
from twoway.domain.bonds.days import trading_day
from twoway.engine.loop import Loop
from twoway.engine.state.clocks import Clock
from twoway.journal.folder import DataFolder
from twoway.profile import parse_profile
from twoway.protocol.envelope import Envelope, Origin
from twoway.protocol.positions import ImportPositions
from twoway.sheets.positions.reader import read_positions
from twoway.sheets.reader import read_sheet
from twoway.system.interpreter import keep_pauses_short
from twoway.tools.reconciling import reconcile

SIZES, ROUNDS = (1_000, 10_000), 3


def write(path, rows):
    lines = [f"Positions as of {trading_day(datetime.now(UTC)) - timedelta(1)}\n"]
    lines.append("Account,CUSIP,Description,L/S,Trade Date Quantity,Unit Cost,Purchase Date,Price,Market Value\n")
    for n in range(rows):
        par, price = 5000 * (1 + n % 40), 95 + n % 997 / 100
        side, bought = "L" if n % 9 else "S", f"{1 + n % 12}/{1 + n % 28}/2024"
        lines.append(f'A{n % 5},{sheets.cusip(n)},BOND {n},{side},"{par:,}",{price - 1:.3f},{bought},{price:.3f},')
        lines.append(f"{par * price / 100:.2f}\n")
    path.write_text("".join(lines), encoding="utf-8")
    return path


def one_round(stage, rows):
    """The seconds to read and compare the file, for the engine to take it, and to read a quote sheet as long."""
    path, folder = write(stage.path("positions.csv"), rows), stage.path("data")
    quotes = sheets.write(stage.path("quotes.csv"), rows)
    with contextlib.closing(DataFolder(folder)) as data, contextlib.closing(data.start_run()) as journal:
        journal.start()
        loop = Loop(
            parse_profile(profile_text()), journal, data.reader, Clock(), lambda _: None, NO_FEEDS, lambda: None
        )
        start = time.perf_counter()
        found = reconcile(read_positions(path), folder)
        opened = time.perf_counter()
        loop.desk.command(Envelope(ImportPositions(found.file, seen=found.seen), Origin.TRADER))
        assert journal.commit_and_wait(60) and len(loop.desk.positions.accounts) == rows
        taken = time.perf_counter()
    closed = time.perf_counter()
    read_sheet(quotes)
    return opened - start, taken - opened, time.perf_counter() - closed


def position_import(stage):
    # The collector and the threads are set as the desk sets them.
    keep_pauses_short()
    rounds = [[one_round(stage, rows) for rows in SIZES] for _ in range(ROUNDS)]
    few, many = ([median(each) for each in zip(*size, strict=True)] for size in zip(*rounds, strict=True))
    yield (
        f"Open a position file, {SIZES[1]:,} rows",
        f"{ms(many[0])}; a quote sheet {ms(many[2])}; {many[0] / many[2]:.2f}×",
        "< 2×",
        many[0] < 2 * many[2],
    )
    for work, place in (("Open", 0), ("Import", 1)):
        figures = f"{ms(few[place])} and {ms(many[place])}; {many[place] / few[place]:.1f}×"
        yield f"{work} {SIZES[0]:,} positions, and {SIZES[1]:,}", figures, "< 15×", many[place] < 15 * few[place]
