"""Reads the trades of some days from the journal, each as it now stands and with its context."""

import contextlib
from collections.abc import Collection, Sequence
from datetime import date, timedelta

import msgspec
from msgspec.structs import replace

from twoway.domain.bonds.bond import Bond
from twoway.domain.history.assembly import assemble
from twoway.domain.history.context import FORMAT, TradeContext, TradeKey, state_prefix
from twoway.domain.history.period import Period
from twoway.domain.history.worth import ValuedTrade, bare_context, value_trade
from twoway.domain.positions.executions import Execution, Trade
from twoway.domain.positions.indexation import STATE_KEY, Indexation
from twoway.domain.quotes.rows import Row
from twoway.journal.reader import JournalReader
from twoway.profile import Profile
from twoway.securities.master import SecurityMaster

_REPLAY_DAYS = timedelta(7)
"""A replayed fill that lacks its own time bears the day of the replay. So many days are searched for its original."""
_CONTEXT = msgspec.json.Decoder(TradeContext)


def read_trades(reader: JournalReader, profile: Profile, period: Period) -> list[ValuedTrade]:
    """The trades that were done in a period, oldest first, with every correction and bust that has come since."""
    return with_contexts(reader, profile, trades_in(reader, period), read_contexts(reader, period))


def trades_in(reader: JournalReader, period: Period) -> list[Trade]:
    since = max(period.first, date.min + _REPLAY_DAYS) - _REPLAY_DAYS
    through = reader.last_id("executions")
    numbered = dict(reader.executions_of_days(since, period.last, through))
    names = {(each.security, each.exec_id) for each in numbered.values()}
    # A correction of an older fill must find that fill, or it would pass for a trade of its own.
    for each in list(numbered.values()):
        if each.refers_to and each.day in period and (each.security, each.refers_to) not in names:
            numbered |= related(reader, each, through)
    return [trade for trade in assemble(map(numbered.__getitem__, sorted(numbered))) if trade.first.day in period]


def related(reader: JournalReader, execution: Execution, through: int) -> dict[int, Execution]:
    """Every execution up to a number that may belong to the same trade, by number."""
    found: dict[int, Execution] = {}
    asked = {""}
    while waiting := {name for each in (execution, *found.values()) for name in (each.exec_id, each.refers_to)} - asked:
        asked |= waiting
        for exec_id in waiting:
            found.update(reader.executions_naming(execution.security, exec_id, through))
    return found


def read_contexts(reader: JournalReader, period: Period) -> dict[TradeKey, TradeContext]:
    bodies = reader.states_between(state_prefix(period.first), f"{state_prefix(period.last)}~")
    return {context.key: context for context in map(decode_context, bodies) if context}


def decode_context(body: bytes) -> TradeContext | None:
    """One that is damaged or in a later format is left out, so that its figures are unknown rather than misread."""
    try:
        context = _CONTEXT.decode(body)
    except (msgspec.DecodeError, UnicodeError):
        return None
    return context if context.format <= FORMAT else None


def with_contexts(
    reader: JournalReader, profile: Profile, trades: Sequence[Trade], contexts: dict[TradeKey, TradeContext]
) -> list[ValuedTrade]:
    """Where a trade's context lacks the bond's terms or book, or there is none, today's are used."""
    found = [contexts.get(trade.key) for trade in trades]
    lacking = {
        trade.first.security
        for trade, context in zip(trades, found, strict=True)
        if not (context and context.book and context.bond.maturity)
    }
    rows, closings = _rows_of(reader, lacking), profile.venue.special_closings
    books = {security: row.book for security, row in rows.items() if row.book}
    books |= reader.books(lacking - books.keys())
    valued = []
    for trade, stored in zip(trades, found, strict=True):
        row = rows.get(trade.first.security)
        context = stored or bare_context(trade, Bond(trade.first.security))
        if not context.book and (book := books.get(trade.first.security)):
            context = replace(context, book=book)
        if row and not context.bond.maturity:
            context = replace(context, bond=row.bond)
        valued.append(value_trade(trade, context, closings))
    return valued


def _rows_of(reader: JournalReader, ids: Collection[str]) -> dict[str, Row]:
    rows = {row.id: row for row in reader.rows(ids)}
    if missing := [security for security in ids if security not in rows]:
        with contextlib.closing(SecurityMaster(reader.path.parent)) as master:
            rows |= {security: Row(each.bond) for security, each in master.find_all(missing).items()}
    return rows


def read_indexation(reader: JournalReader, ids: Collection[str]) -> Indexation:
    """A journal from before TIPS were indexed has only its rows to say which of these bonds they are."""
    known = reader.state(STATE_KEY, Indexation, Indexation())
    stored_for = reader.state("settlement", date, date.min)
    for row in reader.rows(ids):
        known.note(row.bond, stored_for)
    return known
