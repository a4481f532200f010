"""A side that is wider, smaller or leaning shows the terms that go to the venue, and is edited at its normal ones."""

import dataclasses
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import TypeVar

from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.domain.terms import Side
from twoway.protocol.updates import RowView
from twoway_ui.common import words
from twoway_ui.tables.columns import Column

T = TypeVar("T")
MARK = "▽"


def as_quoted(view: RowView) -> RowView:
    """The view with the terms that are quoted in its row. It is only for painting: never save or edit that row."""
    if view.bid.quoted is None and view.offer.quoted is None:
        return view
    row = view.row
    for side, terms in ((Side.BUY, view.bid.quoted), (Side.SELL, view.offer.quoted)):
        quote = row.quote(side)
        if terms and terms.price and (level := quote.level):
            with suppress(InputError):
                level = level if terms.price == quote.price else view.pricer.level_at(level.basis, terms.price)
            row = row.with_quote(side, replace(quote, level=level, price=terms.price, size=terms.size, tier=terms.tier))
    return replace(view, row=row)


def as_normal(view: RowView) -> RowView:
    """The view as it would be with no side wider, smaller or leaning."""
    bid, offer = (replace(state, cautious=None, leaned=None) for state in (view.bid, view.offer))
    return replace(view, bid=bid, offer=offer)


def showing_quoted(column: Column[RowView]) -> Column[RowView]:
    def quoted(read: Callable[[RowView], T]) -> Callable[[RowView], T]:
        return lambda view: read(as_quoted(view))

    text, tone, tip = quoted(column.text), quoted(column.tone_of), quoted(column.tip or column.text)
    return dataclasses.replace(column, text=text, tone=tone, tip=tip, order=column.order and quoted(column.order))


def _lean_points(view: RowView) -> Decimal:
    leaned, upright = (view.bid.leaned, view.row.bid) if view.bid.leaned else (view.offer.leaned, view.row.offer)
    return leaned.price - upright.price if leaned and leaned.price and upright.price else Decimal(0)


def lean_mark(view: RowView) -> str:
    """Which way a standing lean has moved the prices, if it has."""
    points = _lean_points(view)
    return "↑" if points > 0 else "↓" if points else "↕"


def lean_note(view: RowView) -> str:
    """How far a standing lean has moved the prices, and from where."""
    if view.row.standing_lean is None or not (points := _lean_points(view)):
        return ""
    row = view.row
    levels = " / ".join(words.price(quote.price, row.bond) or "–" for quote in (row.bid, row.offer))
    return f"Leans {'up' if points > 0 else 'down'} {words.gap(abs(points), row.bond)} from {levels}"


def caution_note(view: RowView) -> str:
    """How the row is quoted, and what it goes back to."""
    cautions = {side: state.caution for side, state in ((Side.BUY, view.bid), (Side.SELL, view.offer)) if state.caution}
    if not cautions:
        return ""
    normal = [
        f"{side.quote_name} {terms.size:,} at {words.price(terms.price, view.row.bond)}"
        for side in cautions
        if (terms := view.row.terms(side))
    ]
    how = " / ".join(dict.fromkeys(map(str, cautions.values())))
    return f"{MARK} {how}. Normal: {', '.join(normal) or 'no price'}"
