"""A list of bonds as read from a file or the clipboard."""

from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.quotes.columns import ValueKind, columns_of
from twoway.domain.quotes.curve_offers import CurveOffer
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Side


class Inventory(Struct, frozen=True, gc=False):
    """Start-of-day holding in signed bonds, and its price if known."""

    size: int
    cost: Decimal | None = None


class Listing(Struct, frozen=True, gc=False, omit_defaults=True):
    """In a file with a row for each side, `sides` names those that this bond had a row for.

    `stated` are the terms that the row gives at their default values, such as a frequency of 2.
    """

    row: Row
    inventory: Inventory | None = None
    line: int = 0
    sides: tuple[str, ...] = ()
    stated: tuple[str, ...] = ()


class Rejection(Struct, frozen=True, gc=False):
    """A row that could not be read. `security` is its bond, if that much was readable."""

    line: int
    cause: str
    text: str = ""
    security: str | None = None

    def __str__(self) -> str:
        return f"Line {self.line}: {self.cause}"


class Sheet(Struct, frozen=True, gc=False):
    """`columns` names the canonical columns that the source gave, so that a merge leaves the others alone.

    `warnings` are doubts about the reading, which the trader must see. `curves` are those that its own file could give.
    `undated_calls` are the lines with a yield or spread that speak of a call, but give no date for it.
    """

    source: str
    listings: tuple[Listing, ...]
    rejections: tuple[Rejection, ...] = ()
    columns: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()
    curves: tuple[CurveOffer, ...] = ()
    undated_calls: tuple[int, ...] = ()

    @property
    def sides_priced(self) -> set[Side]:
        levels = {side: columns_of(ValueKind.LEVEL, ValueKind.RATE, side=side) for side in Side}
        return {side for side in Side if not self.columns.isdisjoint(levels[side])}

    @property
    def has_positions(self) -> bool:
        return any(listing.inventory for listing in self.listings)

    def without_positions(self) -> "Sheet":
        """The sheet as if it said nothing of what we hold, what it cost or when it was bought."""
        listings = tuple(map(_prices_of, self.listings))
        return replace(self, listings=listings, columns=self.columns - {"position", "cost", "purchase_date"})

    def __repr__(self) -> str:
        return f"Sheet({self.source!r}, {len(self.listings)} rows, {len(self.rejections)} rejected)"


def _prices_of(listing: Listing) -> Listing:
    return replace(listing, inventory=None, row=replace(listing.row, purchase_date=None))
