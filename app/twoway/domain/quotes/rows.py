"""A blotter row as the trader staged it. Its columns, and how each is edited, are in `columns.py`."""

from datetime import date
from decimal import Decimal
from enum import Enum

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.bonds.bond import Bond, CouponType, Product
from twoway.domain.bonds.levels import (
    MAX_PRICE,
    Basis,
    Level,
    format_price,
    parse_price,
)
from twoway.domain.errors import InputError
from twoway.domain.quotes.after_fill import AfterFill
from twoway.domain.quotes.standing_lean import StandingLean
from twoway.domain.terms import Side, Terms

WHOLE_POSITION = "pos"
"""The offer size that stands for whatever we hold."""
_PRICE = Basis.PRICE
_BUY, _SELL = Side.BUY, Side.SELL


class Quote(Struct, frozen=True, gc=False, array_like=True):
    """One side of a row.

    `full_size` is the size that the trader last set, and `size` is how much of it is still open.
    """

    level: Level | None = None
    price: Decimal | None = None
    size: int = 0
    full_size: int = 0
    tier: Decimal | None = None

    def at(self, level: Level, price: Decimal) -> "Quote":
        """This quote at a new price. The tiered price moves by the same amount."""
        tier = self.tier
        if tier is not None and self.price is not None:
            tier = check_price(tier + price - self.price)
        return Quote(level, price, self.size, self.full_size, tier)

    @property
    def has_loose_tier(self) -> bool:
        """Whether the tier has no price to move with yet. It stays as written until the level is first priced."""
        return self.tier is not None and self.price is None

    def most_aggressive(self, side: Side) -> Decimal | None:
        return Terms(self.price, self.size, self.tier).most_aggressive(side)

    def sized(self, size: int) -> "Quote":
        return Quote(self.level, self.price, size, size, self.tier)

    def after_fill(self, size: int) -> "Quote":
        """This quote after a fill of `size`. A side that is fully filled is staged again at its full size."""
        return replace(self, size=self.size - size if size < self.size else self.full_size)


class Track(Enum):
    """Whose prices a bond gives to the rows that are priced over it, in place of our own."""

    MARKET = "market"


class TermOrigins(Struct, frozen=True, gc=False, omit_defaults=True):
    """Whose a row's terms are, by name. Any other that has a value is its sheet's. `term_origins.py` has the rules.

    `master` are the security master's, and may include the reference. `stated` are those that the sheet gave at the
    value which they would have had anyway, such as a frequency of 2, and which the master must therefore leave alone.
    `calls_unknown` says that the maturity is the master's, and that nobody has said whether the bond has a call.
    """

    master: tuple[str, ...] = ()
    typed: tuple[str, ...] = ()
    stated: tuple[str, ...] = ()
    calls_unknown: bool = False


