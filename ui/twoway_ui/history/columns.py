"""The columns of the list of fills."""

import time
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from operator import attrgetter

from twoway.domain.bonds.bond import Bond
from twoway.domain.history.context import GRACE_SECONDS, HORIZONS, Unknown
from twoway.domain.history.worth import MEASURES, ValuedTrade
from twoway.domain.positions.executions import Execution, Kind, Trade
from twoway_ui.common import words
from twoway_ui.common.panel import Bonds
from twoway_ui.common.theme import Tone
from twoway_ui.history.totals import MEASURE_NAMES, UNKNOWN, gain_tone, signed_dollars
from twoway_ui.tables.columns import RIGHT, Column, figure

_KINDS = {Kind.VOICE: "Voice", Kind.ADJUSTMENT: "Adjustment", Kind.OPENING: "Opening"}


def _state(trade: Trade) -> str:
    if trade.busted:
        return "✕ Cancelled" if trade.is_by_hand else "✕ Busted"
    return "▲ Corrected" if trade.corrected else _KINDS.get(trade.first.kind, "Fill")


def _state_tone(trade: Trade) -> Tone:
    return Tone.BAD if trade.busted else Tone.WARNING if trade.corrected else Tone.MUTED


def _figure_tone(trade: Trade) -> Tone:
    return Tone.VOID if trade.busted else Tone.PLAIN


def _cause(valued: ValuedTrade, measure: int) -> str:
    """Why a measure has no dollars. It is blank while its time is still to come."""
    if gain := valued.gain(measure):
        return "the index ratio is unknown" if gain.dollars is None else ""
    if why := valued.why_unknown(measure):
        return why.words
    if measure <= len(valued.context.later):
        return "the trade has no price"
    is_overdue = time.time() > valued.context.at + HORIZONS[measure - 1] + GRACE_SECONDS
    return Unknown.NOT_RUNNING.words if is_overdue else ""


def _settles(trade: Trade) -> str:
    return f"{day:%m/%d/%Y}" if (day := trade.current.settlement) else ""


def particulars(valued: ValuedTrade) -> str:
    """What the usual columns have no room for: the money, the book and the rule, and why a figure is unknown."""
    trade, now = valued.trade, valued.trade.current
    facts = {
        "Principal": words.money(now.principal),
        "Accrued": words.money(now.accrued),
        "Net money": words.money(now.net_money),
        "Settles": _settles(trade),
        "Book": valued.context.book,
        "Rule": trade.rule,
    }
    return " · ".join([*(f"{name} {text}" for name, text in facts.items() if text), *_unknowns(valued)])


def _unknowns(valued: ValuedTrade) -> list[str]:
    by_cause: dict[str, list[str]] = {}
    for measure, name in enumerate(() if valued.trade.busted else MEASURES):
        if cause := _cause(valued, measure):
            by_cause.setdefault(cause, []).append(name)
    return [f"{', '.join(names)} unknown: {cause}" for cause, names in by_cause.items()]


def _gain_column(valued: Callable[[Trade], ValuedTrade], measure: int) -> Column[Trade]:
    def dollars(trade: Trade) -> Decimal | None:
        return gain.dollars if (gain := valued(trade).gain(measure)) else None

    def text(trade: Trade) -> str:
        if trade.busted:
            return ""
        known = dollars(trade)
        return "…" if known is None and not _cause(valued(trade), measure) else signed_dollars(known)

    def tip(trade: Trade) -> str:
        each = valued(trade)
        if trade.busted:
            return "A busted trade is worth nothing"
        if cause := _cause(each, measure):
            return f"Unknown: {cause}"
        if (gain := each.gain(measure)) is None:
            return "Still to come"
        points, context = f"{gain.points:+.3f} points to other people's mid", each.context
        if not measure:
            return points
        if not context.benchmark:
            return f"{points}. The bond has no benchmark, so no move was taken off"
        return f"{points}, net of {context.later[measure - 1].move_bp:+.1f} bp in {context.benchmark}"

    title = f"{MEASURES[measure]} $"
    label = f"Mark-out at {MEASURES[measure]}, in dollars" if measure else "Edge to the mid, in dollars"
    return Column(MEASURE_NAMES[measure], title, 9, text, RIGHT, dollars, lambda t: gain_tone(dollars(t)), tip, label)


