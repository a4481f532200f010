"""The MD and OB feeds' messages as changes to the book. Securities are left as they are on the wire.

An entry with no usable price or size is read as a deletion, since it is safer to have no price than an old one.
"""

import math
import re
from decimal import Decimal
from functools import lru_cache

from twoway.domain.bonds.bond import FACE
from twoway.domain.bonds.levels import MAX_PRICE
from twoway.domain.bonds.sizes import MAX_SIZE, QuantityUnit
from twoway.domain.market.best_prices import Resting, Top
from twoway.domain.market.depth import Change, EntryType, OrderChanged, TopChanged, TopsMoved, TopsReplaced
from twoway.domain.terms import Side
from twoway.fix.wire import SIDES, SOH, parse_time, readable, value_of

TEST_REQUEST = f"35=1{SOH}112=LAG{SOH}"

_ENTRIES = {"0": EntryType.BID, "1": EntryType.OFFER, "2": EntryType.TRADE}
_ALL_OR_NONE = f"{SOH}104=A{SOH}"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_SENDING_TIME = re.compile(r"\x0152=(\d{8}-\d\d:\d\d:\d\d)(\.\d{1,12})?\x01", re.ASCII)
_LONGEST_VALUE = 100
_MOST_FIELDS = 1000
_PRICE_PLACES = 8
_MAX_PERCENT = 10_000


def _pattern(start: str, tags: str, until: str) -> re.Pattern[str]:
    """Matches from `start` to the tag `until`, and captures the value of each of `tags`, whatever their order.

    One match takes a fraction of the time that splitting into fields does. A value that is too long to be a number
    or a name is passed over whole, since a part of it would read as a different value.
    """
    wanted = "|".join(rf"{tag}=([^\x01]{{0,{_LONGEST_VALUE}}})(?=\x01)" for tag in tags.split())
    return re.compile(rf"{start}(?:\x01(?:{wanted}|(?!{until}=)[^\x01]*)){{0,{_MOST_FIELDS}}}")


# The venue puts the yield in PriceDelta, 811.
_SNAPSHOT_ENTRY = _pattern(r"\x01269=([012])(?=\x01)", "270 271 299 811", until="269")
_INCREMENT_ENTRY = _pattern(r"\x01279=([^\x01]*)", "269 278 55 48 270 271 811", until="279")
_ORDER = _pattern(r"\x0135=6", "23 25 26 27 28 44 48 54 55 236", until="10")
_VALUE = rf"[^\x01]{{1,{_LONGEST_VALUE}}}+"
# Most messages change one bid or offer, with these fields in this order. It must match a whole message, since any other
# field may change what the message means. An empty alternative is quicker than a question mark.
_USUAL_INCREMENT = re.compile(
    r"8=FIX\.4\.4\x019=\d++\x0135=X\x01(?:(?:34|49|52|56|262)=[^\x01]*+\x01){0,5}+268=1\x01279=[01]\x01"
    rf"269=([01])\x01278=({_VALUE})\x01(?:55={_VALUE}\x01|)48=({_VALUE})\x01(?:22=\w\x01|)(?:460=\d++\x01|)"
    rf"270=({_VALUE})\x01271=({_VALUE})\x01(?:811=({_VALUE})\x01|)10=\d++\x01"
)


def decode_all(texts: list[str]) -> list[Change]:
    """The changes in a run of messages, in order."""
    changes: list[Change] = []
    match_usual = _USUAL_INCREMENT.fullmatch
    sides: dict[str, dict[str, str]] = {}
    for text in texts:
        if (usual := match_usual(text)) and text.isascii():
            if not sides:
                sides = {"0": {}, "1": {}}
                changes.append(TopsMoved(sides["0"], sides["1"]))
            sides[usual[1]][usual[3]] = text
        else:
            sides = {}
            changes += decode_market_data(text)
    return changes


def read_move(text: str) -> TopChanged:
    """One of the messages in a `TopsMoved`."""
    usual = _USUAL_INCREMENT.fullmatch(text)
    assert usual is not None
    kind, entry_id, security, price, size, percent = usual.groups("")
    return TopChanged(security, _ENTRIES[kind], entry_id, f"{price}{SOH}{size}{SOH}{percent}")


def decode_market_data(text: str) -> list[Change]:
    text = readable(text)
    match value_of(text, "35"):
        case "W":
            return _snapshot(text)
        case "X":
            return _increments(text)
        case "6":
            return _order(text)
    return []


def is_logon(text: str) -> bool:
    return f"{SOH}35=A{SOH}" in text


def sending_time(text: str) -> float | None:
    """Tag 52, in seconds since the epoch."""
    if (found := _SENDING_TIME.search(text)) is None or (second := _second(found[1])) is None:
        return None
    return second + float(found[2] or 0)


@lru_cache(maxsize=16)
def _second(text: str) -> float | None:
    return moment.timestamp() if (moment := parse_time(text)) else None


def _snapshot(text: str) -> list[Change]:
    security, entries = value_of(text, "48") or value_of(text, "55"), {}
    for kind, price, size, entry_id, percent in _SNAPSHOT_ENTRY.findall(text):
        entries[_ENTRIES[kind]] = entry_id, f"{price}{SOH}{size}{SOH}{percent}"
    return [TopsReplaced(security, entries)] if 0 < len(security) <= _LONGEST_VALUE else []


def _increments(text: str) -> list[Change]:
    changes: list[Change] = []
    for action, kind, entry_id, symbol, security, price, size, percent in _INCREMENT_ENTRY.findall(text):
        if kind in _ENTRIES and (security or symbol):
            figures = "" if action == "2" else f"{price}{SOH}{size}{SOH}{percent}"
            changes.append(TopChanged(security or symbol, _ENTRIES[kind], entry_id, figures))
    return changes


def _order(text: str) -> list[Change]:
    if (found := _ORDER.search(text)) is None:
        return []
    # Tag 25 says whose it is: L ours, M another account on our connection, H someone else's.
    own_id, whose, earlier, size, action, price, security, side, symbol, percent = found.groups("")
    all_or_none = "A" if _ALL_OR_NONE in text else ""
    figures = "" if action == "C" else SOH.join((price, size, percent, side, whose, all_or_none))
    change = OrderChanged(security or symbol, own_id, figures, whose == "L", earlier if earlier != own_id else "")
    return [change] if change.security else []


def read_top(figures: str | None) -> Top | None:
    if not figures:
        return None
    price, size, percent = figures.split(SOH)
    return _top(price, size, percent, 1)


def read_order(figures: str, unit: QuantityUnit) -> tuple[Side, Resting] | None:
    price, size, percent, side, whose, all_or_none = figures.split(SOH)
    top = _top(price, size, percent, FACE if unit is QuantityUnit.NOTIONAL else 1)
    if top is None or side not in SIDES:
        return None
    return SIDES[side], Resting(top.price, top.size, whose == "L", bool(all_or_none), top.percent, whose == "M")


def _top(price_text: str, size_text: str, percent_text: str, units_a_bond: int) -> Top | None:
    price, size, percent = _number(price_text), _number(size_text), _number(percent_text)
    if 0 < price < MAX_PRICE and price != (rounded := round(price, _PRICE_PLACES)):
        price = rounded
    if not 0 < price < MAX_PRICE or size <= 0:
        return None
    bonds = min(math.ceil(size / units_a_bond), MAX_SIZE)
    # A zero stands for no yield.
    return Top(price, bonds, float(percent) if 0 < abs(percent) < _MAX_PERCENT else None)


def _number(text: str) -> Decimal:
    return Decimal(text if _NUMBER.fullmatch(text) else 0)
