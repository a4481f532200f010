"""Profit by the day adds up to profit since purchase, whatever happens on the way.

The desk is the real engine and journal. Beside it a `Books` keeps a cash account for each bond, with none of the desk's
arithmetic: what the bonds are worth with their interest, less what was paid for them.
"""

import os
import tempfile
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from support.builders import A, B, sheet
from support.rig import Rig
from twoway.domain.positions.position_file import Holding, PositionFile
from twoway.domain.terms import Side
from twoway.protocol.commands import BookTrade, LoadSheet
from twoway.protocol.positions import AcceptBreaks, CancelTrade, CorrectTrade, ImportPositions

# A pays a coupon on 10 March, in the rig's second week, and B on 1 April.
COUPONS = {A: 6, B: 3}
TERMS = f"id,product,coupon,maturity,bid,offer\n{A},corporate,6,2036-03-10,99,101\n{B},corporate,3,2031-04-01,99,101\n"
HOLIDAYS = {date(2026, 4, 3), date(2026, 5, 25), date(2026, 6, 19), date(2026, 7, 3)}
bonds = st.sampled_from([A, B])
sizes = st.sampled_from([5, 10, 30, 70])
signs = st.sampled_from([1, -1])
prices = st.integers(97 * 8, 103 * 8).map(lambda eighths: Decimal(eighths) / 8)


def settles(day):
    day += timedelta(1)
    return settles(day) if day.weekday() > 4 or day in HOLIDAYS else day


def interest(security, size, start, end):
    """Dollars, by 30/360 from the last coupon. The coupons in between make up the rest."""
    return size * 10 * COUPONS[security] * Fraction((end.month - start.month) * 30 + end.day - start.day, 360)


@dataclass
class Deal:
    day: date
    size: int
    price: Decimal
    exec_id: str = ""
    by_voice: bool = False
    sign: int = 1


@dataclass
class Statement:
    """`included` are the sizes of the deals as the statement knew them."""

    day: date
    size: int
    cost: Decimal | None
    included: list[int]


@dataclass
class Books:
    security: str
    mark: Decimal = Decimal(100)
    close: tuple[date, Decimal] | None = None
    deals: list[Deal] = field(default_factory=list)
    transfers: list[Deal] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    busy_on: date | None = None
    stated_on: date | None = None

    @property
    def size(self):
        return sum(deal.size for deal in (*self.deals, *self.transfers))

    def carry(self, today):
        deals = (*self.deals, *self.transfers)
        return sum(interest(self.security, deal.size, settles(deal.day), settles(today)) for deal in deals)

    def of_our_days(self, today):
        """Bonds that a file added count as bought at the mark, and those that it took away as sold at the close."""
        gains = (deal.size * 10 * Fraction(self.mark - deal.price) for deal in (*self.deals, *self.transfers))
        return sum(gains) + self.carry(today)

    def since_purchase(self, today):
        """All that was realized against the average cost, and the mark less that cost, and the interest."""
        size, cost, realized = 0, Fraction(0), Fraction(0)
        for each in sorted((*self.deals, *self.statements), key=lambda each: (each.day, isinstance(each, Statement))):
            if isinstance(each, Statement):
                stated = each.size + sum(deal.size - was for deal, was in zip(self.deals, each.included, strict=False))
                size, cost = stated, Fraction(each.cost) if each.cost else cost
                continue
            for step in [1 if each.size > 0 else -1] * abs(each.size):
                if size * step < 0:
                    realized -= step * 10 * (Fraction(each.price) - cost)
                else:
                    cost = (cost * abs(size) + Fraction(each.price)) / (abs(size) + 1)
                size += step
        return realized + size * 10 * (Fraction(self.mark) - cost) + self.carry(today)


