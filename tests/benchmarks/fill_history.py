"""Opening a year of fills in the Fills panel."""

import contextlib
import json
import os
import random
import sqlite3
import time
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from statistics import median

from msgspec.structs import replace

from benchmarks.measures import ms
from benchmarks.sheets import cusip
from support.builders import profile_text
from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.bonds.days import trading_day
from twoway.domain.history.context import FORMAT, LaterMid, TradeContext, state_key
from twoway.domain.positions.executions import Execution, Kind
from twoway.domain.terms import Feed, Side
from twoway.journal.folder import DataFolder
from twoway.profile import parse_profile
from twoway.system.interpreter import keep_pauses_short

DAYS, BONDS, ROUNDS = 250, 1_000, 3
MOST = int(os.environ.get("TWOWAY_FILLS", "100000"))
SIZES = MOST // 100, MOST // 10, MOST


def write_year(folder, fills):
    """Each fill comes on two feeds and has all its mark-outs. One in a hundred is corrected the next day."""
    chance, start, price = random.Random(1), datetime.now(UTC) - timedelta(DAYS + 2), Decimal(100)
    with contextlib.closing(DataFolder(folder)) as data, contextlib.closing(data.start_run()) as journal:
        journal.start()
        for number in range(fills):
            at, security = start + timedelta(DAYS * number / fills), cusip(chance.randrange(BONDS))
            day, side, contra = trading_day(at), chance.choice(list(Side)), f"FIRM{chance.randrange(40)}"
            fill = Execution(Kind.FILL, f"E{number}", at, day, security, side, 5, price, Feed.TR, contra=contra)
            journal.add(fill)
            journal.add(replace(fill, feed=Feed.DC))
            if not number % 100:
                later = {"at": at + timedelta(1), "day": day + timedelta(1), "price": Decimal("100.1")}
                journal.add(replace(fill, kind=Kind.CORRECTION, exec_id=f"C{number}", refers_to=fill.exec_id, **later))
            bond = Bond(security, f"ACME 5 {security}", Product.CORPORATE, Decimal(5), date(day.year + 9, 3, 1))
            mids = tuple(LaterMid(price + Decimal(chance.randint(-200, 200)) / 1000) for _ in range(3))
            key = security, day, fill.exec_id
            context = TradeContext(
                FORMAT, key, at.timestamp(), bond, "Credit", price=price, percent=5, mid=price, later=mids
            )
            journal.put("state", state_key(key), context)
        assert journal.commit_and_wait(600)
    return folder


def _bare_read(folder):
    began = time.perf_counter()
    with contextlib.closing(sqlite3.connect(folder / "journal.sqlite")) as db:
        for table in ("executions", "state"):
            for (body,) in db.execute(f"SELECT body FROM {table}"):
                json.loads(body)
    return time.perf_counter() - began


def _open(folder, fills):
    """The seconds from choosing all days until every fill is listed, and the Qt thread's longest stall meanwhile."""
    from PySide6.QtCore import QEventLoop, QTimer

    from twoway_ui.history.panel import FillsPanel

    panel, loop, timer, ticks = FillsPanel(Bond, parse_profile(profile_text()), folder), QEventLoop(), QTimer(), []

    def tick():
        ticks.append(time.perf_counter())
        if len(panel.model.keys) == fills or ticks[-1] - ticks[0] > 120:
            loop.quit()

    panel.resize(1100, 300)
    panel.show()
    timer.timeout.connect(tick)
    timer.start(4)
    tick()
    panel.days.preset.setCurrentText("All days")
    loop.exec()
    timer.stop()
    assert len(panel.model.keys) == fills
    panel.close()
    return ticks[-1] - ticks[0], max(after - before for before, after in pairwise(ticks))


def fill_history(stage):
    from PySide6.QtWidgets import QApplication

    _application = QApplication.instance() or QApplication(["benchmark", "-platform", "offscreen"])
    folders = [write_year(stage.path("data"), size) for size in SIZES]
    # The collector and the threads are set as the desk sets them.
    keep_pauses_short()
    rounds = [[_open(*each) for each in zip(folders, SIZES, strict=True)] for _ in range(ROUNDS)]
    small, middle, large = seconds = [median(each[place][0] for each in rounds) for place in range(len(SIZES))]
    bare = median(_bare_read(folders[-1]) for _ in range(ROUNDS))
    growth = (large - middle) / (SIZES[2] - SIZES[1]) / ((middle - small) / (SIZES[1] - SIZES[0]))
    figures = f"{', '.join(map(ms, seconds))}; a fill past {SIZES[1]:,} costs {growth:.2f}× one before"
    yield f"A year of fills: {', '.join(f'{size:,}' for size in SIZES)}", figures, "linear (≤ 1.2×)", growth <= 1.2
    stall = median(each[-1][1] for each in rounds)
    figures = f"{ms(large)}; SQLite and json {ms(bare)}; {large / bare:.1f}×; longest stall {ms(stall)}"
    yield f"Open {SIZES[-1]:,} fills", figures, "≤ 3×", large <= 3 * bare