class Row(Struct, frozen=True, gc=False, omit_defaults=True):
    """A bond with its two sides and its settings.

    A `long_only` row never offers more than we hold. `bid_lean` and `offer_lean` are the points by which leaning
    against the position has moved each side. `benchmark` is a bond's identifier, a curve or a point of one, and
    `curve_point` is the curve or point that this bond gives its yield to.

    A row that `offers_position` has no offer size of its own, and its levels do not include its `standing_lean`. Both
    are worked out from the position whenever a side is sent.
    """

    bond: Bond
    bid: Quote = Quote()
    offer: Quote = Quote()
    aon: bool = False
    rfo: bool = False
    benchmark: str | None = None
    reference: Decimal | None = None
    tick: Decimal | None = None
    group: str = ""
    after_fill: AfterFill = AfterFill()
    long_only: bool = False
    bid_lean: Decimal = Decimal(0)
    offer_lean: Decimal = Decimal(0)
    book: str = ""
    purchase_date: date | None = None
    curve_point: str | None = None
    track: Track | None = None
    origins: TermOrigins = TermOrigins()
    offers_position: bool = False
    standing_lean: StandingLean | None = None

    @property
    def id(self) -> str:
        return self.bond.id

    @property
    def step(self) -> Decimal:
        return self.tick or self.bond.default_tick

    @property
    def sells_only_held(self) -> bool:
        return self.long_only or self.offers_position

    @property
    def mid(self) -> Decimal | None:
        """Halfway between our two prices or, if there is only one, that price."""
        bid, offer = self.bid.price, self.offer.price
        return round((bid + offer) / 2, 8) if bid and offer else bid or offer

    @property
    def is_crossed(self) -> bool:
        """Whether its bid, regular or tiered, is at or above its offer, whatever their sizes."""
        bid, offer = self.bid.most_aggressive(_BUY), self.offer.most_aggressive(_SELL)
        return bid is not None and offer is not None and bid >= offer

    def quote(self, side: Side) -> Quote:
        return self.bid if side.buys else self.offer

    def with_quote(self, side: Side, quote: Quote) -> "Row":
        return replace(self, bid=quote) if side.buys else replace(self, offer=quote)

    def terms(self, side: Side) -> Terms | None:
        """What sending this side would put on the venue, if it has both a price and a size."""
        quote = self.bid if side.buys else self.offer
        if quote.price is None or not quote.size:
            return None
        return Terms(quote.price, quote.size, quote.tier, self.aon)


def check_price(price: Decimal) -> Decimal:
    if not 0 < price < MAX_PRICE:
        raise InputError(f"That would move a price to {format_price(price)}.")
    return price


def means_whole_position(text: str) -> bool:
    return text.strip().lower() in (WHOLE_POSITION, "position")


def parse_flag(text: str) -> bool:
    word = text.strip().lower()
    if word not in ("yes", "y", "true", "1", "x", "no", "n", "false", "0", ""):
        raise InputError(f"{text.strip()} is neither yes nor no.")
    return word in ("yes", "y", "true", "1", "x")


def parse_track(text: str) -> Track | None:
    try:
        return Track.MARKET if text.strip().lower() == Track.MARKET.value or parse_flag(text) else None
    except InputError:
        raise InputError(f"{text.strip()} cannot be tracked. Write market, or leave it blank.") from None


def optional_price(text: str) -> Decimal | None:
    return (parse_price(text) or None) if text.strip() else None


def with_level(row: Row, side: Side, level: Level | None) -> Row:
    """Set a side's level. A yield, discount rate or spread leaves the old price in place until `Pricer.priced` runs."""
    quote, bond = row.quote(side), row.bond
    # The trader gave this level, so it includes no lean for the next lean to take off.
    if row.bid_lean or row.offer_lean:
        row = replace(row, bid_lean=Decimal(0)) if side.buys else replace(row, offer_lean=Decimal(0))
    if level is None:
        return row.with_quote(side, Quote(None, None, quote.size, quote.full_size))
    if level.basis is _PRICE:
        return row.with_quote(side, quote.at(level, level.value))
    if level.basis is Basis.DISCOUNT and bond.coupon is None and bond.coupon_type is CouponType.FIXED:
        # Only a bill is quoted at a discount.
        row = replace(row, bond=replace(bond, coupon_type=CouponType.ZERO, product=bond.product or Product.GOVERNMENT))
    return row.with_quote(side, replace(quote, level=level))


def has_a_rate(row: Row) -> bool:
    """Whether a side is quoted by yield, spread or discount rate, so that its price rests on the bond's terms."""
    bid, offer = row.bid.level, row.offer.level
    return (bid is not None and bid.basis is not _PRICE) or (offer is not None and offer.basis is not _PRICE)


def without_rates(row: Row) -> Row:
    """The row with only those levels that are prices."""
    for side in Side:
        if (level := row.quote(side).level) and level.basis is not Basis.PRICE:
            row = with_level(row, side, None)
    return row
