"""Booking a voice trade or a position adjustment."""

import time
from datetime import date
from decimal import Decimal

from PySide6.QtWidgets import QWidget

from twoway.domain.bonds.bond import FACE
from twoway.domain.bonds.days import trading_day
from twoway.domain.bonds.identifiers import parse_id
from twoway.domain.bonds.levels import plain
from twoway.domain.bonds.sizes import parse_size
from twoway.domain.errors import InputError
from twoway.domain.positions.executions import Kind
from twoway.domain.positions.settling import check_settlement, check_trade_date
from twoway.domain.quotes.rows import optional_price
from twoway.domain.terms import Side
from twoway.protocol.commands import BookTrade
from twoway.sheets.values.dates import DateOrder
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.widgets import Choice, Label, text_field
from twoway_ui.dialogs.form import Form


def book_trade_form(parent: QWidget, submit: Submit, security: str) -> Form:
    identifier = text_field("Bond", "CUSIP, ISIN or FIGI")
    identifier.setText(security)
    kind = Choice("Kind", {"Voice trade": Kind.VOICE, "Position adjustment": Kind.ADJUSTMENT})
    side = Choice("Side", {"We buy": Side.BUY, "We sell": Side.SELL})
    size = text_field("Quantity", "25, 25m or 1mm")
    price = text_field("Price", "optional for an adjustment")
    contra = text_field("Contra firm", "optional")
    reason = text_field("Reason", "kept in the audit trail")
    settles = text_field("Settles", "the next business day")
    traded = text_field("Trade date", "today")
    outcome = Label(wrap=True)

    def say_terms() -> None:
        outcome.say(terms_in_words(side.chosen(), size.text(), price.text()))

    for changed in (side.currentIndexChanged, size.textChanged, price.textChanged):
        changed.connect(say_terms)

    def apply() -> None:
        parse_id(identifier.text())
        voice = kind.chosen() is Kind.VOICE
        bonds, paid = typed_terms(size.text(), price.text(), voice)
        today = trading_day(time.time())
        done = check_trade_date(DateOrder().read(traded.text()).day, today) if traded.text().strip() else None
        day = typed_settlement(settles.text(), done or today) if voice else None
        why = typed_reason(reason.text())
        submit(BookTrade(identifier.text(), side.chosen(), bonds, paid, why, voice, contra.text().strip(), day, done))

    about = "This changes the position in Twoway. Nothing is sent to the venue."
    fields = [identifier, kind, side, size, price, contra, reason, settles, traded]
    return Form(parent, "Book a trade", about, fields, apply, outcome)


def terms_in_words(side: Side, size: str, price: str) -> str:
    """The face value shows at a glance a quantity that was typed in dollars. It is "" until there is a quantity."""
    try:
        bonds, paid = typed_terms(size, price, is_voice=False)
    except InputError:
        return ""
    at = f", at {plain(paid)}" if paid else ""
    return f"We {'buy' if side.buys else 'sell'} {words.count(bonds, 'bond')}, ${bonds * FACE:,} of face{at}."


def typed_terms(size: str, price: str, is_voice: bool) -> tuple[int, Decimal | None]:
    bonds, paid = parse_size(size), optional_price(price)
    if not bonds:
        raise InputError("The quantity must be at least one bond.")
    if is_voice and paid is None:
        raise InputError("A voice trade needs a price.")
    return bonds, paid


def typed_settlement(text: str, traded: date) -> date | None:
    return check_settlement(traded, DateOrder().read(text).day) if text.strip() else None


def typed_reason(text: str) -> str:
    if not (reason := text.strip()):
        raise InputError("Give a reason, for the audit trail.")
    return reason
