"""Formats values as text for the screen."""

import re
from datetime import date, datetime
from decimal import Decimal

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.days import NEW_YORK
from twoway.domain.bonds.levels import format_price, nearest_32nds, plain, price_in_full
from twoway.domain.bonds.redemptions import next_call
from twoway.domain.terms import Side, Status
from twoway.domain.wording import count as count
from twoway.protocol.updates import OrderView
from twoway_ui.common.theme import Tone

_TERMS = re.compile(r" [\d.⅛¼⅜½⅝¾⅞]+ \d\d?/\d\d?/\d{2,4}$")
_STATUSES = {
    Status.UNCONFIRMED: ("▲", Tone.ALARM),
    Status.REJECTED: ("✕", Tone.BAD),
    Status.BLOCKED: ("■", Tone.BAD),
    Status.PENDING: ("◐", Tone.WARNING),
    Status.AMENDING: ("◐", Tone.WARNING),
    Status.PULLING: ("◑", Tone.WARNING),
    Status.PART_FILLED: ("◕", Tone.GOOD),
    Status.LIVE: ("●", Tone.GOOD),
    Status.FILLED: ("✓", Tone.PLAIN),
    Status.OFF: ("–", Tone.MUTED),
    Status.STAGED: ("○", Tone.MUTED),
}
STATUS_SHAPE = {status: shape for status, (shape, _) in _STATUSES.items()}
STATUS_TEXT = {status: f"{shape} {status.value}" for status, shape in STATUS_SHAPE.items()}
# An order is cancelled where a quote is pulled.
ORDER_STATUS_TEXT = STATUS_TEXT | {
    status: f"{STATUS_SHAPE[status]} {word}"
    for status, word in ((Status.PULLING, "Cancelling"), (Status.OFF, "Cancelled"))
}
STATUS_TONE = {status: tone for status, (_, tone) in _STATUSES.items()}
STATUS_RANK = {status: rank for rank, status in enumerate(_STATUSES)}
"""The sort order of statuses, with those that most need the trader's attention first."""

SIDE_TONE = {Side.BUY: Tone.BID, Side.SELL: Tone.OFFER}
LIVE_TONE = {Side.BUY: Tone.LIVE_BID, Side.SELL: Tone.LIVE_OFFER}


def price(value: Decimal | None, bond: Bond) -> str:
    """A price in its bond's one notation. Never put it into a field: that takes `exact_price`."""
    return nearest_32nds(value) if value is not None and bond.in_32nds else exact_price(value, bond)


def exact_price(value: Decimal | None, bond: Bond) -> str:
    """Text that reads back as the same price. Decimals have three places or at least six."""
    if value is None:
        return ""
    text = format_price(value, bond.in_32nds)
    points, _, places = text.partition(".")
    return f"{points}.{places:0<6}" if len(places) > 3 else text


def full_price(value: Decimal | None, bond: Bond) -> str:
    """`price`, with the exact figure beside it if that is another."""
    return "" if value is None else price_in_full(value, bond.in_32nds)


def is_rounded(value: Decimal | None, bond: Bond) -> bool:
    """Whether `price` shows only the nearest 32nds."""
    return price(value, bond) != exact_price(value, bond)


def average_price(value: Decimal | None, bond: Bond) -> str:
    """An average is seldom exact, so in decimals it is cut to six places unless it is a whole 256th."""
    return "" if value is None else price(value if bond.in_32nds or value * 256 % 1 == 0 else round(value, 6), bond)


def gap(points: Decimal, bond: Bond) -> str:
    """A distance between two prices: in 32nds where the bond goes by them, or else to three places."""
    if bond.in_32nds:
        return price(points, bond) if round(points * 256) or not points else "<0-001"
    return f"{points:.3f}" if round(points, 3) else "<0.001"


def day(value: date | None) -> str:
    return f"{value:%m/%d/%y}" if value else ""


def call_terms(bond: Bond, settle: date) -> str:
    """The next call or the pre-refunding, if the bond has one."""
    if (call := next_call(bond, settle)) is None:
        return ""
    return f"{'pre-refunded to' if bond.prerefunded_date else 'callable'} {day(call.day)} at {plain(call.price)}"


def coupon_and_maturity(bond: Bond) -> str:
    coupon = "" if bond.coupon is None else f"{plain(bond.coupon)}%"
    return f"{coupon} due {day(bond.maturity)}".strip() if bond.maturity else coupon


def percent(rate: float | None) -> str:
    # Adding zero keeps a tiny negative from reading -0.000.
    return "" if rate is None else f"{round(rate, 3) + 0:.3f}"


def spread(basis_points: float | None) -> str:
    return "" if basis_points is None else f"{round(basis_points, 1) + 0:+.1f}"


def split_terms(name: str) -> tuple[str, str]:
    """A bond's issuer, and the coupon and maturity that end its name. Those are what is kept when a name is cut."""
    return (name[: found.start()], found[0]) if (found := _TERMS.search(name, len(name) - 30)) else (name, "")


def cut(text: str, most: int) -> str:
    if len(text) <= most:
        return text
    start, terms = split_terms(text)
    return f"{start[: most - len(terms) - 1]}…{terms}" if len(terms) < most - 1 else f"{text[: most - 1]}…"


def size(bonds: int) -> str:
    return f"{bonds:,}" if bonds else ""


def bonds_of(bonds: int, name: str) -> str:
    """A size and a bond, or with no size the bond alone."""
    return f"{size(bonds)} {name}".lstrip()


def signed(bonds: int) -> str:
    return f"{bonds:+,}" if bonds else "0"


def sign_tone(bonds: int) -> Tone:
    return Tone.MUTED if not bonds else Tone.BID if bonds > 0 else Tone.OFFER


def money(dollars: Decimal | None) -> str:
    return "" if dollars is None else f"{dollars:,.2f}"


def order_note(view: OrderView) -> str:
    """The reason, unless it only repeats the status."""
    return "" if view.reason in ORDER_STATUS_TEXT[view.status] else view.reason


def clock(at: float, milliseconds: bool = False) -> str:
    """New York time, from seconds since the epoch."""
    return datetime.fromtimestamp(at, NEW_YORK).time().isoformat("milliseconds" if milliseconds else "seconds")
