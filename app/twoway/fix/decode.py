"""The venue's messages as reports, in the shapes that it really sends."""

import math
import re
from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal

from twoway.domain.bonds import FACE
from twoway.domain.days import trading_day
from twoway.domain.executions import Execution, Kind
from twoway.domain.identifiers import from_wire
from twoway.domain.reports import (
    AllCancelled,
    Bounced,
    Cancelled,
    Completed,
    Executed,
    MarketChanged,
    OrderAccepted,
    QuoteAccepted,
    Refused,
    Report,
    Requested,
    Unreadable,
)
from twoway.domain.sizes import QuantityUnit
from twoway.domain.terms import Feed, MarketState, Side
from twoway.fix.wire import SIDES, amount, fields, pairs, parse_time, readable

Fields = dict[str, str]
About = tuple[str, str, Side | None, str]

_STATES = {"1": MarketState.HALTED, "2": MarketState.OPEN, "3": MarketState.CLOSED, "4": MarketState.PRE_OPEN}
REJECT_REASONS = {
    "1": "Unknown symbol",
    "2": "Exchange closed",
    "3": "Over limit",
    "5": "Unknown order",
    "6": "Duplicate",
    "8": "Bad price",
    "9": "Trade-along required",
    "10": "Bad feed ID",
    "13": "Bad quantity",
    "15": "Unknown account",
}
# Most messages are a quote's ack in its published shape, which this reads in a quarter of the time.
_USUAL_ACK = re.compile(
    r"\x0148=(\w+)\x0154=([12])\x0155=\w+\x01117=(\w+-\w+)\x0113[23]=(\d+\.?\d*)\x0113[45]=(\d+)\x01297=([01])\x01",
    re.ASCII,
)
_ENDED = ("2", "4", "C")


