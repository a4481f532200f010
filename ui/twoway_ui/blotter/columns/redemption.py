"""The columns for a bond's calls, the date that it is priced to, and a municipal's de minimis price."""

from datetime import date
from decimal import Decimal

from twoway.domain.bonds.de_minimis import de_minimis_price, is_below_de_minimis
from twoway.domain.bonds.redemptions import Redemption, all_calls, next_call, redemption_on
from twoway.domain.quotes.columns import as_text
from twoway.domain.terms import Side
from twoway.protocol.updates import RowView
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import RIGHT, Column

DE_MINIMIS_MARK = "DM"
_SHORT_NAMES = {Redemption.MATURITY: "Mat", Redemption.CALL: "Call", Redemption.PREREFUNDING: "Pre"}


def _priced_to(view: RowView) -> date | None:
    return view.pricer.priced_to(view.row)


def _priced_to_text(view: RowView) -> str:
    day = _priced_to(view)
    if day is None:
        return ""
    name = "Mat?" if view.row.origins.calls_unknown else _SHORT_NAMES[redemption_on(view.row.bond, day)]
    return f"{name} {day:%m/%d/%y}"


def _priced_to_tone(view: RowView) -> Tone:
    if view.row.origins.calls_unknown:
        return Tone.WARNING
    return Tone.MUTED if _priced_to(view) == view.row.bond.maturity else Tone.PLAIN


def _priced_to_tip(view: RowView) -> str:
    """The two sides may be priced to different dates."""
    if view.row.origins.calls_unknown:
        return "This bond's calls are not known, so its yields are to maturity. Ctrl+Shift+E edits its terms"
    pricer, bond = view.pricer, view.row.bond
    days = ((side, pricer.quote_priced_to(view.row.quote(side))) for side in Side)
    return "\n".join(
        f"The {side.quote_name} is priced to the {redemption_on(bond, day).value} on {day:%m/%d/%Y}"
        for side, day in days
        if day
    )


def _calls(view: RowView) -> str:
    return as_text(tuple(all_calls(view.row.bond)))


def _next_call_day(view: RowView) -> date | None:
    return call.day if (call := next_call(view.row.bond, view.settlement)) else None


def _has_unknown_calls(view: RowView) -> bool:
    return bool(view.row.origins.calls_unknown or view.row.bond.unread_call)


def _next_call(view: RowView) -> str:
    """A bond whose calls nobody has stated must not look like one that has none."""
    if day := _next_call_day(view):
        return words.day(day) + " P" * bool(view.row.bond.prerefunded_date)
    return "?" if _has_unknown_calls(view) else "–"


def call_in_words(view: RowView) -> str:
    unknown = "calls unknown" if _has_unknown_calls(view) else "no call"
    return words.call_terms(view.row.bond, view.settlement) or unknown


def _threshold(view: RowView) -> Decimal | None:
    return de_minimis_price(view.row.bond, view.settlement)


def bids_below_de_minimis(view: RowView) -> bool:
    return is_below_de_minimis(view.row.bond, view.row.bid.price, view.settlement)


def de_minimis_warning(view: RowView) -> str:
    if not bids_below_de_minimis(view):
        return ""
    threshold = words.price(_threshold(view), view.row.bond)
    return f"The bid is below the de minimis price, {threshold}, so a buyer's gain would be taxed as income"


def _de_minimis_text(view: RowView) -> str:
    price = words.price(_threshold(view), view.row.bond)
    return f"▼ {price}" if bids_below_de_minimis(view) else price


PRICED_TO: Column[RowView] = Column(
    "priced_to",
    "Priced to",
    13.5,
    _priced_to_text,
    RIGHT,
    _priced_to,
    _priced_to_tone,
    _priced_to_tip,
)
NEXT_CALL: Column[RowView] = Column(
    "next_call", "Call", 10.5, _next_call, order=_next_call_day, tip=call_in_words, label="Next call"
)
CALLS: Column[RowView] = Column("calls", "Calls", 30, _calls, tip=_calls)
DE_MINIMIS: Column[RowView] = Column(
    "de_minimis",
    "De minimis",
    11,
    _de_minimis_text,
    RIGHT,
    _threshold,
    lambda view: Tone.WARNING if bids_below_de_minimis(view) else Tone.MUTED,
    de_minimis_warning,
)
