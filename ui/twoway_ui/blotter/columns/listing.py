"""How the blotter's columns look, and their order. A row's own columns are declared in `domain/quotes/columns.py`."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import Any

from twoway.domain.bonds.levels import Basis, plain
from twoway.domain.bonds.ratings import counted_notch, notch_name
from twoway.domain.quotes.after_fill import Reaction
from twoway.domain.quotes.columns import ROW_COLUMNS, ValueKind, as_text
from twoway.domain.quotes.rows import WHOLE_POSITION, Row
from twoway.domain.terms import Side, Status
from twoway.protocol.updates import RowView, SideView
from twoway_ui.blotter.columns.cautious import MARK, caution_note, lean_mark, lean_note, showing_quoted
from twoway_ui.blotter.columns.rates import fixed_basis, spread_column, yield_column
from twoway_ui.blotter.columns.redemption import (
    CALLS,
    DE_MINIMIS,
    DE_MINIMIS_MARK,
    NEXT_CALL,
    PRICED_TO,
    bids_below_de_minimis,
    de_minimis_warning,
)
from twoway_ui.blotter.columns.tracking import BOND_COLUMN, tracking_trouble
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import CENTRE, LEFT, RIGHT, Column

_SETTLED = (Status.LIVE, Status.PART_FILLED)
_QUOTE_FIELDS = {ValueKind.LEVEL: "price", ValueKind.SIZE: "size", ValueKind.PRICE: "tier"}
"""The field of `Quote`, and of `Terms`, that each kind of a side's column shows."""
_BRIEF = {
    status: f"{words.STATUS_SHAPE[status]} {word}"
    for status, word in ((Status.UNCONFIRMED, "Unconf."), (Status.PART_FILLED, "Part"), (Status.AMENDING, "Amend"))
}
AT_RISK = frozenset(status for status in Status if status.at_risk)


def note(view: RowView) -> str:
    """Why a side is not simply live: a refusal by the venue or a limit, old terms that are still live, or no price."""
    sides = " · ".join(filter(None, (_sides_note(view), caution_note(view), lean_note(view))))
    unpriced = "" if view.unpriced.rstrip(".") in sides else view.unpriced
    if unpriced.startswith(f"{sides}."):
        # The cause is the same, and comes with its remedy.
        sides = ""
    return " · ".join(filter(None, (sides, unpriced, tracking_trouble(view))))


def _sides_note(view: RowView) -> str:
    bid, offer = _side_note(view, Side.BUY, view.bid), _side_note(view, Side.SELL, view.offer)
    if bid == offer:
        return bid
    notes = [f"{name}: {text}" for name, text in (("Bid", bid), ("Offer", offer)) if text]
    if words.STATUS_RANK[view.offer.status] < words.STATUS_RANK[view.bid.status]:
        notes.reverse()
    return " · ".join(notes)


def note_tone(view: RowView) -> Tone:
    tone = words.STATUS_TONE[min(view.bid.status, view.offer.status, key=words.STATUS_RANK.__getitem__)]
    if tone in (Tone.ALARM, Tone.BAD):
        return Tone.BAD
    return Tone.WARNING if tone is Tone.WARNING or view.unpriced or tracking_trouble(view) else Tone.MUTED


def _side_note(view: RowView, side: Side, state: SideView) -> str:
    live = state.live
    if live is None or state.status not in AT_RISK or live == (state.quoted or view.row.terms(side)):
        return state.reason
    standing = f"{live.size:,} at {words.price(live.price, view.row.bond)} still live"
    return f"{standing}. {state.reason}" if state.reason else standing


