"""The tables of what happened: fills, orders and the audit trail."""

from twoway.domain.bonds.days import trading_day
from twoway.domain.bonds.identifiers import for_export
from twoway.domain.history.period import ALL_DAYS
from twoway.domain.orders.postings import root_id
from twoway.domain.positions.executions import Trade
from twoway.domain.positions.ledger import fill_totals
from twoway.fix.wire import SOH, from_bytes
from twoway.history.columns import FILL_COLUMNS, WORTH_COLUMNS, fill_values, utc_time, worth_values
from twoway.history.reading import read_indexation, read_trades, trades_in
from twoway.protocol.updates import OrderView
from twoway.tools.exports.scope import CsvRows, Scope


def fill_rows(scope: Scope) -> CsvRows:
    trades = read_trades(scope.reader, scope.profile, scope.period)
    indexation = read_indexation(scope.reader, {each.trade.first.security for each in trades})
    yield *FILL_COLUMNS, *WORTH_COLUMNS
    for each in trades:
        yield *fill_values(each, scope.profile, indexation), *worth_values(each)


def order_rows(scope: Scope) -> CsvRows:
    by_order: dict[tuple[str, str], list[Trade]] = {}
    for trade in trades_in(scope.reader, ALL_DAYS):
        by_order.setdefault((trade.first.security, root_id(trade.first.own_id)), []).append(trade)
    yield (
        "order_id", "id", "side", "type", "time_in_force", "aon", "price", "tier", "open", "filled", "average_price",
        "status", "reason", "time", "client_order_id", "venue_order_id",
    )  # fmt: skip
    for view in scope.reader.values("orders", OrderView):
        if trading_day(view.at) not in scope.period:
            continue
        order, terms = view.order, view.order.terms
        yield (
            view.id, for_export(order.security, scope.profile.venue.id_source), order.side,
            "market" if terms.price is None else "limit", order.time_in_force, terms.aon, terms.price, terms.tier,
            view.open, *fill_totals(view.id, by_order.get((order.security, view.id), ())),
            view.status, view.reason, utc_time(view.at), view.current_id, view.venue_id,
        )  # fmt: skip


def audit_rows(scope: Scope) -> CsvRows:
    yield "time", "user", "kind", "detail"
    for at, user, kind, detail in scope.reader.trail(*scope.period.seconds):
        yield utc_time(at), user, kind, from_bytes(detail).replace(SOH, "|")
