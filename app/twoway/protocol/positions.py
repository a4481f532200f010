"""The commands that take positions from a clearing firm's file, and those that mend a trade booked by hand."""

from datetime import date
from decimal import Decimal

from twoway.domain.positions.position_file import PositionFile
from twoway.domain.positions.reconciliation import Seen
from twoway.protocol.commands import Command


class ImportPositions(Command, frozen=True):
    """Make a dated file's positions ours at its close, but for the bonds to `leave`. Later fills stay on top.

    A bond that the file lacks stays as it is, unless it is one to `flatten`. With `take_costs`, the file's costs also
    replace those that we have. `seen` is how things stood when the trader was shown the changes. A file that is
    older than the last import is refused unless `going_back`, which undoes the later imports of its bonds.
    """

    file: PositionFile
    leave: tuple[str, ...] = ()
    flatten: tuple[str, ...] = ()
    take_costs: bool = False
    going_back: bool = False
    seen: Seen | None = None


class AcceptBreaks(Command, frozen=True):
    """Take the file's figure for each bond that is `accepted`, and leave every other break. Both are audited."""

    file: PositionFile
    accepted: tuple[str, ...]
    seen: Seen | None = None


class CorrectTrade(Command, frozen=True):
    """Give a trade that was booked by hand, on any day, new terms. None keeps its contra firm or settlement date."""

    identifier: str
    exec_id: str
    size: int
    price: Decimal | None
    reason: str
    contra: str | None = None
    settlement: date | None = None


class CancelTrade(Command, frozen=True):
    """Take a trade that was booked by hand, on any day, out of the position. It stays in the history."""

    identifier: str
    exec_id: str
    reason: str
