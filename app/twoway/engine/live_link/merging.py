"""What one row from the live link does to the blotter's row."""

from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.bonds.levels import HIGHEST_YIELD, Basis, Level, format_level, plain
from twoway.domain.errors import InputError
from twoway.domain.quotes.columns import edit_row
from twoway.domain.quotes.dependence import check_real_and_nominal, curve_under, on_spread
from twoway.domain.quotes.rows import Row, with_level
from twoway.domain.terms import Side
from twoway.engine.outbound.staging import Staging
from twoway.engine.state.blotter import Blotter
from twoway.protocol.live_link import RowChange, SideChange
from twoway.sheets.values.listings import could_be_spread

_NEAR_SPREAD_BP = 25
_NEAR_PRICE = 5
_LEAST_WIDE_BP = Decimal(10)
_UNIT_SLIP = 30
"""A spread of at least `_LEAST_WIDE_BP` that shrinks by this factor in one write has more likely changed its unit."""


class RowMerger:
    """Takes a row whole or not at all. Live sides follow it, and no other side goes live. It has no state.

    Only what the link has changed is taken, as from a followed file. So a pricer that sends its whole range each second
    puts back neither a size that has filled nor a price that has backed off.
    """

    def __init__(self, blotter: Blotter, staging: Staging) -> None:
        self._blotter = blotter
        self._benchmarks = blotter.benchmarks
        self._linked = blotter.linked
        self._staging = staging

    def merge(self, old: Row, change: RowChange) -> list[str]:
        """Returns a note on each value that the desk has changed since the link first gave it. Raises InputError."""
        security, linked = old.bond.id, self._linked
        if change.benchmark and change.benchmark != old.benchmark:
            raise InputError(
                f"benchmark: The spread is over {change.benchmark}, and the row's benchmark is "
                f"{old.benchmark or 'blank'}. The link cannot change a benchmark."
            )
        sides = [(side, given) for side, given in ((Side.BUY, change.bid), (Side.SELL, change.offer)) if given]
        row, notes, repriced = self._benchmarks.caught_up(old) if old.benchmark else old, [], []
        for side, given in sides:
            if given.level or given.tier is not None:
                if self._has_new_price((security, side), given):
                    row = _with_prices(row, side, given)
                    repriced.append(side)
                elif given.level and (level := row.quote(side).level) != given.level:
                    shown = format_level(level, row.bond.in_32nds) if level else "blank"
                    notes.append(
                        f"The {side.quote_name} is as it was last sent, so it stays {shown}, where it has moved."
                    )
            if given.size is not None and not _has_size(row, side, given.size):
                if linked.last_sizes.get((security, side)) != given.size:
                    row = edit_row(row, f"{side.quote_name}_size", str(given.size))
                else:
                    notes.append(f"The {side.quote_name} size is as it was last sent, so the desk's own change stands.")
        if repriced:
            row = self._priced(old, row, repriced)
            if self._blotter.faults.pop(security, None):
                # The fault may be the other side's, and repricing the row finds it again.
                self._benchmarks.due[security] = None
        if row != old:
            self._blotter.resumable.note_loaded(old, row)
            self._staging.update(row)
        self._remember(security, sides)
        return notes

    def _has_new_price(self, key: tuple[str, Side], given: SideChange) -> bool:
        if given.level and given.level != self._linked.last_levels.get(key):
            return True
        return given.tier is not None and given.tier != self._linked.last_tiers.get(key)

    def _priced(self, old: Row, row: Row, sides: list[Side]) -> Row:
        if row.bond is not old.bond:
            raise InputError("A discount rate is only for a bond whose terms say that it is a Treasury bill.")
        rates = [side for side in sides if (level := row.quote(side).level) and level.basis is not Basis.PRICE]
        if not rates:
            return row
        if on_spread(row) and not on_spread(old):
            if cycle := self._benchmarks.cycle(row):
                raise InputError(cycle)
            check_real_and_nominal(row, self._blotter.rows.get)
        pricer = self._benchmarks.pricer(row)
        priced = pricer.priced_or_waiting if curve_under(row) else pricer.priced
        for side in rates:
            row = row.with_quote(side, priced(row.quote(side)))
        return row

    def _remember(self, security: str, sides: list[tuple[Side, SideChange]]) -> None:
        linked, levels, tiers = self._linked, set(), set()
        for side, given in sides:
            key = security, side
            if given.size is not None:
                linked.note_size(key, given.size)
            if given.level:
                levels.add(side)
                if linked.last_levels.pop(key, None) != given.level:
                    # The tier has moved with the level, so the same tier again is a change.
                    linked.last_tiers.pop(key, None)
                if not _is_no_quote(given.level):
                    linked.last_levels[key] = given.level
            if given.tier is not None:
                tiers.add(side)
                linked.last_tiers[key] = given.tier
        if levels or tiers:
            linked.note_given(security, levels, tiers)
            self._blotter.changed[security] = None


