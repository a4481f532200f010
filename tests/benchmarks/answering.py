"""Answering by rule, over a large security master, against answering from a row."""

import itertools
import os
import random
import shutil
import time
from datetime import date
from decimal import Decimal
from statistics import median

from benchmarks import sheets
from benchmarks.measures import ms, p99
from benchmarks.venue import stamp
from support.masters import store_all
from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.bonds.security import Security

BONDS = int(os.environ.get("TWOWAY_MASTER_BONDS", "1000000"))
SECONDS = int(os.environ.get("TWOWAY_BUSY_SECONDS", "60"))
ROWS, RATE, SLOW_RATE = 10_000, 50, 13
STATES = "CA NY TX FL IL PA OH MI NJ WA MA GA VA NC CO AZ MN WI OR CT".split()  # noqa: SIM905
YEARS = 5, 10, 15, 20, 30
_REQUEST = b"131=R%d\x01146=1\x0148=%b\x0154=2\x0138=5\x0162=%b\x01126=%b\x01"


def municipals(folder):
    """Callable municipals, none of which is on the blotter."""
    year = time.gmtime().tm_year

    def security(number):
        maturity = date(year + 2 + number % 27, 1 + number % 12, 1)
        bond = Bond(
            sheets.cusip(ROWS + number) if ROWS + number < 10**6 else sheets.cusip(number, "98"),
            f"TOWN {number % 5000} GO",
            Product.MUNICIPAL,
            Decimal(5),
            maturity,
            call_date=maturity.replace(year=year + 8) if maturity.year > year + 10 else None,
            state=STATES[number // 7 % len(STATES)],
            rating="Aa2/AA",
        )
        return Security(bond, True, Decimal(100))

    folder.mkdir()
    for start in range(0, BONDS, 50_000):
        store_all(folder, "master.csv", map(security, range(start, min(start + 50_000, BONDS))))
    return folder


def _rules(path):
    """A hundred rules. The term that tells them apart comes last, so each that is passed over costs the most."""
    lines = ["name,match,benchmark,bid,max_size,daily_size\n"]
    for years, state in itertools.product(YEARS, STATES):
        match = f"product:muni rating>=AA- coupon>=5 years<={years} state:{state}"
        lines.append(f"{state} {years},{match},AAA,+100,25,100000\n")
    path.write_text("".join(lines), encoding="utf-8")
    return path


def _ask(rq, numbers, bonds, rate):
    """Send requests at a steady rate, whether or not the answers keep up. Returns the seconds that each took."""
    asked, began, chance = {}, time.monotonic(), random.Random(1)
    for turn, bond in enumerate(bonds):
        time.sleep(max(began + (turn + chance.random() / 2) / rate - time.monotonic(), 0))
        number = next(numbers)
        body = _REQUEST % (number, sheets.cusip(bond).encode(), stamp(5), stamp(max(SECONDS // 2, 6)))
        asked[b"R%d" % number] = rq.send([(b"R", body)])
    time.sleep(1)
    # A request that gets no answer counts as its whole collection window.
    return [rq.first_answers.get(request, at + 5) - at for request, at in asked.items()]


def _measure(stage, master, rules, feeds):
    chance, numbers = random.Random(1), itertools.count()
    rows = itertools.cycle(range(1, ROWS))
    others = itertools.cycle(chance.sample(range(ROWS, min(ROWS + BONDS, 10**6)), min(BONDS, ROWS)))
    with stage.desk(ROWS, feeds=feeds, data=shutil.copytree(master, stage.path("data"))) as (desk, _, rq, *_):
        desk("set_curve", "AAA", {"1Y": "4", "30Y": "4.1"})
        desk("set_rules", str(rules))
        time.sleep(4)
        stage.confirm("Control_L", "r")
        stage.until(desk, armed=True)
        time.sleep(1)
        # At the slow rate the two kinds take turns, so that both meet the same machine.
        taken = _ask(
            rq, numbers, [next(others if turn % 2 else rows) for turn in range(SLOW_RATE * SECONDS)], SLOW_RATE
        )
        yield f"{SLOW_RATE} a second", taken[::2], taken[1::2]
        busy = []
        for bonds in (rows, others):
            stage.until(desk, live=0)
            busy.append(_ask(rq, numbers, itertools.islice(bonds, RATE * SECONDS), RATE))
        yield f"{RATE} a second", *busy


def answering(stage):
    master, rules = municipals(stage.path("data")), _rules(stage.path("rules.csv"))
    for feeds in (("TR", "RQ"), ("TR", "RQ", "MD")):
        for work, by_row, by_rule in _measure(stage, master, rules, feeds):
            ratio, tenth = p99(by_rule) / p99(by_row), len(by_row) // 10
            figures = (
                f"p99 {ms(p99(by_rule))}, median {ms(median(by_rule))}; a row's {ms(p99(by_row))}, "
                f"median {ms(median(by_row[:tenth]))} at first and {ms(median(by_row[-tenth:]))} at last; {ratio:.2f}×"
            )
            yield f"Answer by rule, {BONDS:,} bonds, {work}{', with MD' * ('MD' in feeds)}", figures, "≤ 2×", ratio <= 2