def fill_columns(bonds: Bonds, valued: Callable[[Trade], ValuedTrade]) -> list[Column[Trade]]:
    def bond(trade: Trade) -> Bond:
        """A bond that the desk no longer knows keeps the name that it had."""
        now = bonds(trade.first.security)
        return now if now.description or now.product else valued(trade).context.bond

    def price(trade: Trade, execution: Execution) -> str:
        return words.price(execution.price, bond(trade))

    def spread(trade: Trade) -> str:
        each = valued(trade)
        return words.spread(each.spread) or (UNKNOWN if each.context.benchmark else "")

    def step(trade: Trade, execution: Execution) -> str:
        shown = price(trade, execution) or "no price"
        terms = "" if execution.kind is Kind.BUST else f" {execution.size:,} at {shown}"
        day = "" if execution.day == trade.first.day else f"{execution.day:%m/%d} "
        return f"{day}{words.clock(execution.at.timestamp())} {execution.kind.value}{terms}"

    def history(separator: str) -> Callable[[Trade], str]:
        def text(trade: Trade) -> str:
            steps = [step(trade, execution) for execution in trade.history] if len(trade.history) > 1 else []
            return separator.join([*steps, *(execution.note for execution in trade.history if execution.note)])

        return text

    def cash(name: str, title: str, width: int) -> Column[Trade]:
        column = figure(name, title, width, attrgetter(f"current.{name}"), words.money, _figure_tone)
        return replace(column, hidden=True)

    def clock(trade: Trade) -> str:
        return words.clock(trade.first.at.timestamp())

    return [
        Column("date", "Date", 9, lambda t: f"{t.first.day:%m/%d/%y}", order=attrgetter("first.at"), tone=Tone.MUTED),
        Column("time", "Time", 10, clock, order=attrgetter("first.at"), tone=Tone.MUTED),
        Column("bond", "Bond", 22, lambda trade: bond(trade).name, tip=lambda trade: bond(trade).name, grows=True),
        Column("id", "ID", 12, attrgetter("first.security"), tone=Tone.MUTED, tip=attrgetter("first.security")),
        Column("side", "Side", 8, lambda t: t.first.side.past_tense, tone=lambda t: words.SIDE_TONE[t.first.side]),
        figure("size", "Size", 7, attrgetter("current.size"), words.size, _figure_tone),
        Column("price", "Price", 11, lambda t: price(t, t.current), RIGHT, attrgetter("current.price"), _figure_tone),
        figure("yield", "Yield", 7, lambda trade: valued(trade).percent, words.percent, _figure_tone),
        Column(
            "spread",
            "Spread",
            9,
            spread,
            RIGHT,
            lambda t: valued(t).spread,
            _figure_tone,
            lambda t: valued(t).context.benchmark,
        ),
        Column("contra", "Contra", 8, lambda trade: valued(trade).contra),
        *(_gain_column(valued, measure) for measure in range(len(MEASURES))),
        Column("state", "State", 12, _state, tone=_state_tone, tip=history("\n")),
        cash("principal", "Principal", 13),
        cash("accrued", "Accrued", 10),
        cash("net_money", "Net money", 13),
        Column("settles", "Settles", 12, _settles, order=attrgetter("current.settlement"), hidden=True),
        Column("book", "Book", 10, lambda trade: valued(trade).context.book, hidden=True),
        Column("rule", "Rule", 12, attrgetter("rule"), tip=attrgetter("rule"), hidden=True),
        Column("trader", "Trader", 10, lambda trade: valued(trade).trader, hidden=True),
        Column(
            "exec_id", "Exec ID", 31, attrgetter("exec_id"), tone=Tone.MUTED, tip=attrgetter("exec_id"), hidden=True
        ),
        Column("history", "History", 9, history(" → "), tone=Tone.WARNING, tip=history("\n")),
    ]