def _status(side: Side) -> Column[RowView]:
    name = side.quote_name
    state: Callable[[RowView], SideView] = attrgetter(name)

    def text(view: RowView) -> str:
        status = state(view).status
        if status in _SETTLED and state(view).caution:
            return f"{MARK} {status.value}"
        if view.row.standing_lean and (status in _SETTLED or (status is Status.STAGED and view.row.terms(side))):
            return f"{words.STATUS_TEXT[status]} {lean_mark(view)}"
        if status is not Status.STAGED or view.row.terms(side) is not None:
            return words.STATUS_TEXT[status]
        quote = view.row.quote(side)
        return f"{words.STATUS_SHAPE[status]} No price" if quote.level and quote.price is None else ""

    return Column(
        f"{name}_status",
        "Status",
        15,
        text,
        order=lambda view: words.STATUS_RANK[state(view).status],
        tone=lambda view: words.STATUS_TONE[state(view).status],
        tip=lambda view: _side_note(view, side, state(view)),
        label=f"{name.title()} status",
        widest=words.STATUS_TEXT[Status.UNCONFIRMED],
        brief_width=11,
        brief=lambda view: _BRIEF.get(state(view).status) or text(view),
    )


def _term(name: str, title: str, label: str, width: float) -> Column[RowView]:
    """A side's price, size or tier, which looks live only while the venue holds that very value."""
    declared = ROW_COLUMNS[name]
    side, field = declared.side, _QUOTE_FIELDS[declared.kind]
    assert side is not None
    state: Callable[[RowView], SideView] = attrgetter(side.quote_name)
    wanted: Callable[[RowView], Any] = attrgetter(f"row.{side.quote_name}.{field}")
    live_tone = Tone.PLAIN if field == "size" else words.LIVE_TONE[side] if field == "price" else words.SIDE_TONE[side]

    def value(view: RowView) -> Any:
        # A cleared cell keeps showing the old value for as long as the venue may still hold it.
        now = state(view)
        return wanted(view) or (getattr(now.live, field) if now.live and now.status in AT_RISK else None)

    def text(view: RowView) -> str:
        return words.size(value(view) or 0) if field == "size" else words.price(value(view), view.row.bond)

    def tone(view: RowView) -> Tone:
        now = state(view)
        if now.status not in AT_RISK:
            return Tone.STAGED
        held = now.live is not None and getattr(now.live, field) == wanted(view)
        return live_tone if held and (now.status in _SETTLED or now.status is Status.AMENDING) else Tone.IN_FLIGHT

    def fixed(view: RowView) -> bool:
        return field == "price" and fixed_basis(view, side) is Basis.PRICE

    def tip(view: RowView) -> str:
        return text(view) if field == "size" else words.full_price(value(view), view.row.bond)

    return showing_quoted(Column(name, title, width, text, RIGHT, value, tone, tip, label, fixed=fixed))


def _marked_as_position(size: Column[RowView]) -> Column[RowView]:
    def text(view: RowView) -> str:
        return f"{WHOLE_POSITION} {size.text(view)}".strip() if view.row.offers_position else size.text(view)

    def brief(view: RowView) -> str:
        return text(view).replace(WHOLE_POSITION, WHOLE_POSITION[0])

    return replace(size, text=text, tip=text, brief=brief, widest=f"{WHOLE_POSITION} 000")


def _marked_below_de_minimis(bid: Column[RowView]) -> Column[RowView]:
    """The mark is a word, since the cell's colour already says whether the price is live."""
    return replace(
        bid,
        text=lambda view: f"{DE_MINIMIS_MARK} {bid.text(view)}" if bids_below_de_minimis(view) else bid.text(view),
        tip=lambda view: de_minimis_warning(view) or (bid.tip or bid.text)(view),
    )


def _notch(view: RowView) -> int | None:
    return counted_notch(view.row.bond.rating)


def _rating_tip(view: RowView) -> str:
    notch = _notch(view)
    return "Counts as unrated" if notch is None else f"Counts as {notch_name(notch)}"


def tick_text(row: Row) -> str:
    step = row.step
    return f"1/{int(1 / step)}" if row.bond.in_32nds and step < 1 and 1 % step == 0 else plain(step)