def _has_size(row: Row, side: Side, size: int | str) -> bool:
    if not side.buys and (row.offers_position or size == "pos"):
        return row.offers_position and size == "pos"
    return row.quote(side).full_size == size


def _with_prices(row: Row, side: Side, given: SideChange) -> Row:
    if level := given.level:
        if given.is_bare and level.basis is Basis.SPREAD:
            _check_spread(row, side, level.value, is_named=given.is_spread)
        elif given.is_bare and level.value:
            _check_notation(row, side, level.value)
        if given.tier is not None:
            row = row.with_quote(side, replace(row.quote(side), tier=None))
        row = with_level(row, side, None if _is_no_quote(level) else level)
    if given.tier is None:
        return row
    quote = row.quote(side)
    if quote.level is None and given.tier and not level:
        raise InputError(f"tier_{side.quote_name}: A tiered price needs a regular price on the same side.")
    if quote.level is None:
        return row
    # A tier moves with its price. With no old price, it stays as it was given when the level is priced.
    price = None if given.tier and quote.level.basis is not Basis.PRICE else quote.price
    return row.with_quote(side, replace(quote, tier=given.tier or None, price=price))


def _is_no_quote(level: Level) -> bool:
    return level.basis is Basis.PRICE and not level.value


def _check_notation(row: Row, side: Side, number: Decimal) -> None:
    """Raises InputError for a bare number that may be meant as the row is quoted, and not as a price.

    A spread of 98 is a likely price too, so the price band would not stop it.
    """
    quote = row.quote(side) if row.quote(side).level else row.quote(side.other)
    level, anchor, figure = quote.level, quote.price or row.reference, plain(number)
    is_far = anchor is not None and abs(number - anchor) > _NEAR_PRICE
    if level is None or level.basis is Basis.PRICE:
        if level is None and row.benchmark and could_be_spread(number) and (is_far or anchor is None):
            raise InputError(_doubt(side, figure, "with a benchmark", "bp", "spread"))
    elif level.basis is Basis.SPREAD:
        if could_be_spread(number) or is_far or abs(number - level.value) <= _NEAR_SPREAD_BP:
            raise InputError(_doubt(side, figure, "that is quoted by spread", "bp", "spread"))
    elif number < HIGHEST_YIELD:
        basis = level.basis.value
        raise InputError(_doubt(side, figure, f"that is quoted by {basis}", basis[0], basis))


def _check_spread(row: Row, side: Side, number: Decimal, *, is_named: bool) -> None:
    """Raises InputError for a bare number that may not be meant as basis points. `is_named` is by its column."""
    level, name, figure = row.quote(side).level or row.quote(side.other).level, side.quote_name, plain(number)
    if level is None or level.basis is not Basis.SPREAD or not number:
        if not is_named:
            # A model gives such a number for an error, or for a real yield.
            raise InputError(
                f"{name}: {figure} is no price. Write {figure}bp for a spread, {figure}y for a yield, or 0 for none."
            )
    elif abs(level.value) >= max(_LEAST_WIDE_BP, abs(number) * _UNIT_SLIP):
        raise InputError(
            f"{name}: {figure}, on a row at {format_level(level)}, could be in percent or a fraction. "
            f"Write the spread in basis points, and as {figure}bp if that is meant."
        )


def _doubt(side: Side, figure: str, kind: str, unit: str, meaning: str) -> str:
    return (
        f"{side.quote_name}: {figure}, on a row {kind}, could be a {meaning} or a price. "
        f"Write {figure}{unit} for a {meaning}, or ${figure} for a price."
    )
