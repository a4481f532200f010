"""The engine's views, as the link's records."""

from datetime import UTC, datetime
from decimal import Decimal

from twoway.domain.bonds.levels import format_level
from twoway.domain.positions.executions import Kind, Position, Trade
from twoway.domain.positions.profit import BondProfit
from twoway.domain.terms import Feed
from twoway.history.columns import rounded
from twoway.link import records
from twoway.profile import Profile
from twoway.protocol.curves import CurveView
from twoway.protocol.live_link import LiveLinkView, WriteResult
from twoway.protocol.updates import Alert, RowView, Summary


def summary_record(summary: Summary, profile: Profile) -> records.LinkSummary:
    assert profile.link is not None
    link = summary.live_link or LiveLinkView(profile.link.stale_seconds)
    return records.LinkSummary(
        name=profile.name,
        environment=profile.environment.value,
        connected=any(each.up for each in summary.links if each.feed is Feed.TR),
        market=summary.market,
        live=summary.live,
        sides=summary.sides,
        unconfirmed=summary.unconfirmed,
        open_orders=summary.open_orders,
        gross=summary.gross,
        restorable=summary.restorable,
        locked=summary.locked,
        fault=summary.fault,
        armed=link.armed,
        age=link.age,
        stale_seconds=link.stale_seconds,
        stale=link.stale,
        profit_today=round(summary.profit.today, 2) + 0,
        profit_unknown=summary.profit.unknown,
        dv01=round(Decimal(summary.risk.dv01), 2) + 0,
        dv01_unknown=summary.risk.estimated,
        reduce_only=summary.risk.reduce_only is not None,
        profit_total=round(summary.profit.total, 2) + 0,
        profit_total_unknown=summary.profit.total_unknown,
    )


def row_record(view: RowView) -> records.LinkRow:
    row = view.row
    return records.LinkRow(
        id=row.id,
        description=row.bond.description,
        book=row.book,
        benchmark=row.benchmark,
        position=view.position,
        bid=format_level(row.bid.level) if row.bid.level else None,
        bid_price=row.bid.price,
        bid_size=row.bid.size,
        tier_bid=row.bid.tier,
        bid_status=view.bid.status,
        bid_reason=view.bid.reason,
        live_bid=view.bid.live.price if view.bid.live else None,
        offer=format_level(row.offer.level) if row.offer.level else None,
        offer_price=row.offer.price,
        offer_size=row.offer.size,
        tier_offer=row.offer.tier,
        offer_status=view.offer.status,
        offer_reason=view.offer.reason,
        live_offer=view.offer.live.price if view.offer.live else None,
    )


def position_record(
    held: Position,
    description: str,
    index_ratio: Decimal | None,
    book: str,
    profit: BondProfit | None,
    dv01: float | None,
) -> records.LinkPosition:
    """The engine has no profit for a bond that is flat and has not traded today, and its total is then unknown here."""
    nothing = None if held.size or held.bought or held.sold else Decimal(0)
    return records.LinkPosition(
        id=held.security,
        position=held.size,
        average_cost=rounded(held.cost, 8),
        realized_today=rounded(held.realized, 2),
        opening=held.opening,
        bought_today=held.bought,
        sold_today=held.sold,
        description=description,
        index_ratio=index_ratio,
        book=book,
        mark=rounded(profit.mark, 8) if profit else None,
        unrealized=rounded(profit.unrealized if profit else nothing, 2),
        profit_today=rounded(profit.today if profit else nothing, 2),
        profit_total=rounded(profit.total, 2) if profit else None,
        profit_in_part=profit is None or profit.is_partial or profit.total_is_partial,
        age_days=profit.age if profit else None,
        dv01=rounded(dv01 if held.size else 0, 2),
    )


def fill_record(trade: Trade) -> records.LinkFill:
    first, now = trade.first, trade.current
    return records.LinkFill(
        key="/".join(map(str, trade.key)),
        exec_id=trade.exec_id,
        id=first.security,
        side=first.side,
        size=now.size,
        price=now.price,
        time=first.at,
        settlement_date=now.settlement,
        contra_firm=now.contra or first.contra,
        principal=now.principal,
        accrued=now.accrued,
        net_money=now.net_money,
        corrected=trade.corrected,
        busted=trade.busted,
        kind=(first.kind if first.feed is None else Kind.FILL).value,
        rule=trade.rule,
    )


def curve_record(view: CurveView) -> records.LinkCurve:
    points = tuple(records.LinkPoint(each.label, _figure(each.percent), _figure(each.change)) for each in view.points)
    times = (None if at is None else _moment(at) for at in (view.good_at, view.stale_at))
    return records.LinkCurve(view.name, view.source, view.dated, next(times), next(times), view.fault, points)


def alert_record(alert: Alert) -> records.LinkAlert:
    return records.LinkAlert(_moment(alert.at), alert.severity.value, alert.text)


def receipt_record(result: WriteResult) -> records.LinkReceipt:
    refused = tuple(records.LinkRefusal(each.line, each.id, each.cause) for each in result.refused)
    return records.LinkReceipt(result.text, result.taken, refused, result.notes, result.command_id)


def _figure(number: float | None) -> Decimal | None:
    return None if number is None else Decimal(repr(round(number, 10) + 0.0))


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
