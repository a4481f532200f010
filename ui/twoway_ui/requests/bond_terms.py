"""The terms of a request's bond, as columns and in words."""

from collections.abc import Callable
from datetime import date

from twoway.domain.bonds.levels import plain
from twoway.domain.bonds.ratings import counted_notch, notch_name
from twoway.domain.bonds.redemptions import next_call
from twoway.protocol.updates import RequestView
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import RIGHT, Column, figure


def _call_date(view: RequestView) -> date | None:
    call = next_call(view.pricer.bond, view.settlement)
    return call.day if call else None


def _call(view: RequestView) -> str:
    """A bond whose calls nobody has stated must not look like one that has none."""
    if view.bond is None:
        return ""
    return "?" if view.bond.unread_call else words.day(_call_date(view)) or ("?" if view.incomplete else "–")


def _call_in_words(view: RequestView) -> str:
    bond = view.pricer.bond
    is_known = view.bond is not None and not (bond.unread_call or view.incomplete)
    return words.call_terms(bond, view.settlement) or ("no call" if is_known else "")


def _notch(view: RequestView) -> int | None:
    return counted_notch(view.pricer.bond.rating)


def terms_in_words(view: RequestView) -> str:
    bond = view.pricer.bond
    parts = view.security, words.coupon_and_maturity(bond), _call_in_words(view), bond.rating, bond.state, bond.sector
    return ", ".join(filter(None, parts))


def term_columns(tone: Callable[[RequestView], Tone]) -> list[Column[RequestView]]:
    return [
        figure("coupon", "Cpn", 6, lambda v: v.pricer.bond.coupon, lambda c: "" if c is None else plain(c), tone),
        figure("maturity", "Maturity", 9.5, lambda view: view.pricer.bond.maturity, words.day, tone),
        Column("call", "Call", 9.5, _call, RIGHT, _call_date, tone, lambda v: _call_in_words(v) or v.incomplete),
        Column(
            "rating",
            "Rating",
            7.5,
            lambda view: view.pricer.bond.rating if (notch := _notch(view)) is None else notch_name(notch),
            order=_notch,
            tone=tone,
            tip=lambda view: view.pricer.bond.rating,
        ),
        figure("position", "Pos", 6, lambda view: view.position, words.signed, lambda v: words.sign_tone(v.position)),
    ]
