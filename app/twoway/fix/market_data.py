"""The MD and OB feeds' messages as changes to the book. Securities are left as they are on the wire."""

import math
from decimal import Decimal

from twoway.domain.bonds import FACE
from twoway.domain.depth import Change, Entry, OrderChanged, TopChanged, TopCleared
from twoway.domain.levels import MAX_PRICE
from twoway.domain.market import Resting, Top
from twoway.domain.sizes import MAX_SIZE, QuantityUnit
from twoway.fix.wire import SIDES, SOH, amount, fields, readable, value_of

_ENTRIES = {"0": Entry.BID, "1": Entry.OFFER, "2": Entry.TRADE}


def decode_market_data(text: str, unit: QuantityUnit) -> list[Change]:
    """An entry with no usable price or size counts as a delete: no price is safer than an old one."""
    text = readable(text)
    match value_of(text, "35"):
        case "6":
            return [_order(text, FACE if unit is QuantityUnit.NOTIONAL else 1)]
        case "X":
            entries = _groups(text, "279")
            return [_top(m.get("48") or m.get("55", ""), m, "278") for m in entries if m.get("269") in _ENTRIES]
        case "W":
            security, entries = value_of(text, "48") or value_of(text, "55"), _groups(text, "269")
            return [TopCleared(security), *(_top(security, m, "299") for m in entries if m["269"] in _ENTRIES)]
    return []


def _groups(text: str, first_tag: str) -> list[dict[str, str]]:
    parts = text.removesuffix(SOH).split(f"{SOH}{first_tag}=")
    return [fields(f"{first_tag}={part}{SOH}") for part in parts[1:]]


def _price(m: dict[str, str], tag: str) -> Decimal | None:
    price = amount(m, tag)
    return price if price is not None and 0 < price < MAX_PRICE else None


def _size(m: dict[str, str], tag: str, unit: int = 1) -> int:
    return math.ceil(min(max(amount(m, tag) or 0, 0), MAX_SIZE * unit) / unit)


def _percent(m: dict[str, str], tag: str) -> float | None:
    """A zero stands for no yield."""
    return float(amount(m, tag) or 0) or None


def _top(security: str, m: dict[str, str], id_tag: str) -> TopChanged:
    price, size = _price(m, "270"), _size(m, "271")
    # The venue puts the yield in PriceDelta.
    top = Top(price, size, _percent(m, "811")) if price and size and m.get("279") != "2" else None
    return TopChanged(security, _ENTRIES[m["269"]], m.get(id_tag, ""), top, in_snapshot=id_tag == "299")


def _order(text: str, unit: int) -> OrderChanged:
    m = fields(text)
    price, size, order = _price(m, "44"), _size(m, "27", unit), None
    if price and size and m.get("28") != "C":
        # Tag 25 says whose it is: L ours, M another account on our connection, H someone else's.
        whose = m.get("25")
        order = Resting(price, size, whose == "L", f"{SOH}104=A{SOH}" in text, _percent(m, "236"), whose == "M")
    own_id, earlier = m.get("23", ""), m.get("26", "")
    side = SIDES.get(m.get("54", ""))
    return OrderChanged(m.get("48") or m.get("55", ""), own_id, side, order, earlier if earlier != own_id else "")
