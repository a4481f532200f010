"""What a large security master adds to the desk's start and memory."""

import contextlib
import time
from decimal import Decimal
from statistics import median

from benchmarks import sheets
from benchmarks.answering import BONDS, municipals
from benchmarks.measures import ms
from benchmarks.venue import Feed
from support.masters import store_all
from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.security import Security

ROWS, ROUNDS = 1_000, 5


def large_master(stage):
    """Two desks take turns, each on its own journal. The master knows every row, and gives each a rating."""
    folders = stage.path("data"), municipals(stage.path("data"))
    rated = (Security(Bond(sheets.cusip(number), rating="A"), True, Decimal(100)) for number in range(ROWS))
    store_all(folders[1], "ratings.csv", rated)
    seconds, megabytes = ([], []), ([], [])
    with contextlib.closing(Feed("TR")) as one, contextlib.closing(Feed("TR")) as other:
        for _ in range(ROUNDS):
            for place, tr in enumerate((one, other)):
                with stage.desk(ROWS, data=folders[place], venue={"TR": tr}) as (desk, _):
                    time.sleep(1)
                    seconds[place].append(desk.started_in)
                    megabytes[place].append(desk.megabytes())
    for work, rounds, show in (("Start", seconds, ms), ("Memory", megabytes, "{:.0f} MB".format)):
        bare, large = map(median, rounds)
        figures = f"{show(large)}; with no master {show(bare)}; {large / bare:.2f}×"
        yield f"{work}, {ROWS:,} rows and a master of {BONDS:,}", figures, "< 1.1×", large < 1.1 * bare
