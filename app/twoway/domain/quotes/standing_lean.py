"""A lean by position that stays on a row, as it is written. `moves.leaned` gives the prices."""

import re
from decimal import Decimal

from msgspec import Struct

from twoway.domain.bonds.levels import Basis, plain
from twoway.domain.bonds.sizes import parse_size
from twoway.domain.errors import InputError
from twoway.domain.quotes.amounts import parse_amount, written_unit

_WRITTEN = re.compile(r"(?P<step>.+) per (?P<bonds>\S+) max (?P<most>\d{1,3})", re.ASCII)


class StandingLean(Struct, frozen=True, gc=False):
    """A tick for every `bonds_a_tick` held, up to `most_ticks`. A tick is the row's own, or a `step` in `basis`."""

    bonds_a_tick: int
    most_ticks: int
    step: Decimal | None = None
    basis: Basis = Basis.PRICE

    @property
    def written_step(self) -> str:
        return "tick" if self.step is None else plain(self.step) + ("pt" if self.basis is Basis.PRICE else "bp")

    def __str__(self) -> str:
        return f"{self.written_step} per {self.bonds_a_tick} max {self.most_ticks}"


def parse_standing_lean(text: str) -> StandingLean | None:
    """From `tick per 25 max 5`, `1bp per 100m max 3` or `0.05pt per 25 max 5`. A blank, or at most 0 ticks, is none."""
    words = " ".join(text.lower().split())
    if words in ("", "none", "no", "off"):
        return None
    parts = _WRITTEN.fullmatch(words)
    if parts is None or not (bonds := parse_size(parts["bonds"])):
        raise InputError(f"{text.strip()} is not a standing lean. Write tick per 25 max 5, or 1bp per 25 max 5.")
    if not (most := int(parts["most"])):
        return None
    if parts["step"] in ("tick", "1 tick"):
        return StandingLean(bonds, most)
    if (basis := written_unit(parts["step"])) is None:
        raise InputError(f"The lean's step, {parts['step']}, has no unit. Write tick, 1bp or 0.05pt.")
    if not (step := parse_amount(parts["step"], basis)):
        raise InputError("A lean's step must be above zero.")
    return StandingLean(bonds, most, step, basis)
