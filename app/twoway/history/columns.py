"""A trade as a row of CSV, for exports and the booking folder alike."""

from datetime import UTC, datetime
from decimal import Decimal

from twoway.domain.bonds.identifiers import for_export
from twoway.domain.history.worth import MEASURES, ValuedTrade, settles
from twoway.domain.positions.executions import Kind
from twoway.domain.positions.indexation import Indexation
from twoway.profile import Profile

FILL_COLUMNS = (
    "exec_id", "id", "side", "size", "price", "time", "settlement_date", "contra_firm", "principal", "accrued",
    "net_money", "corrected", "busted", "original_size", "original_price", "kind", "client_order_id",
    "venue_order_id", "feeds", "note", "index_ratio", "rule", "book", "trader", "yield", "face", "venue_mpid",
    "trade_date",
)  # fmt: skip
WORTH_COLUMNS = ("spread", "edge", "markout_1m", "markout_5m", "markout_30m")
_VENUE_MPID = "OYLD"
"""The venue's MPID, for a report that did not name it or was journaled before it was kept."""


def utc_time(at: datetime | float) -> str:
    moment = at if isinstance(at, datetime) else datetime.fromtimestamp(at, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def rounded(number: Decimal | float | None, places: int) -> Decimal | None:
    return None if number is None else round(Decimal(number), places) + 0


def fill_values(valued: ValuedTrade, profile: Profile, indexation: Indexation) -> tuple[object, ...]:
    """The values under `FILL_COLUMNS`."""
    trade = valued.trade
    first, now = trade.first, trade.current
    original = first if trade.corrected and not first.refers_to else None
    ratio = indexation.ratio(first.security, settles(trade, profile.venue.special_closings))
    return (
        trade.exec_id, for_export(first.security, profile.venue.id_source), first.side, now.size, now.price,
        utc_time(first.at), now.settlement, valued.contra, now.principal, now.accrued, now.net_money,
        trade.corrected, trade.busted, original and original.size, original and original.price,
        first.kind if first.feed is None else Kind.FILL, first.own_id, first.venue_id,
        " ".join(sorted(feed.name for feed in trade.feeds)), first.note,
        ratio or valued.context.index_ratio, trade.rule, valued.context.book, valued.trader, rounded(valued.percent, 6),
        valued.face, (first.venue_mpid or _VENUE_MPID) if first.feed else "", first.day,
    )  # fmt: skip


def worth_values(valued: ValuedTrade) -> tuple[object, ...]:
    """The values under `WORTH_COLUMNS`: the spread in basis points, and the rest in dollars."""
    gains = map(valued.gain, range(len(MEASURES)))
    return rounded(valued.spread, 2), *(rounded(gain.dollars, 2) if gain else None for gain in gains)
