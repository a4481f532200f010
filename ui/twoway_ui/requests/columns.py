"""The columns of the table of requests for orders."""

import time
from math import ceil
from operator import attrgetter

from twoway.domain.rules.misses import Miss, missed_by
from twoway.domain.terms import Status, Terms
from twoway.protocol.updates import RequestView, Result
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.requests.bond_terms import term_columns, terms_in_words
from twoway_ui.tables.columns import RIGHT, Column, figure

_RESULTS = {
    Result.OPEN: ("◆", Tone.WARNING),
    Result.ANSWERED: ("●", Tone.GOOD),
    Result.TRADED: ("✓", Tone.GOOD),
    Result.EXPIRED: ("–", Tone.MUTED),
    Result.WITHDRAWN: ("–", Tone.MUTED),
    Result.REJECTED: ("✕", Tone.BAD),
    Result.UNANSWERED: ("○", Tone.MUTED),
}
_UNSETTLED = (Status.PENDING, Status.AMENDING, Status.PULLING, Status.UNCONFIRMED)


def is_out(view: RequestView) -> bool:
    """Whether the venue holds, or may hold, an answer of ours."""
    return view.status is not None and view.status.at_risk


def is_running(view: RequestView) -> bool:
    return view.result is Result.OPEN or is_out(view)


def _countdown(view: RequestView) -> str:
    now = time.time()
    if not is_running(view) or now >= view.firm_until:
        return ""
    if now < view.collect_until:
        return f"◔ {ceil(view.collect_until - now)} s collect"
    return f"● {ceil(view.firm_until - now)} s firm"


def _outcome(view: RequestView) -> str:
    if view.status is not None and view.status in _UNSETTLED:
        return words.STATUS_TEXT[view.status]
    return f"{_RESULTS[view.result][0]} {view.result.value} {words.size(view.filled)}".rstrip()


def _outcome_tone(view: RequestView) -> Tone:
    if view.status is not None and view.status in _UNSETTLED:
        return words.STATUS_TONE[view.status]
    return _RESULTS[view.result][1]


def _terms(view: RequestView) -> Terms | None:
    return view.suggested if view.result is Result.OPEN else view.answer


def _name(view: RequestView) -> str:
    """The coupon and maturity have columns of their own."""
    bond = view.pricer.bond
    return words.split_terms(bond.name)[0] if bond.maturity else bond.name


def _shown(terms: Terms | None, view: RequestView) -> str:
    return f"{terms.size:,} at {words.price(terms.price, view.pricer.bond)}" if terms else ""


def _price_tone(view: RequestView) -> Tone:
    if view.result is Result.OPEN:
        return Tone.STAGED
    if view.status in _UNSETTLED:
        return Tone.IN_FLIGHT
    if is_out(view):
        return words.LIVE_TONE[view.side]
    return Tone.PLAIN if view.filled else Tone.MUTED


def _yield(view: RequestView) -> float | None:
    return view.pricer.yield_at(terms.price) if (terms := _terms(view)) else None


def _note(view: RequestView) -> str:
    """The reason comes before the rule, since the end of a long note is cut off."""
    return " · ".join(filter(None, ("Summons" if view.summon else "", view.reason, view.rule)))


def _fading(view: RequestView) -> Tone:
    return Tone.PLAIN if is_running(view) or view.filled else Tone.MUTED


def _miss(view: RequestView) -> Miss | None:
    if view.traded_at is None or view.answer is None or view.answer.price is None or view.filled:
        return None
    return missed_by(view.pricer, view.side, view.answer.price, view.traded_at)


def _traded(view: RequestView) -> str:
    price, miss = words.price(view.traded_at, view.pricer.bond), _miss(view)
    if price and view.filled:
        return f"{price} ours"
    if miss is None:
        return price
    return f"{price} {'−' if miss.points > 0 else '+'}{abs(miss.points):.3f}" if miss.points else f"{price} tied"


def _traded_in_words(view: RequestView) -> str:
    if view.traded_at is None:
        return ""
    said, miss = f"Traded at {words.price(view.traded_at, view.pricer.bond)}", _miss(view)
    if miss is None:
        return f"{said} with us" if view.filled else said
    if not miss.points:
        return f"{said}, which was our price too"
    in_yield = "" if miss.bp is None else f" ({abs(miss.bp):.1f} bp)"
    gap = words.gap(abs(miss.points), view.pricer.bond)
    return f"{said}: our {view.side.quote_name} was {gap}{in_yield} {'behind' if miss.points > 0 else 'better'}"


def detail(view: RequestView) -> str:
    """What the row may have had to cut short."""
    rule = f"Rule: {view.rule}" if view.rule else ""
    percent = "" if (rate := _yield(view)) is None else f"Yield {words.percent(rate)}"
    parts = view.reason, _traded_in_words(view), rule, percent, _name(view), terms_in_words(view)
    return " · ".join(filter(None, parts))


REQUEST_COLUMNS: list[Column[RequestView]] = [
    Column("time", "Time", 9.5, lambda v: words.clock(v.at), order=attrgetter("at"), tone=Tone.MUTED, hidden=True),
    Column("bond", "Bond", 17, _name, tone=_fading, tip=lambda view: view.pricer.bond.name, grows=True),
    Column("id", "ID", 12, attrgetter("security"), tone=Tone.MUTED, hidden=True),
    *term_columns(_fading),
    Column("side", "We", 5.5, lambda view: view.side.quote_name.title(), tone=lambda v: words.SIDE_TONE[v.side]),
    figure("size", "Size", 6, attrgetter("size"), words.size, _fading),
    Column(
        "left",
        "Time left",
        11.5,
        _countdown,
        order=lambda view: view.collect_until if is_running(view) else None,
        tone=lambda view: Tone.WARNING if time.time() < view.collect_until else Tone.PLAIN,
    ),
    Column(
        "price",
        "Answer",
        17.5,
        lambda view: _shown(_terms(view), view),
        RIGHT,
        lambda view: terms.price if (terms := _terms(view)) else None,
        _price_tone,
        lambda view: f"Suggested: {_shown(view.suggested, view)}" if view.suggested else "",
        label="The suggested answer, or ours once it is sent",
    ),
    figure("yield", "Yield", 7, _yield, words.percent, _fading),
    Column("outcome", "Outcome", 15, _outcome, tone=_outcome_tone),
    Column(
        "traded",
        "Traded at",
        15,
        _traded,
        RIGHT,
        attrgetter("traded_at"),
        lambda view: Tone.GOOD if view.filled else Tone.MUTED,
        _traded_in_words,
        label="Where the bond traded, and by how much our answer was behind (−) or better (+)",
    ),
    Column("request_id", "Request ID", 31, attrgetter("id"), tone=Tone.MUTED, hidden=True),
    Column(
        "note",
        "Rule, or why not",
        16,
        _note,
        tone=lambda view: Tone.BAD if view.result is Result.REJECTED else _fading(view),
        tip=_note,
    ),
]
