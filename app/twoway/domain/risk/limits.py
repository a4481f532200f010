"""The desk's limits. Each check returns the reason for a refusal, with the value and the limit, or None."""

from decimal import Decimal
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import force_setattr

from twoway.domain.bonds.bond import FACE, Bond, principal
from twoway.domain.bonds.levels import MAX_PLACES, plain, price_in_full
from twoway.domain.errors import InputError
from twoway.domain.terms import Side, Terms

Count = Annotated[int, Meta(ge=1)]
Seconds = Annotated[float, Meta(gt=0, le=3600)]
Dollars = Annotated[float, Meta(gt=0, le=1e15)]
LARGEST_COUNT = 2**63 - 1
"""The largest whole number that TOML has, and that can be sent to another process."""
_DERIVED = -1


class Limits(Struct, frozen=True, forbid_unknown_fields=True):
    """Sizes are in bonds, and `price_band` in points. `max_value` and the last three are in dollars."""

    max_size: Count
    max_gross_size: Count
    price_band: Decimal
    messages_per_second: Count
    max_value: Count = _DERIVED
    max_long: Count = _DERIVED
    max_short: Annotated[int, Meta(ge=0)] = _DERIVED
    breaker_fills: Count = _DERIVED
    breaker_size: Count = _DERIVED
    breaker_rejects: Count = _DERIVED
    breaker_seconds: Seconds = 10
    ack_seconds: Seconds = 2
    retreat_seconds: Seconds | None = None
    kill_seconds: Seconds = 3
    benchmark_seconds: Annotated[float, Meta(gt=0)] = 900
    max_dv01: Dollars | None = None
    max_gross_value: Dollars | None = None
    max_loss: Dollars | None = None

    def __post_init__(self) -> None:
        if not (self.price_band.is_finite() and 0 < self.price_band <= 100):
            raise InputError(f"price_band must be above 0 and at most 100 points, not {self.price_band}")
        if len(self.price_band.as_tuple().digits) > 28 or self.price_band.adjusted() < -MAX_PLACES:
            raise InputError(f"price_band has too many decimal places: {self.price_band}")
        defaults = {
            "max_value": self.max_size * FACE * 2,
            "max_long": self.max_gross_size,
            "max_short": self.max_gross_size,
            "breaker_fills": max(50, self.messages_per_second // 10),
            "breaker_size": max(10 * self.max_size, self.max_gross_size // 10),
            "breaker_rejects": max(50, self.messages_per_second // 5),
        }
        for name, default in defaults.items():
            if getattr(self, name) == _DERIVED:
                force_setattr(self, name, min(default, LARGEST_COUNT))


def check_size_and_band(
    limits: Limits, bond: Bond, terms: Terms, reference: Decimal | None, index_ratio: Decimal | None = None
) -> str | None:
    """The limits on one quote or order taken alone. A TIPS's value is indexed, if its `index_ratio` is known."""
    size = terms.size
    if size > limits.max_size:
        return f"Size {size:,} is over max_size {limits.max_size:,}"
    if reference is None:
        return "No reference price to measure the band from"
    band, price, tier = limits.price_band, terms.price, terms.tier
    if price is not None and abs(price - reference) > band:
        return _outside_the_band("Price", price, band, bond, reference)
    if tier is not None and abs(tier - reference) > band:
        return _outside_the_band("Tiered price", tier, band, bond, reference)
    # A market order is valued at the top of the band, the most that it should cost.
    value = principal(size, reference + band if price is None else price if tier is None else max(price, tier))
    if index_ratio:
        value *= index_ratio
    if value > limits.max_value:
        return f"Value ${value:,.0f} is over max_value ${limits.max_value:,}"
    return None


def _outside_the_band(name: str, price: Decimal, band: Decimal, bond: Bond, reference: Decimal) -> str:
    shown, around = (price_in_full(each, bond.in_32nds) for each in (price, reference))
    return f"{name} {shown} is outside price_band {plain(band)} around {around}"


def check_denominations(bond: Bond, size: int) -> str | None:
    least, step = bond.denominations
    if size < least:
        return f"Size {size:,} is under the bond's min_size {least:,}"
    if (size - least) % step:
        return f"Size {size:,} does not fit the bond's size_step {step:,} from {least:,}"
    return None


def check_exposure(limits: Limits, side: Side, *, added: int, gross: int, position: int, working: int) -> str | None:
    """The limits on adding bonds to the `working` bonds already live or in flight on that side."""
    if gross + added > limits.max_gross_size:
        return f"Gross {gross + added:,} would be over max_gross_size {limits.max_gross_size:,}"
    reach = position * side.sign + working + added
    name, limit = ("long", limits.max_long) if side.buys else ("short", limits.max_short)
    if reach > limit:
        return f"{name.title()} {reach:,} would be over max_{name} {limit:,}"
    return None


def crosses(side: Side, price: Decimal, opposite: Decimal) -> bool:
    return price >= opposite if side.buys else price <= opposite