def _declared_column(name: str, title: str, width: float, **look: Any) -> Column[RowView]:
    """One of `ROW_COLUMNS`. Its kind of value decides how it is shown and sorted."""
    declared = ROW_COLUMNS[name]
    value: Callable[[RowView], Any] = attrgetter(f"row.{declared.path}")
    texts: dict[ValueKind, Callable[[RowView], str]] = {
        ValueKind.TEXT: value,
        ValueKind.FLAG: lambda view: "yes" if value(view) else "",
        ValueKind.DATE: lambda view: f"{day:%m/%d/%Y}" if (day := value(view)) else "",
        ValueKind.PRICE: lambda view: words.price(value(view), view.row.bond),
    }
    text = texts.get(declared.kind, lambda view: as_text(value(view)))
    if declared.kind is ValueKind.DATE:
        return Column(name, title, width, text, RIGHT, value, brief=lambda view: words.day(value(view)), **look)
    if declared.is_figure:
        return Column(name, title, width, text, RIGHT, value, **look)
    return Column(name, title, width, text, CENTRE if declared.kind is ValueKind.FLAG else LEFT, **look)


def _grouped(group: str, *columns: Column[RowView]) -> list[Column[RowView]]:
    return [replace(column, group=group) for column in columns]


BOND_COLUMNS = _grouped(
    "Bond",
    BOND_COLUMN,
    _declared_column("id", "ID", 12.5, tone=Tone.MUTED, tip=lambda view: view.row.id),
    _declared_column("group", "Group", 14, tone=Tone.MUTED, tip=attrgetter("row.group")),
    _declared_column("product", "Product", 12),
    _declared_column("coupon", "Cpn", 6, label="Coupon"),
    _declared_column("maturity", "Maturity", 10.5),
    NEXT_CALL,
    PRICED_TO,
    CALLS,
    _declared_column("prerefunded_date", "Pre-refunded", 13),
    DE_MINIMIS,
    _declared_column("book", "Book", 9.5, tip=attrgetter("row.book")),
    _declared_column("state", "State", 6.5),
    replace(_declared_column("rating", "Rating", 10, tip=_rating_tip), order=_notch),
    _declared_column("sector", "Sector", 14, tip=attrgetter("row.bond.sector")),
    _declared_column("purchase_date", "Purchased", 12, label="Purchase date"),
    Column(
        "position",
        "Pos",
        7,
        lambda view: words.signed(view.position),
        RIGHT,
        attrgetter("position"),
        lambda view: words.sign_tone(view.position),
        label="Position",
    ),
)
QUOTE_COLUMNS = [
    *_grouped(
        "Our bid",
        _status(Side.BUY),
        _term("tier_bid", "Tier", "Tiered bid", 10.5),
        spread_column(Side.BUY),
        yield_column(Side.BUY),
        _term("bid_size", "Size", "Bid size", 6),
        _marked_below_de_minimis(_term("bid", "Bid", "Bid", 12)),
    ),
    *_grouped(
        "Our offer",
        _term("offer", "Offer", "Offer", 11),
        _marked_as_position(_term("offer_size", "Size", "Offer size", 9.5)),
        yield_column(Side.SELL),
        spread_column(Side.SELL),
        _term("tier_offer", "Tier", "Tiered offer", 10.5),
        _status(Side.SELL),
    ),
    *_grouped(
        "Both",
        Column("aon", "AON", 5, lambda view: "AON" * view.row.aon, CENTRE, label="All-or-none", widest="AON"),
        _declared_column("reference", "Reference", 11),
        Column(
            "tick",
            "Tick",
            6.5,
            lambda view: tick_text(view.row),
            RIGHT,
            attrgetter("row.step"),
            lambda view: Tone.PLAIN if view.row.tick else Tone.MUTED,
        ),
        _declared_column("benchmark", "Benchmark", 15),
        _declared_column("curve_point", "Curve point", 12),
        _declared_column("track", "Track", 9),
        _declared_column(
            "after_fill",
            "After a fill",
            12,
            tone=lambda view: Tone.MUTED if view.row.after_fill.reaction is Reaction.LEAVE else Tone.PLAIN,
        ),
        _declared_column("long_only", "Long only", 10, label="Never offer more than we hold"),
        _declared_column("standing_lean", "Standing lean", 20),
        _declared_column("rfo", "RFO", 6, label="May answer requests for orders"),
    ),
]
NOTE: Column[RowView] = Column("note", "Note", 6, note, tone=note_tone, tip=note, sign="✱")
