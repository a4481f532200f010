"""The live link, by which a spreadsheet or a model works the open desk: its commands, and what becomes of them."""

from decimal import Decimal
from enum import Enum
from typing import Literal

from msgspec import Struct

from twoway.domain.bonds.levels import Level
from twoway.protocol.commands import Command


class SideChange(Struct, frozen=True, gc=False):
    """What is given for one side of a row. None changes nothing, and a price, size or tier of zero takes it off.

    A size of "pos" offers whatever we hold. `is_bare` says that the level was a number with no unit, and so is taken
    only where the row's own notation leaves no doubt of it. `is_spread` says that its column was one of spreads.
    """

    level: Level | None = None
    size: int | Literal["pos"] | None = None
    tier: Decimal | None = None
    is_bare: bool = False
    is_spread: bool = False


class RowChange(Struct, frozen=True, gc=False):
    """`line` is the row's line in a CSV text, or its place in a JSON list, counted from 1.

    `benchmark` is what the sender believes that a spread is over. It is checked against the row's, and never changed.
    """

    line: int
    id: str
    bid: SideChange | None = None
    offer: SideChange | None = None
    benchmark: str | None = None


class RefusedRow(Struct, frozen=True, gc=False):
    """`id` is the bond as the blotter spells it or, if it could not be read, as it was given."""

    line: int
    id: str
    cause: str


class MergeLevels(Command, frozen=True):
    """Merge levels, sizes and tiers into rows that the blotter has. Live sides amend, and no side goes live.

    `unread` are the rows that could not be read, and `ignored` the columns that the link does not take.
    """

    changes: tuple[RowChange, ...]
    unread: tuple[RefusedRow, ...] = ()
    ignored: tuple[str, ...] = ()

    def __repr__(self) -> str:
        """As the audit trail has it."""
        rows = [f"{each.id}{_words('bid', each.bid)}{_words('offer', each.offer)}" for each in self.changes]
        return f"MergeLevels({'; '.join(rows)})"


def _words(name: str, change: SideChange | None) -> str:
    if change is None:
        return ""
    level = f" {change.level.basis.value} {change.level.value}" if change.level else ""
    size = "" if change.size is None else f" size {change.size}"
    tier = "" if change.tier is None else f" tier {change.tier}"
    return f" {name}{level}{size}{tier}"


class UnreadCurve(Command, frozen=True):
    """The live link sent a table for this curve that could not be read. Its last table may no longer be wanted."""

    name: str
    cause: str


class ArmLiveLink(Command, frozen=True):
    """Let the live link merge levels and set curves. Asks first."""

    confirmed: bool = False


class DisarmLiveLink(Command, frozen=True):
    """Refuse the live link's writes. What it priced is still pulled once its last write is stale."""


class RenewLiveLinkTokens(Command, frozen=True):
    """Replace both tokens, so that whoever has the old ones is refused. Asks first."""

    confirmed: bool = False


class WriteOutcome(Enum):
    TAKEN = "taken"
    PARTLY_TAKEN = "partly taken"
    REFUSED = "refused"
    """No row was taken whole."""
    NOT_ARMED = "not armed"
    UNAVAILABLE = "unavailable"
    """The desk is closing, has a fault, or has too many writes waiting. The command was not looked at."""


class WriteResult(Struct, frozen=True, gc=False):
    """What became of the command in the envelope `command_id`. `text` says it in a sentence.

    `taken` are the bonds, or the curve, that were taken or pulled. `notes` are anything else that the sender should
    know, such as the columns that were ignored.
    """

    command_id: str
    outcome: WriteOutcome
    text: str
    taken: tuple[str, ...] = ()
    refused: tuple[RefusedRow, ...] = ()
    notes: tuple[str, ...] = ()


class LiveLinkView(Struct, frozen=True, gc=False):
    """`url` is empty until the link is listening, and `fault` says why it is not.

    `age` is the whole seconds since a write was last taken, if one has been since the desk opened. `rows` and `curves`
    count what rests on the link and is current, and `stale` counts what it priced and must give again.
    """

    stale_seconds: float
    url: str = ""
    fault: str = ""
    armed: bool = False
    age: int | None = None
    rows: int = 0
    curves: int = 0
    stale: int = 0
