"""One bond's prices, acks and fills of today, read from the audit trail."""

from decimal import Decimal
from enum import Enum

from msgspec import Struct

from twoway.domain.bonds.bond import FACE
from twoway.domain.bonds.identifiers import for_export
from twoway.domain.bonds.sizes import QuantityUnit
from twoway.domain.orders import reports
from twoway.domain.orders.postings import root_id
from twoway.domain.positions.executions import Kind
from twoway.domain.terms import Feed, Side
from twoway.fix.messages.decode import Decoder
from twoway.fix.wire import SIDES, amount, fields, from_bytes
from twoway.journal.reader import JournalReader
from twoway.profile import Profile

MOST_EVENTS = 2000
_LIMIT = "limit"


class Happening(Enum):
    SENT = "Sent"
    PULLED = "Pull sent"
    ACCEPTED = "Accepted"
    CANCELLED = "Off"
    REJECTED = "Rejected"
    BLOCKED = "Blocked"
    FILL = "Fill"
    CORRECTION = "Correction"
    BUST = "Bust"


_TRADES = {Kind.FILL: Happening.FILL, Kind.CORRECTION: Happening.CORRECTION, Kind.BUST: Happening.BUST}
_OURS = {"S": "", "D": "Order", "G": "Amend of an order", "F": "Order", "R": "Our request"}


class BondEvent(Struct, frozen=True, gc=False):
    """`number` is its place in the audit trail. `side` is ours, and `size` is in bonds."""

    number: int
    at: float
    what: Happening
    side: Side | None = None
    size: int | None = None
    price: Decimal | None = None
    tier: Decimal | None = None
    note: str = ""


class BondEvents:
    """Each call of `read` gives what is new. A trade or a cancel that the venue reports twice is given once."""

    def __init__(self, profile: Profile, security: str, since: float) -> None:
        self.security = security
        self._code = for_export(security, profile.venue.id_source)
        self._unit = FACE if profile.venue.quantity_unit is QuantityUnit.NOTIONAL else 1
        self._decoder = Decoder(profile.venue.quantity_unit)
        self._since = since
        self._after: int | None = None
        self._trades: set[tuple[Kind, str]] = set()
        self._ended: set[str] = set()

    def read(self, reader: JournalReader) -> list[BondEvent]:
        """Of a very busy bond, only the latest are read."""
        after, last = self._after or reader.last_before(self._since), reader.last_id("trail")
        names = f"\x0148={self._code}\x01".encode(), f" {self.security}".encode()
        entries = reader.latest_naming(names, after, last, MOST_EVENTS)
        self._after = last
        return [event for entry in entries if (event := self._event(*entry))]

    def _event(self, number: int, at: float, kind: str, detail: bytes) -> BondEvent | None:
        text, (feed, _, way) = from_bytes(detail), kind.partition(" ")
        if kind == _LIMIT:
            side = next((side for side in Side if f" {side.value} {self.security}" in text), None)
            return BondEvent(number, at, Happening.BLOCKED, side, note=text)
        if way == "out":
            return self._ours(number, at, fields(text))
        report = self._decoder.decode(text, Feed[feed], at) if way == "in" else None
        is_copy = feed == Feed.DC.name and not isinstance(report, reports.Executed)
        return None if is_copy else self._theirs(number, at, report)

    def _ours(self, number: int, at: float, m: dict[str, str]) -> BondEvent | None:
        if (kind := m.get("35", "")) not in _OURS:
            return None
        side, note = SIDES.get(m.get("54", "")), "Answer to a request" if kind == "S" and "131" in m else _OURS[kind]
        if kind == "S":
            price, size, tier = (
                amount(m, tag) for tag in (("132", "134", "645"), ("133", "135", "646"))[side is Side.SELL]
            )
        else:
            price, size, tier = amount(m, "44"), (amount(m, "38") or Decimal(0)) / self._unit, amount(m, "640")
        if kind == "F" or not size:
            return BondEvent(number, at, Happening.PULLED, side, note=note)
        if m.get("695") == "A" or m.get("18") == "G":
            note = f"{note}, all-or-none" if note else "All-or-none"
        return BondEvent(number, at, Happening.SENT, side, int(size), price, tier, note)

    def _theirs(self, number: int, at: float, report: reports.Report | None) -> BondEvent | None:
        match report:
            case reports.QuoteAccepted(size=0) | reports.Cancelled() if root_id(report.id) not in self._ended:
                self._ended.add(root_id(report.id))
                why = report.text if isinstance(report, reports.Cancelled) else ""
                return BondEvent(number, at, Happening.CANCELLED, report.side, note=why)
            case reports.QuoteAccepted() if report.size != 0:
                return BondEvent(number, at, Happening.ACCEPTED, report.side, report.size, report.price)
            case reports.OrderAccepted():
                return BondEvent(number, at, Happening.ACCEPTED, report.side, report.open or report.size, note="Order")
            case reports.Refused():
                return BondEvent(number, at, Happening.REJECTED, report.side, note=report.text)
            case reports.Executed(execution=trade) if (trade.kind, trade.exec_id) not in self._trades:
                self._trades.add((trade.kind, trade.exec_id))
                note = " · ".join(filter(None, (trade.contra and f"With {trade.contra}", trade.note)))
                return BondEvent(number, at, _TRADES[trade.kind], trade.side, trade.size, trade.price, note=note)
        return None
