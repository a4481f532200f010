"""What a trader or a script can ask of the engine.

A command that needs the trader's word is answered with a `Question`, which holds the same command
with `confirmed` set. A script may set it from the start.
"""

from decimal import Decimal

from msgspec import Struct

from twoway.domain.orders import Order
from twoway.domain.sheet import Sheet
from twoway.domain.terms import Feed, Side, Terms


class Command(Struct, frozen=True):
    pass


class LoadSheet(Command, frozen=True):
    """Replace the blotter's rows, or with `merge` add to them.

    Asks first, listing the differences, if live quotes or positions would change.
    """

    sheet: Sheet
    merge: bool = False
    confirmed: bool = False


class AddBond(Command, frozen=True):
    identifier: str


class RemoveBonds(Command, frozen=True):
    """Pull these rows. Each leaves the blotter once the venue holds nothing of it."""

    ids: tuple[str, ...]


class EditCells(Command, frozen=True):
    """Type `text` into one column of each row. Live sides amend."""

    ids: tuple[str, ...]
    column: str
    text: str


class Nudge(Command, frozen=True):
    """Move both sides up by some ticks, or down if negative."""

    ids: tuple[str, ...]
    ticks: int


class Widen(Command, frozen=True):
    """Move each side away from the other by some ticks, or towards it if negative."""

    ids: tuple[str, ...]
    ticks: int


class Send(Command, frozen=True):
    """Make rows live: both sides, or the one named.

    Asks first for more than one row, or where there is no price to measure the band from.
    """

    ids: tuple[str, ...]
    side: Side | None = None
    confirmed: bool = False


class Pull(Command, frozen=True):
    ids: tuple[str, ...]
    side: Side | None = None


class PullAll(Command, frozen=True):
    """Pull every quote and disarm all automation. Ticket orders stay."""


class Kill(Command, frozen=True):
    """`PullAll`, plus cancel every order and lock sending until `Unlock`."""


class Unlock(Command, frozen=True):
    confirmed: bool = False


class Restore(Command, frozen=True):
    """Send again what was live before the last lost link, halt or restart."""

    confirmed: bool = False


class PlaceOrder(Command, frozen=True):
    """Asks first only where there is no price to measure the band from."""

    order: Order
    confirmed: bool = False


class AmendOrder(Command, frozen=True):
    """`terms.size` is the size to leave open.

    `filled` is what the asker knew to have filled; anything since comes off that size.
    """

    id: str
    terms: Terms
    filled: int | None = None


class CancelOrders(Command, frozen=True):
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


class Reconnect(Command, frozen=True):
    """Drop the trading link, so that the venue cancels everything, and log on again."""

    confirmed: bool = False


class SetSequence(Command, frozen=True):
    """Set a session's next numbers, when the venue asks for it. None leaves a number alone."""

    feed: Feed
    next_out: int | None
    next_in: int | None
    confirmed: bool = False
