"""What a trader or a script can ask of the engine.

A command is checked when it is built, and raises `CommandError` if a field is of the wrong kind.

A command that needs the trader's agreement is answered with a `Question`, which holds the same command with `confirmed`
set. The engine also sets the fields after `confirmed`, which record how things stood when it asked:

- `as_of` is the number of fills so far. It keeps a yes from putting back what filled while the question was open.
- `warned`, `listed` and the like are what the question said. If a yes would now do more, the trader is asked again.

A script may set `confirmed` from the start. With those fields unset, it covers whatever the engine would have asked.
"""

from datetime import date, datetime, time
from decimal import Decimal

from msgspec import Struct

from twoway.domain.bonds.levels import Basis, Level
from twoway.domain.orders.order import Order
from twoway.domain.quotes.sheet import Sheet
from twoway.domain.rules.rule import Rule
from twoway.domain.terms import Feed, Side, Terms
from twoway.protocol.checking import check_fields

Place = tuple[str, Side | None]
"""Where a sheet changes live quotes: on one side of a bond or, with None, in the quotes that it is the benchmark of."""


class Command(Struct, frozen=True):
    def __post_init__(self) -> None:
        check_fields(self)


class RowCommand(Command, frozen=True):
    """A command on some of the blotter's rows. Each of its `ids` may be any spelling of the bond's CUSIP or ISIN."""

    ids: tuple[str, ...]


class Warned(Struct, frozen=True):
    """What a question warned of.

    - `unknown`: the bonds whose market was unknown.
    - `crossing`: the terms that would trade at once.
    - `unanchored`: the bonds with no market and no reference price to measure the price band from.
    - `doubts`: any other warnings, in their words.
    - `short`: the municipals in which we would offer more than we hold.
    """

    unknown: frozenset[str] = frozenset()
    crossing: frozenset[tuple[str, Side, Terms]] = frozenset()
    unanchored: frozenset[str] = frozenset()
    doubts: frozenset[str] = frozenset()
    short: frozenset[str] = frozenset()

    def is_covered_by(self, earlier: "Warned | None", *, confirmed: bool) -> bool:
        """Whether a command has agreed to all of these warnings, given what its own question warned of."""
        if earlier is None and confirmed:
            return True
        agreed = earlier if earlier and confirmed else Warned()
        return (
            self.unknown <= agreed.unknown
            and self.crossing <= agreed.crossing
            and self.unanchored <= agreed.unanchored
            and self.doubts <= agreed.doubts
            and self.short <= agreed.short
        )


class LoadSheet(Command, frozen=True):
    """Replace the blotter's rows, or with `merge` add to them, changing only the columns that the sheet has.

    Asks first, listing the differences, if live quotes or positions would change. With `prices_only` its positions,
    costs and purchase dates are left out.
    """

    sheet: Sheet
    merge: bool = False
    confirmed: bool = False
    as_of: int | None = None
    listed: tuple[Place, ...] = ()
    prices_only: bool = False


class AddBond(Command, frozen=True):
    identifier: str


class RemoveBonds(RowCommand, frozen=True):
    """Pull these rows. Each leaves the blotter once the venue holds nothing of it."""


class EditCells(RowCommand, frozen=True):
    """Type `text` into a column of each row, and `also` into some others, as one change. Live sides amend."""

    column: str
    text: str
    also: tuple[str, ...] = ()


class Nudge(RowCommand, frozen=True):
    """Move both sides up by some ticks, or down if negative."""

    ticks: int


class Widen(RowCommand, frozen=True):
    """Move each side away from the other by some ticks, or towards it if negative."""

    ticks: int


class WidenBy(RowCommand, frozen=True):
    """Move each side away from the other by points of price or basis points of yield, or towards it if negative."""

    basis: Basis
    by: Decimal


class Shift(RowCommand, frozen=True):
    """Move both sides by points of price, or by basis points of yield or spread."""

    basis: Basis
    by: Decimal


class SetWidth(RowCommand, frozen=True):
    """Keep the mid, and put the sides some points of price, or basis points of yield, apart."""

    basis: Basis
    width: Decimal


class SetTierDistance(RowCommand, frozen=True):
    """Put the tiers some points of price, or basis points of yield, wider than the prices. None takes them off."""

    points: Decimal | None
    basis: Basis = Basis.PRICE


class Lean(RowCommand, frozen=True):
    """Move both sides against the position, a tick for every so many bonds, in place of any earlier lean.

    A `step`, in points of price or basis points of yield, takes the place of each row's own tick.
    """

    bonds_a_tick: int
    most_ticks: int
    step: Decimal | None = None
    basis: Basis = Basis.PRICE


class Undo(Command, frozen=True):
    """Take back the last change to rows. Live sides amend; nothing that is off goes live.

    Asks first if it reaches several live rows, and the change is an old one or replaced the blotter's rows. `step` is
    the change that the question named.
    """

    step: int | None = None


class ForgetChanges(Command, frozen=True):
    """Nothing that has been done so far can be undone."""


class Follow(Command, frozen=True):
    """Merge a sheet now, and again each time that it is saved. Asks first, listing the differences.

    Its rows are pulled if it goes missing or is not saved for `stale_seconds`. `remap` is as for `read_sheet`. Other
    files stay followed, and leave to this one the bonds that both would price. `prices_only` is as for `LoadSheet`.
    """

    sheet: Sheet
    stale_seconds: float = 300
    remap: tuple[tuple[str, str], ...] = ()
    confirmed: bool = False
    as_of: int | None = None
    listed: tuple[Place, ...] = ()
    prices_only: bool = False


