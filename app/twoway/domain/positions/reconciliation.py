"""Our positions against a clearing firm's, and the entry that makes one of ours agree with theirs.

That entry states a position and is no trade. Entering it twice therefore does no harm, and later fills stay on top.
"""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal

from msgspec import Struct

from twoway.domain.bonds.calendar import next_business_day
from twoway.domain.bonds.days import trading_day
from twoway.domain.errors import InputError
from twoway.domain.positions.executions import Execution, Kind, Position
from twoway.domain.positions.imports import Imports
from twoway.domain.positions.ledger import Account
from twoway.domain.positions.position_file import Holding, PositionFile
from twoway.domain.terms import Side


class Comparison(Struct, frozen=True, gc=False):
    """One bond, in signed bonds: `ours` and `theirs` at the file's time, what we hold `now`, and what we would `after`.

    `holding` is None if the file lacks the bond.
    """

    security: str
    ours: int
    theirs: int
    now: int
    after: int
    holding: Holding | None

    @property
    def difference(self) -> int:
        return self.theirs - self.ours


class Seen(Struct, frozen=True):
    """When a comparison was made, and the signed bonds that had traded that day. Whatever trades later goes on top."""

    at: datetime
    traded: dict[str, int]

    @classmethod
    def of(cls, accounts: Mapping[str, Account], at: datetime) -> "Seen":
        traded = ((security, each.position.bought - each.position.sold) for security, each in accounts.items())
        return cls(at, {security: size for security, size in traded if size})

    def __repr__(self) -> str:
        return f"Seen({self.at.isoformat()})"


def compare(file: PositionFile, accounts: Mapping[str, Account], today: date) -> Iterator[Comparison]:
    """Each bond in the file, and then each that only we hold. A bond whose row was rejected is left out."""
    if file.as_of and file.as_of > today:
        raise InputError(f"{file.source} is dated {file.as_of}, which is yet to come. Give the day that it is for.")
    holdings = {holding.security: holding for holding in file.holdings}
    unread = {rejection.security for rejection in file.rejections}
    for security in [*holdings, *sorted(accounts.keys() - holdings.keys() - unread)]:
        holding, account = holdings.get(security), accounts.get(security)
        theirs, now = holding.size if holding else 0, account.position.size if account else 0
        ours, after = now, theirs
        if account and file.as_of and file.as_of < today:
            ours, after = _at_close(account, file.as_of, theirs)
        if holding or ours or after != now:
            yield Comparison(security, ours, theirs, now, after, holding)


def _at_close(account: Account, day: date, theirs: int) -> tuple[int, int]:
    """Our position at a past close, as their file could know it, and what we would hold now on top of their figure."""
    closed = account.at_close(day).size
    later = [trade for trade in account.trades if trade.first.day > day]
    first_traded = min((trade.first.day for trade in later), default=date.max)
    # A sheet that was loaded on the next morning says what we took that close to be.
    for morning, opening in sorted(account.openings.items()):
        if day < morning <= min(first_traded, next_business_day(day), account.today) and not opening.imported:
            closed = next(each.opened.size for each in account.days() if each.day == morning)
    unknown_to_them = account.amended_since(day, closed, theirs)
    return closed - unknown_to_them, theirs + unknown_to_them + sum(trade.change for trade in later)


def restatement(
    account: Account, holding: Holding, day: date, seen: Seen, imports: Imports, *, take_cost: bool
) -> Execution | None:
    """The entry that makes this our holding at the close of `day`, without its ID. It is None if nothing would change.

    Our own cost stands unless `take_cost`, since a clearing firm that counts by lots, or amortizes, has another cost
    for the same trades. To take it would make or lose profit overnight.
    """
    is_past = day < trading_day(seen.at)
    ours = account.at_close(day) if is_past else account.opened_today()
    size = holding.size if is_past else holding.size - seen.traded.get(holding.security, 0)
    hidden = [stated for stated in (*account.openings.values(), *account.statements.values()) if stated.day > day]
    side, stays = Side.of(size), ours.size * size > 0
    cost, purchased = holding.cost, holding.purchased
    if stays and ours.cost and not (take_cost or imports.may_give_cost(ours, day)):
        cost, purchased = None, None if ours.held_since else purchased
    elif cost is None and not (stays and ours.cost):
        cost = next((stated.price for stated in hidden if stated.side is side), None)
    if not (hidden or _changes(ours, size, cost, purchased, holding.book)):
        return None
    if stays and not is_past:
        # An opening takes the place of today's earlier one, and so must repeat what that one gave.
        cost, purchased = cost or ours.cost, purchased or ours.held_since
    return Execution(
        Kind.STATEMENT if is_past else Kind.OPENING, "", seen.at, day, holding.security, side, abs(size), cost,
        book=holding.book or ours.book, purchased=purchased, imported=True,
        fills_known=None if is_past else account.fills_on(day),
    )  # fmt: skip


def _changes(ours: Position, size: int, cost: Decimal | None, purchased: date | None, book: str) -> bool:
    given = (cost, ours.cost), (purchased, ours.held_since)
    if size != ours.size or (book and book != ours.book):
        return True
    return bool(size) and any(theirs is not None and theirs != own for theirs, own in given)
