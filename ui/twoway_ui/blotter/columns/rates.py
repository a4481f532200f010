"""The yield and spread columns. Their figures are worked out only when a cell is painted or sorted."""

from twoway.domain.bonds.levels import Basis
from twoway.domain.terms import Side, Status
from twoway.protocol.updates import RowView
from twoway_ui.blotter.columns.cautious import showing_quoted
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import RIGHT, Column

_HELD = (Status.LIVE, Status.PART_FILLED, Status.AMENDING)


def fixed_basis(view: RowView, side: Side) -> Basis | None:
    level = view.row.quote(side).level
    return level.basis if level else None


def _tone(view: RowView, side: Side) -> Tone:
    """A rate looks live only while the venue holds the price that it comes from."""
    state = view.bid if side is Side.BUY else view.offer
    if not state.status.at_risk:
        return Tone.STAGED
    held = state.status in _HELD and state.live is not None and state.live.price == view.row.quote(side).price
    return words.SIDE_TONE[side] if held else Tone.IN_FLIGHT


def _column(side: Side, basis: Basis, width: float, *as_typed: Basis) -> Column[RowView]:
    """`as_typed` are the kinds of level that this column shows exactly as the trader gave them."""

    def value(view: RowView) -> float | None:
        quote = view.row.quote(side)
        if quote.level is not None and quote.level.basis in as_typed:
            return float(quote.level.value)
        if basis is Basis.YIELD:
            return view.pricer.yield_of(quote)
        return None if view.benchmark_yield is None else view.pricer.spread_over(view.pricer.yield_of(quote))

    def text(view: RowView) -> str:
        if basis is Basis.YIELD:
            return words.percent(value(view))
        discount = fixed_basis(view, side) is Basis.DISCOUNT
        return f"{words.percent(value(view))}d" if discount else words.spread(value(view))

    column: Column[RowView] = Column(
        f"{side.quote_name}_{basis.value}",
        basis.value.title(),
        width,
        text,
        RIGHT,
        value,
        lambda view: _tone(view, side),
        tip=text,
        label=f"{side.quote_name.title()} {basis.value}",
        fixed=lambda view: fixed_basis(view, side) in as_typed,
    )
    return showing_quoted(column)


def yield_column(side: Side) -> Column[RowView]:
    return _column(side, Basis.YIELD, 7, Basis.YIELD)


def spread_column(side: Side) -> Column[RowView]:
    """A bill that is fixed at a discount rate shows that here, beside its investment rate."""
    return _column(side, Basis.SPREAD, 7.5, Basis.SPREAD, Basis.DISCOUNT)
