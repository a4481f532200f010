"""The limits in force: for each key, the tighter of the firm's value and the profile's."""

from collections.abc import Mapping
from decimal import Decimal
from enum import Enum

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.bonds.levels import plain
from twoway.domain.risk.limits import Limits

LimitValue = int | float | Decimal
_TIGHTER_WHEN_HIGHER = frozenset({"breaker_seconds"})
"""A longer window counts more fills against the same limit. Every other key is tighter when it is lower."""
_IN_DOLLARS = frozenset({"max_value", "max_dv01", "max_gross_value", "max_loss"})


class Owner(Enum):
    PROFILE = "profile"
    FIRM = "firm"


class LimitInForce(Struct, frozen=True, gc=False):
    """One key of `[limits]`, with what the `firm` and the `profile` each give for it. None is no limit."""

    key: str
    firm: LimitValue | None
    profile: LimitValue | None

    @property
    def owner(self) -> Owner:
        """Whose value applies. If they are the same, it is the firm's."""
        is_profiles = self.firm is None or is_tighter(self.key, self.profile, self.firm)
        return Owner.PROFILE if is_profiles else Owner.FIRM

    @property
    def value(self) -> LimitValue | None:
        return self.firm if self.owner is Owner.FIRM else self.profile


def is_tighter(key: str, value: LimitValue | None, than: LimitValue | None) -> bool:
    if value is None or than is None:
        return value is not None
    return value > than if key in _TIGHTER_WHEN_HIGHER else value < than


def compare_limits(profile: Limits, firm: Mapping[str, LimitValue]) -> tuple[LimitInForce, ...]:
    return tuple(LimitInForce(key, firm.get(key), getattr(profile, key)) for key in Limits.__struct_fields__)


def tightened(profile: Limits, firm: Mapping[str, LimitValue]) -> Limits:
    return replace(profile, **{each.key: each.value for each in compare_limits(profile, firm)})


def limit_text(key: str, value: LimitValue | None) -> str:
    """Such as $50,000, 2.5 or none. Two values that differ never read the same."""
    if value is None:
        return "none"
    digits = plain(value) if isinstance(value, Decimal) else f"{value:,}".removesuffix(".0")
    if key not in _IN_DOLLARS:
        return digits
    return f"${digits}0" if digits[-2:-1] == "." else f"${digits}"
