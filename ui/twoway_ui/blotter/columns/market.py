"""The blotter's columns for the venue's market, and for where our prices stand in it."""

from collections.abc import Callable
from decimal import Decimal

from twoway.domain.market.best_prices import Doubt, Standing, Top
from twoway.domain.terms import Side
from twoway.protocol.updates import MarketSide, RowView
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import RIGHT, Column

_NOTHING = MarketSide()
_STANDINGS = {
    Standing.BEST: ("▲", "Best", Tone.GOOD),
    Standing.TIED: ("=", "Tied", Tone.PLAIN),
    Standing.BEHIND: ("▼", "Behind", Tone.WARNING),
}
_DOUBTS = {
    Doubt.CONNECTING: "✕ No feed",
    Doubt.SNAPSHOT: "Unknown",
    Doubt.FETCHING: "Unknown",
    Doubt.LATE: "▲ Late",
}


def _of(view: RowView, side: Side) -> MarketSide:
    if view.market is None:
        return _NOTHING
    return view.market.bid if side is Side.BUY else view.market.offer


def _last(view: RowView) -> Top | None:
    return view.market.last if view.market else None


def _is_lost(view: RowView) -> bool:
    return view.market is not None and not view.market.current


def _yield(view: RowView, top: Top | None) -> float | None:
    """Our own yield is preferred to the venue's, so that equal prices in a row never show different yields."""
    if top is None:
        return None
    percent = view.pricer.yield_at(top.price)
    return top.percent if percent is None else percent


def _in_full(view: RowView, top: Top | None) -> str:
    if top is None:
        return ""
    rate = words.percent(_yield(view, top))
    return f"{top.size:,} at {words.price(top.price, view.row.bond)}{f' ({rate}%)' if rate else ''}"


def _tip(view: RowView, top: Top | None) -> str:
    if top and words.is_rounded(top.price, view.row.bond):
        return f"{_in_full(view, top)}, exactly {words.exact_price(top.price, view.row.bond)}"
    return _in_full(view, top)


def market_line(view: RowView) -> str:
    """The whole market in a few words, for a window too narrow for all of its columns."""
    tops = [_in_full(view, _of(view, side).best) for side in Side]
    name = "last heard" if view.market_doubt else "lost market" if _is_lost(view) else "market"
    parts = [f"{name} {' / '.join(top or '–' for top in tops)}"] if any(tops) else []
    if view.market_doubt:
        parts.insert(0, f"market unknown: {view.market_doubt.value}")
    if view.market and view.market.last and view.market.last_current:
        parts.append(f"last {_in_full(view, view.market.last)}")
    return " · ".join(parts)


def _standing(side: Side) -> Column[RowView]:
    name = side.quote_name

    def text(view: RowView) -> str:
        market = _of(view, side)
        if market.standing is None:
            if view.market_doubt:
                return _DOUBTS[view.market_doubt]
            return "✕ No feed" if _is_lost(view) else ""
        shape, word, _ = _STANDINGS[market.standing]
        return f"{shape} {words.gap(market.by, view.row.bond) if market.by else word}"

    def shape(view: RowView) -> str:
        if standing := _of(view, side).standing:
            return _STANDINGS[standing][0]
        return "?" if text(view) else ""

    def tone(view: RowView) -> Tone:
        standing = _of(view, side).standing
        if standing is None:
            return Tone.WARNING if view.market_doubt is Doubt.LATE else Tone.MUTED
        return _STANDINGS[standing][2] if getattr(view, name).status.at_risk else Tone.STAGED

    def lead(view: RowView) -> Decimal | None:
        market = _of(view, side)
        if market.standing is None:
            return None
        if market.standing is Standing.BEST:
            return market.by or Decimal("Infinity")
        return -(market.by or Decimal(0))

    def tip(view: RowView) -> str:
        market = _of(view, side)
        if market.standing is None:
            return view.market_doubt.words if view.market_doubt else ""
        verb = "is" if getattr(view, name).status.at_risk else "would be"
        by = f" by {words.full_price(market.by, view.row.bond)}" if market.by else ""
        return f"Our {name} {verb} {market.standing.value}{by}"

    label = f"Our {name} against the market"
    return Column(
        f"{name}_standing", "Standing", 10, text, order=lead, tone=tone, tip=tip, label=label,
        group="Market", brief=shape, brief_title="vs",
    )  # fmt: skip


def _figures(side: Side) -> list[Column[RowView]]:
    """One side's market size, yield and price columns, ordered from the outer edge towards the middle."""
    name = side.quote_name

    def column(
        suffix: str, title: str, width: float, value: Callable[[RowView, Top], Decimal | float | None],
        show: Callable[[RowView, Top], str], tone: Tone,
    ) -> Column[RowView]:  # fmt: skip
        return Column(
            f"market_{name}{suffix}",
            title,
            width,
            lambda view: show(view, top) if (top := _of(view, side).best) else "",
            RIGHT,
            lambda view: value(view, top) if (top := _of(view, side).best) else None,
            lambda view: Tone.VOID if _is_lost(view) else tone,
            lambda view: _tip(view, _of(view, side).best),
            label=f"Market {name}{suffix.replace('_', ' ')}",
            group="Market",
        )

    return [
        column("_size", "Size", 6.5, lambda _, top: top.size, lambda _, top: words.size(top.size), Tone.PLAIN),
        column("_yield", "Yield", 7, _yield, lambda view, top: words.percent(_yield(view, top)), Tone.PLAIN),
        column(
            "", name.title(), 10.5, lambda _, top: top.price, lambda view, top: words.price(top.price, view.row.bond),
            words.SIDE_TONE[side],
        ),
    ]  # fmt: skip


MARKET_COLUMNS: tuple[Column[RowView], ...] = (
    _standing(Side.BUY),
    *_figures(Side.BUY),
    *reversed(_figures(Side.SELL)),
    _standing(Side.SELL),
    Column(
        "last",
        "Last",
        10.5,
        lambda view: words.price(top.price, view.row.bond) if (top := _last(view)) else "",
        RIGHT,
        lambda view: top.price if (top := _last(view)) else None,
        lambda view: Tone.PLAIN if view.market and view.market.last_current else Tone.VOID,
        lambda view: _tip(view, _last(view)),
        label="Last trade",
        group="Market",
    ),
)