class Unfollow(Command, frozen=True):
    """Stop following every file, or only the one at `path`. The quotes stay as they are.

    `curve` narrows that to the curve of that name or, if it is empty, to sheets.
    """

    path: str = ""
    curve: str | None = None


class Send(RowCommand, frozen=True):
    """Make rows live: both sides, or the one named.

    Asks first for more than one row, in an unknown market, where there is no price to measure the band from, or to
    offer more of a municipal than we hold. `face` is the gross face that the question gave, `references` are the prices
    that it gave for the band, and `revived` is how many of its quotes had been pulled on purpose.
    """

    side: Side | None = None
    confirmed: bool = False
    as_of: int | None = None
    warned: Warned | None = None
    face: int | None = None
    references: tuple[tuple[str, Decimal], ...] = ()
    revived: int | None = None


class Join(RowCommand, frozen=True):
    """Move both sides, or the one named, to the best price that is not ours, or `improve` on it by some ticks.

    A side that is already there or better stays where it is.
    """

    side: Side | None = None
    improve: int = 0


class Cross(Command, frozen=True):
    """Send sides that were held because they would trade at once, each only if it still has that price.

    One whose size has grown is asked about again. The `waiting` sides were held because their market is unknown, and
    are sent only if what they now want is no more aggressive than those terms.
    """

    sides: tuple[tuple[str, Side, Terms], ...]
    waiting: tuple[tuple[str, Side, Terms], ...] = ()


class Focus(Command, frozen=True):
    """Name the bond whose depth and history are to come in updates."""

    id: str | None


class Show(Command, frozen=True):
    """Name the rows that are on screen, whose changes then come ahead of the others'."""

    ids: tuple[str, ...]


class Pull(RowCommand, frozen=True):
    side: Side | None = None


class PullAll(Command, frozen=True):
    """Pull every quote and disarm all automation. Ticket orders stay."""


class PullAt(Command, frozen=True):
    """Act as `PullAll` at a time, which is New York's unless it names its zone. It replaces any earlier timer."""

    at: time | datetime


class CancelTimer(Command, frozen=True):
    """Take back `PullAt`."""


class Kill(Command, frozen=True):
    """`PullAll`, plus cancel every order and lock sending until `Unlock`."""


class Unlock(Command, frozen=True):
    confirmed: bool = False


class Restore(Command, frozen=True):
    """Resume: send again what was live before F12, the timer, a lost link, a halt, a failed source or a restart.

    The quotes go `wider_bp` basis points wider and at `size_percent` of their size, until `BackToNormal`. With neither,
    each goes as it last went.

    `listed` names each quote in the question by its bond, and each order by its old ID. Here `as_of` counts commands
    rather than fills, and `asked_again` says that an earlier yes was overtaken.
    """

    confirmed: bool = False
    warned: Warned | None = None
    listed: tuple[tuple[str, Side, Terms], ...] = ()
    wider_bp: Decimal | None = None
    size_percent: Decimal | None = None
    as_of: int | None = None
    asked_again: bool = False


class BackToNormal(Command, frozen=True):
    """Return every side that was resumed wider or smaller to its row's terms. Nothing that is off goes live."""


class PlaceOrder(Command, frozen=True):
    """Asks first if it would trade at once or sell a municipal short, or if its market or reference is unknown."""

    order: Order
    confirmed: bool = False
    warned: Warned | None = None


class AmendOrder(Command, frozen=True):
    """`terms.size` is the size to leave open.

    `filled` is what the asker knew to have filled; anything since comes off that size.
    """

    id: str
    terms: Terms
    filled: int | None = None
    confirmed: bool = False
    warned: Warned | None = None


class CancelOrders(Command, frozen=True):
    ids: tuple[str, ...]


class Arm(Command, frozen=True):
    """Answer requests for orders automatically, on rows whose `rfo` is set, and in other bonds by the rules.

    `rows`, `margin` and `rules` are the number of such rows, the margin and the rules, as the question gave them.
    """

    confirmed: bool = False
    rows: int | None = None
    margin: Decimal | None = None
    rules: tuple[Rule, ...] | None = None


class Disarm(Command, frozen=True):
    """Stop answering. Answers that are out stay until they expire or are withdrawn."""


class SetMargin(Command, frozen=True):
    """The points by which an answer is wider than its row."""

    points: Decimal


class Answer(Command, frozen=True):
    """Answer a request, or reprice our answer. With no terms it takes the suggestion, and follows its row or rule.

    In place of terms it may have a `level`, such as a yield or spread, for `size` bonds or else all that are wanted.
    """

    id: str
    terms: Terms | None = None
    confirmed: bool = False
    warned: Warned | None = None
    level: Level | None = None
    size: int | None = None


class WithdrawAnswers(Command, frozen=True):
    ids: tuple[str, ...]


class BookTrade(Command, frozen=True):
    """Book a trade done by voice, or with `voice` false a position adjustment, whose price is optional."""

    identifier: str
    side: Side
    size: int
    price: Decimal | None
    reason: str
    voice: bool = True
    contra: str = ""
    settlement: date | None = None
    """Of a voice trade. It is the next business day by default."""
    traded: date | None = None
    """The day of a trade that is booked late. It is today by default."""


class Reconnect(Command, frozen=True):
    """Drop the trading link, so that the venue cancels everything, and log on again."""

    confirmed: bool = False


class SetSequence(Command, frozen=True):
    """Set a session's next numbers, when the venue asks for it. None leaves a number alone."""

    feed: Feed
    next_out: int | None
    next_in: int | None
    confirmed: bool = False