class Decoder:
    def __init__(self, unit: QuantityUnit) -> None:
        self._unit = FACE if unit is QuantityUnit.NOTIONAL else 1
        self._readers: dict[str, Callable[[Fields, str, Feed, float], Report | None]] = {
            "AI": self._quote_status,
            "8": self._execution_report,
            "R": self._request,
            "9": lambda m, *_: _refusal(m),
            "j": _bounce,
            "3": _bounce,
            "4": _sequence_reset,
            "h": lambda m, *_: MarketChanged(_STATES.get(m.get("340", ""), MarketState.UNKNOWN)),
            "Z": lambda *_: AllCancelled(),
        }

    def decode(self, text: str, feed: Feed, now: float) -> Report | None:
        """The report in a message, or None if it holds nothing for us. It never raises."""
        if (usual := _USUAL_ACK.search(text)) and not usual[3].endswith("-CANCEL"):
            security, side, own_id, price, size, status = usual.groups()
            if status == "0" and size != "0":
                return QuoteAccepted(own_id, from_wire(security), SIDES[side], "", Decimal(price) or None, int(size))
            if status == "1" and size == "0":
                return Cancelled(own_id, from_wire(security), SIDES[side], "", "", True)
        message = fields(text)
        reader = self._readers.get(message.get("35", ""))
        try:
            return reader(message, text, feed, now) if reader else None
        except KeyError as error:
            fault = f"has no usable value for {error}"
        except (ValueError, ArithmeticError):
            fault = "holds a number that cannot be read"
        return Unreadable(f"Message {message.get('34')} (35={message['35']}) {fault}")

    def _quote_status(self, m: Fields, *_: object) -> Report | None:
        # The venue's own cancels add a suffix to our QuoteID.
        about = _about(m, m["117"].removesuffix("-CANCEL"))
        price, size = (m.get("132"), m.get("134")) if m.get("54") == "1" else (m.get("133"), m.get("135"))
        bonds = None if not size else int(size) if size.isdecimal() else math.ceil(Decimal(size))
        status = m["297"]
        if status == "0":
            return QuoteAccepted(*about, Decimal(price) or None if price else None, bonds)
        if status == "5":
            return Refused(*about, _text(m) or "Rejected, with no reason given", echoes_pull=bonds == 0)
        # Stock FIX has several words for a quote that is gone; the venue documents only 1.
        if status in ("1", "2", "3", "4", "6", "7"):
            return Cancelled(*about, _text(m), echoes_pull=not bonds)
        return Unreadable(f"Quote {about[0]} has the unknown status 297={readable(status)}")

    def _request(self, m: Fields, text: str, feed: Feed, now: float) -> Report:
        request_id, size = m["131"], math.ceil(Decimal(m["38"]) / self._unit)
        if not (request_id.isascii() and request_id.isprintable()) or size < 0:
            raise KeyError("131 or 38")
        sent = parse_time(m.get("122") or m.get("52", ""))
        began = min(sent.timestamp(), now) if sent and "122" in m else now

        def deadline(tag: str, usual: float) -> float:
            if (stated := parse_time(m.get(tag, ""))) is None:
                return began + usual
            # If our clock is behind the venue's, the stated time would keep us out too long.
            return min(stated.timestamp(), now + (stated - sent).total_seconds() if sent else math.inf)

        security, summon = _about(m, "")[1], m.get("537") == "0"
        return Requested(request_id, security, SIDES[m["54"]], size, summon, deadline("62", 4), deadline("126", 30))

    def _execution_report(self, m: Fields, text: str, feed: Feed, now: float) -> Report | None:
        kind, status = m["150"], m.get("39")
        about = _about(m, m.get("11") or m.get("117", ""))
        if kind in ("F", "G", "H"):
            return self._trade_report(m, text, about, feed, now)
        if kind == "8":
            return _refusal(m)
        # 150=0 with 39=4 is a cancel after a partial fill, not a new order.
        if kind in ("4", "C") or status in ("4", "C"):
            return Cancelled(*about, _text(m), filled=self._optional_size(m, "14"))
        if kind in ("0", "5"):
            return OrderAccepted(*about, self._optional_size(m, "151"), self._optional_size(m, "14"))
        if kind in ("6", "A", "E"):
            return None
        return Unreadable(f"Order {about[0]} has the unknown report type 150={readable(kind)}")

    def _trade_report(self, m: Fields, text: str, about: About, feed: Feed, now: float) -> Report:
        parties, status = _parties(text), m.get("39")
        kind = {"F": Kind.FILL, "G": Kind.CORRECTION, "H": Kind.BUST}[m["150"]]
        if kind is Kind.FILL:
            # The venue's log viewer reads these two pairs as a bust and a correction.
            if status in ("4", "5") and m.get("19"):
                kind = Kind.BUST if status == "4" else Kind.CORRECTION
            elif "17" not in parties:
                return Completed(*about, self._optional_size(m, "14"), final=status in _ENDED)
            elif status not in ("1", "2"):
                return Unreadable(f"Trade report {readable(m['17'])} has 39={status}, so it was not booked as a fill")
        size = Decimal(m.get("32") or 0 if kind is Kind.BUST else m["32"]) / self._unit
        price = amount(m, "31")
        if size < 0 or not about[1] or (price is None and kind is not Kind.BUST):
            raise KeyError("31, 32 or 48")
        at = parse_time(m.get("60", "")) or parse_time(m.get("122", "")) or datetime.fromtimestamp(now, UTC)
        on_screen = parties.get("24") == "ViaInterface"
        note = "Done in the venue's own screen" if on_screen else ""
        if size != int(size):
            note = f"The size {m['32']} is not whole bonds and was rounded up. Check quantity_unit"
        execution = Execution(
            kind, readable(m["17"]), at, trading_day(at), about[1], SIDES[m["54"]], math.ceil(size), price, feed,
            refers_to="" if kind is Kind.FILL else readable(m["19"]),
            own_id=about[0],
            venue_id=about[3],
            contra=readable(parties.get("17", "")),
            settlement=_day(m.get("64", "")),
            principal=amount(m, "381"),
            accrued=amount(m, "159"),
            net_money=amount(m, "118"),
            note=note,
            on_screen=on_screen,
        )  # fmt: skip
        left, filled = self._optional_size(m, "151"), self._optional_size(m, "14")
        return Executed(*about, execution, left, filled, amount(m, "44") or None, completes=status == "2")

    def _optional_size(self, m: Fields, tag: str) -> int | None:
        size = amount(m, tag)
        return None if size is None else math.ceil(size / self._unit)


def _about(m: Fields, own_id: str) -> About:
    security = from_wire(readable(m.get("48") or m.get("55", "")))
    return readable(own_id), security, SIDES.get(m.get("54", "")), readable(m.get("37", ""))


def _refusal(m: Fields) -> Refused:
    text = _text(m) or REJECT_REASONS.get(m.get("103", ""), "Rejected, with no reason given")
    # 35=9 has no 151, so there the status alone must do.
    still_open = m.get("39") in ("0", "1", "5") and ((left := amount(m, "151")) is None or left > 0)
    return Refused(*_about(m, m.get("11") or m["41"]), text, gone=m.get("39") in _ENDED, still_open=still_open)


def _bounce(m: Fields, *_: object) -> Bounced:
    return Bounced(int(m["45"]), _text(m) or "The venue could not read our message")


def _sequence_reset(m: Fields, *_: object) -> Unreadable | None:
    """A gap fill passes over session messages only. Any other reset gives up whatever was missed."""
    if m.get("123") == "Y":
        return None
    return Unreadable(f"The venue reset its sequence number to {int(m['36'])}, so a fill may have been skipped")


def _text(m: Fields) -> str:
    return " ".join(readable(m.get("58", "")).split())


def _day(text: str) -> date | None:
    try:
        return date.fromisoformat(text)
    except ValueError:
        return None


def _parties(text: str) -> dict[str, str]:
    """Each role's party."""
    parties, name = {}, ""
    for tag, value in pairs(text):
        if tag == "448":
            name = value
        elif tag == "452":
            parties[value] = name
    return parties
