"""Everything that changes a position, as the journal keeps it."""

from datetime import date, datetime
from decimal import Decimal
from enum import Enum

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.bonds.levels import MAX_PRICE
from twoway.domain.bonds.sizes import MAX_SIZE
from twoway.domain.terms import Feed, Side


class Kind(Enum):
    FILL = "fill"
    CORRECTION = "correction"
    BUST = "bust"
    OPENING = "opening"
    """A sheet's start-of-day inventory. It replaces the position rather than adding to it."""
    VOICE = "voice"
    ADJUSTMENT = "adjustment"
    STATEMENT = "statement"
    """A clearing firm's position at the close of `day`. It replaces ours then, and with no price keeps our cost."""


class Execution(Struct, frozen=True, gc=False, omit_defaults=True):
    """One fill, correction, bust, opening position or trade booked by hand. The journal stores this struct.

    `day` is the New York date. `refers_to` is the ExecID that a correction or bust concerns. `on_screen` marks a trade
    made in the venue's own screen, which only the drop copy reports. `was_absurd` is never stored: `within_bounds` sets
    it as the journal is read. `rule` names the rule for requests whose answer traded. Only an opening or a
    statement has a `book`, or the date when it was `purchased`.
    """

    kind: Kind
    exec_id: str
    at: datetime
    day: date
    security: str
    side: Side
    size: int
    price: Decimal | None
    feed: Feed | None = None
    refers_to: str = ""
    own_id: str = ""
    venue_id: str = ""
    contra: str = ""
    settlement: date | None = None
    principal: Decimal | None = None
    accrued: Decimal | None = None
    net_money: Decimal | None = None
    note: str = ""
    on_screen: bool = False
    was_absurd: bool = False
    rule: str = ""
    trader: str = ""
    """The trader's code, as the venue's report gave it."""
    venue_mpid: str = ""
    book: str = ""
    purchased: date | None = None
    imported: bool = False
    """Whether it comes from a clearing firm's file. Such an opening says nothing of the last day's close."""
    allows_for: str = ""
    """The ExecID of a trade that such an opening was entered again for, since it was done before the import."""
    fills_known: int | None = None
    """How many of its day's fills the desk had booked when it made such an opening. The journal may have had more."""


def is_plausible_amount(number: Decimal) -> bool:
    """Whether sums and rounding can be done with a number, which they cannot with one such as 1e999999."""
    return number.is_finite() and -30 <= number.adjusted() < 16


def is_plausible_price(price: Decimal) -> bool:
    return is_plausible_amount(price) and 0 < price < MAX_PRICE


def is_plausible_day(day: date) -> bool:
    return 2000 <= day.year < 2200


_ABSURD_NOTE = "The journal holds an absurd figure or date for it"


def within_bounds(execution: Execution) -> Execution:
    """A stored execution without its absurd figures. Version 0.1.0 journaled whatever the venue sent."""
    if execution.feed is None:
        return execution
    absurd: dict[str, object] = {}
    for name in ("price", "principal", "accrued", "net_money"):
        if (number := getattr(execution, name)) is not None and not is_plausible_amount(number):
            absurd[name] = None
    if "price" not in absurd and execution.price and not is_plausible_price(execution.price):
        absurd["price"] = None
    if execution.size > MAX_SIZE:
        absurd["size"] = 0
    if execution.settlement and not is_plausible_day(execution.settlement):
        absurd["settlement"] = None
    # An absurd trade date has nothing that could replace it, so it is only flagged.
    if not absurd and is_plausible_day(execution.day):
        return execution
    return replace(execution, **absurd, note=_ABSURD_NOTE, was_absurd=True)


class Trade(Struct, frozen=True, gc=False):
    """One trade. Its `history` is the fill and then each correction or bust, and `feeds` are those that reported it."""

    history: tuple[Execution, ...]
    feeds: frozenset[Feed] = frozenset()

    @property
    def first(self) -> Execution:
        return self.history[0]

    @property
    def exec_id(self) -> str:
        return self.first.refers_to or self.first.exec_id

    @property
    def key(self) -> tuple[str, date, str]:
        """Unique among all trades: the venue does not promise that ExecIDs differ from day to day."""
        return self.first.security, self.first.day, self.exec_id

    @property
    def current(self) -> Execution:
        """The size, price and cash that stand, or that stood until the bust."""
        return next((entry for entry in reversed(self.history) if entry.kind is not Kind.BUST), self.first)

    @property
    def rule(self) -> str:
        """The rule for requests that made this trade, if one did."""
        return next((entry.rule for entry in self.history if entry.rule), "")

    @property
    def is_by_hand(self) -> bool:
        return self.first.kind in (Kind.VOICE, Kind.ADJUSTMENT)

    @property
    def corrected(self) -> bool:
        return any(entry.kind is Kind.CORRECTION for entry in self.history)

    @property
    def busted(self) -> bool:
        return any(entry.kind is Kind.BUST for entry in self.history)

    def struck_out(self) -> "Trade":
        """This trade as a bust, for a subscriber that was shown it before it turned out to be part of another trade."""
        note = "Not a trade of its own: it is now shown with the fill that it corrects"
        bust = replace(self.current, kind=Kind.BUST, note=note)
        return Trade((replace(self.first, note=note), *self.history[1:], bust), self.feeds)

    @property
    def change(self) -> int:
        """Signed bonds added to the position."""
        return 0 if self.busted else self.current.size * self.first.side.sign


class Position(Struct, frozen=True, gc=False):
    """Signed bonds, their average cost, and today's realized profit in dollars. None is unknown.

    `book` is the one that an import last gave. `held_since` is the day when the position left flat or changed side.
    """

    security: str
    size: int = 0
    cost: Decimal | None = None
    realized: Decimal | None = Decimal(0)
    opening: int = 0
    bought: int = 0
    sold: int = 0
    book: str = ""
    held_since: date | None = None


def book_of(rows_book: str, position: Position | None) -> str:
    """The one book that a bond is in: its row's, or else the one that an import gave."""
    return rows_book or (position.book if position else "")
