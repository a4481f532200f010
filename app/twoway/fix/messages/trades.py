"""Reports of trades: fills, corrections, busts, and the completion ticket that only restates them.

A faulty report is booked if our own ID supplies what it lacks, with a note that says so. Otherwise it is unusable,
and quoting stops.
"""

import math
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from twoway.domain.bonds.days import trading_day
from twoway.domain.bonds.sizes import MAX_SIZE
from twoway.domain.orders.reports import Completed, Executed, Particulars, Report
from twoway.domain.positions.executions import Execution, Kind, is_plausible_price
from twoway.domain.terms import Feed, Side
from twoway.fix.messages.incoming import Incoming, Unusable, short_name
from twoway.fix.wire import amount

OwnIds = Callable[[str], Particulars | None]

_KINDS = {"F": Kind.FILL, "G": Kind.CORRECTION, "H": Kind.BUST}
# These are standard FIX's buy minus, sell plus, sell short and sell short exempt. The venue documents only 1 and 2.
_OTHER_SIDES = {"3": Side.BUY, "4": Side.SELL, "5": Side.SELL, "6": Side.SELL}
_FAR_FROM_OURS = Decimal("0.25")
CONTRA_FIRM = "17"
_EXECUTING_FIRM = "1"
_TRADER = "11"


def is_trade(m: Incoming) -> bool:
    return m["150"] in _KINDS


def read_price(m: Incoming, tag: str) -> Decimal | None:
    price = amount(m, tag)
    return price if price is not None and is_plausible_price(price) else None


def read_size(m: Incoming, tag: str, unit: int = 1) -> int | None:
    """A size in bonds, rounded up, or None if it is missing or absurd."""
    size = amount(m, tag)
    return None if size is None or abs(size) > MAX_SIZE * unit else math.ceil(size / unit)


def read_trade(m: Incoming, feed: Feed, now: float, unit: int, own_ids: OwnIds) -> Report:
    own_id, security, side, venue_id = about = m.about(m.get("11") or m.get("117", ""))
    total, faults = read_size(m, "14", unit), [m.fault_in(tag) for tag in ("11", "14", "151") if tag in m.ambiguous]
    if total is None and "14" in m:
        faults.append(m.fault_in("14"))
    if (kind := _kind(m)) is None:
        final, lacks_total = m.get("39") in ("2", "4", "C"), total is None and m.get("39") == "2"
        # A ticket's tag 32 should be the total too, but if this is really a last fill, it is only a part.
        return Completed(*about, read_size(m, "32", unit) if total is None else total, final, lacks_total)
    if kind is Kind.FILL and CONTRA_FIRM not in m.parties:
        faults.append("names no contra firm")
    for tag in ("17",) if kind is Kind.FILL else ("17", "19"):
        if not m[tag].strip():
            # Without its ID a repeat could not be told from a new fill.
            raise Unusable(m.fault_in(tag))
    size = read_size(m, "32", unit) or 0
    if kind is not Kind.BUST and (size < 0 or read_size(m, "32", unit) is None):
        raise Unusable(m.fault_in("32"))
    if size and size * unit != amount(m, "32"):
        faults.append(f"has the size {m['32']}, which is not whole bonds and was rounded up (check quantity_unit)")

    ours = own_ids(own_id)
    if side is None:
        if (side := ours.side if ours else _OTHER_SIDES.get(m.get("54", ""))) is None:
            raise Unusable(m.fault_in("54"))
        faults.append(f"{m.fault_in('54')}, so it is booked as a {side.value}")
    if not security:
        if ours is None:
            raise Unusable(m.fault_in("48"))
        security = ours.security
        faults.append(f"{m.fault_in('48')}, so it is booked in the bond that we sent")
    price, order_price = read_price(m, "31"), read_price(m, "44")
    if price is None and kind is not Kind.BUST:
        price = (order_price or ours.price) if ours else None
        faults.append(f"{m.fault_in('31')}, so it is booked {'at our own price' if price else 'with no price'}")
    elif price and ours and ours.price and abs(price - ours.price) > ours.price * _FAR_FROM_OURS:
        faults.append(f"has a price far from our {ours.price:f}")

    at, on_screen = _time_of(m, now), m.parties.get("24") == "ViaInterface"
    note = f"The report {', and '.join(faults)}" if faults else "Done in the venue's own screen" if on_screen else ""
    execution = Execution(
        kind, m.name("17"), at, trading_day(at), security, side, max(size, 0), price, feed,
        refers_to="" if kind is Kind.FILL else m.name("19"),
        own_id=own_id,
        venue_id=venue_id,
        contra=short_name(m.parties.get(CONTRA_FIRM, "")),
        settlement=m.day("64"),
        principal=amount(m, "381"),
        accrued=amount(m, "159"),
        net_money=amount(m, "118"),
        note=note,
        on_screen=on_screen,
        rule=ours.rule if ours and ours.security == security else "",
        trader=short_name(m.parties.get(_TRADER, "")),
        venue_mpid=short_name(m.parties.get(_EXECUTING_FIRM, "")),
    )  # fmt: skip
    left, completes = read_size(m, "151", unit), m.get("39") == "2"
    return Executed(own_id, security, side, venue_id, execution, left, total, order_price, completes, bool(faults))


def _kind(m: Incoming) -> Kind | None:
    """Returns None for a completion ticket, which differs from a last fill only in having no contra firm."""
    kind, status = _KINDS[m["150"]], m.get("39")
    if kind is not Kind.FILL:
        return kind
    # The venue's log viewer reads these two pairs as a bust and a correction.
    if status in ("4", "5") and "19" in m:
        return Kind.BUST if status == "4" else Kind.CORRECTION
    if status == "1" or (status == "2" and CONTRA_FIRM in m.parties):
        return Kind.FILL
    if CONTRA_FIRM in m.parties:
        raise Unusable(f"has 150=F with 39={m.name('39')}, and is neither a plain fill nor a completion ticket")
    return None


def _time_of(m: Incoming, now: float) -> datetime:
    """When the trade was done. The venue's times are preferred to our clock, but not one long after the report."""
    sent, booked = m.time("122") or m.time("52"), m.time("60")
    if booked and (sent is None or booked <= sent + timedelta(hours=1)):
        return booked
    return sent or datetime.fromtimestamp(now, UTC)