class Days(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.rig = Rig(Path(self.folder.name), TERMS, feeds=("tr", "dc"))
        self.books = {security: Books(security) for security in COUPONS}
        self.over = []
        """The exported lines of the days that are over."""
        self.made_by_last_close = 0

    @property
    def today(self):
        return self.rig.loop.services.clock.today

    def step(self, *commands):
        self.rig.wait(3)
        self.rig.do(*commands)
        assert not [reply.text for reply in self.rig.replies if reply.refused]
        self.check()

    @rule(security=bonds, sign=signs, size=sizes, price=prices, by_voice=st.booleans())
    def trade(self, security, sign, size, price, by_voice):
        rig, books, known = self.rig, self.books[security], set(self.rig.trades)
        if by_voice:
            rig.do(BookTrade(security, Side.BUY if sign > 0 else Side.SELL, size, price, "By phone"))
            ((*_, exec_id),) = set(rig.trades) - known
        else:
            exec_id = rig.venue.screen_trade(security, "buy" if sign > 0 else "sell", size, price)
        books.deals.append(Deal(self.today, sign * size, price, exec_id, by_voice, sign))
        books.busy_on = self.today
        self.step()

    def amendable(self):
        books = (each for each in self.books.values() if each.stated_on != self.today)
        return [(each, deal) for each in books for deal in each.deals if deal.size]

    @precondition(amendable)
    @rule(which=st.integers(0, 50), size=sizes | st.just(0), price=prices)
    def correct_or_bust(self, which, size, price):
        books, deal = (choices := self.amendable())[which % len(choices)]
        if (size, price) == (abs(deal.size), deal.price):
            return
        deal.size, deal.price, books.busy_on = deal.sign * size, price, self.today
        if deal.by_voice:
            names = books.security, deal.exec_id
            self.step(CorrectTrade(*names, size, price, "Wrong") if size else CancelTrade(*names, "Wrong"))
            return
        self.rig.venue.correct(deal.exec_id, size=size, price=price) if size else self.rig.venue.bust(deal.exec_id)
        self.step()

    @rule(security=bonds, mark=prices)
    def move(self, security, mark):
        self.books[security].mark, self.books[security].busy_on = mark, self.today
        self.step(LoadSheet(sheet(f"id,bid,offer\n{security},{mark - 1},{mark + 1}\n"), merge=True, confirmed=True))

    @rule(security=bonds, sign=signs, size=sizes, cost=prices, as_break=st.booleans())
    def take_yesterdays_file(self, security, sign, size, cost, as_break):
        books, size, yesterday = self.books[security], sign * size, self.today - timedelta(1)
        held = books.size
        if books.busy_on == self.today or size == held:
            return
        kept = min(held, size, key=abs) if held * size > 0 else 0
        if held != kept:
            books.transfers.append(Deal(books.close[0], kept - held, books.close[1]))
        books.transfers.append(Deal(self.today, size - kept, books.mark))
        books.statements.append(Statement(yesterday, size, cost, [deal.size for deal in books.deals]))
        books.busy_on = books.stated_on = self.today
        file = PositionFile("clearing.csv", (Holding(security, size, cost),), yesterday)
        # A break that leaves the position on its side keeps our own cost, and an import is told to take the file's.
        self.step(AcceptBreaks(file, (security,)) if as_break and not kept else ImportPositions(file, take_costs=True))

    @rule()
    def be_killed(self):
        self.rig.restart()
        self.rig.log_on()
        self.step()

    @precondition(lambda self: self.today < date(2026, 6, 1))
    @rule(days=st.sampled_from([1, 1, 2, 9]), left_open=st.booleans())
    def let_days_pass(self, days, left_open):
        self.over, self.made_by_last_close = self.rig.export("pnl"), self.made()
        for books in self.books.values():
            books.close = self.today, books.mark
        self.rig.clock.now += days * 86400
        if not left_open:
            self.rig.restart()
            self.rig.log_on()
        self.step()

    @precondition(lambda self: self.today < date(2026, 6, 1))
    @rule(security=bonds, sign=signs, size=sizes, price=prices)
    def be_killed_for_the_day_as_a_fill_comes(self, security, sign, size, price):
        """The fill is journaled and never valued, so it is the next day's."""
        self.over, self.made_by_last_close = self.rig.export("pnl"), self.made()
        exec_id = self.rig.venue.screen_trade(security, "buy" if sign > 0 else "sell", size, price)
        self.rig.receive_all()
        self.books[security].deals.append(Deal(self.today, sign * size, price, exec_id, sign=sign))
        for books in self.books.values():
            books.close = self.today, books.mark
        self.rig.clock.now += 86400
        self.books[security].busy_on = self.books[security].close[0] + timedelta(1)
        self.rig.restart()
        self.rig.log_on()
        self.step()

    def made(self):
        return sum(books.of_our_days(self.today) for books in self.books.values())

    def check(self):
        rig, lines = self.rig, self.rig.export("pnl")
        assert lines[: len(self.over)] == self.over
        assert rig.held() == {security: books.size for security, books in self.books.items() if books.size}

        def summed(*names, among=lines):
            return sum(Decimal(line[name]) for line in among for name in names)

        def near(dollars):
            return pytest.approx(Decimal(f"{float(dollars):.6f}"), abs=Decimal("0.02") * (len(lines) + 1))

        header, todays = rig.summary.profit, lines[len(self.over) :]
        assert header.today == summed("profit", among=todays) == sum(each.today for each in rig.profits.values())
        assert header.today == near(self.made() - self.made_by_last_close)
        assert summed("profit") == summed("realized", "mark_change", "carry", "adjustments") == near(self.made())
        assert header.total == summed("profit", "earlier_profit")
        assert header.total == near(sum(books.since_purchase(self.today) for books in self.books.values()))
        for security, books in self.books.items():
            own = [line for line in lines if line["id"] == security]
            assert not own or Decimal(own[-1]["total"]) == summed("profit", "earlier_profit", among=own)
            assert books.statements or not summed("earlier_profit", among=own)
        assert (header.unknown, header.total_unknown) == (0, 0)

    def teardown(self):
        self.rig.close()
        self.folder.cleanup()


@pytest.mark.parametrize("stream_as", ["quotes"])
def test_profit_by_the_day_adds_up_to_profit_since_purchase(stream_as):
    chosen = settings(
        max_examples=int(os.environ.get("TWOWAY_EXAMPLES", "25")),
        stateful_step_count=40,
        derandomize=True,
        database=None,
        phases=[Phase.generate],
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(Days, settings=chosen)
