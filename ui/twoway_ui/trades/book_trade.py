"""Booking a voice trade or a position adjustment."""

import time
from datetime import date
from decimal import Decimal

from PySide6.QtWidgets import QWidget

from twoway.domain.bonds.days import trading_day
from twoway.domain.bonds.identifiers import parse_id
from twoway.domain.bonds.sizes import parse_size
from twoway.domain.errors import InputError
from twoway.domain.positions.executions import Kind
from twoway.domain.positions.settling import check_settlement
from twoway.domain.quotes.rows import optional_price
from twoway.domain.terms import Side
from twoway.protocol.commands import BookTrade
from twoway.sheets.values.dates import DateOrder
from twoway_ui.common.bridge import Submit
from twoway_ui.common.widgets import Choice, text_field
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

    def apply() -> None:
        parse_id(identifier.text())
        voice = kind.chosen() is Kind.VOICE
        bonds, paid = typed_terms(size.text(), price.text(), voice)
        day = typed_settlement(settles.text(), trading_day(time.time())) if voice else None
        why = typed_reason(reason.text())
        submit(BookTrade(identifier.text(), side.chosen(), bonds, paid, why, voice, contra.text().strip(), day))

    about = "This changes the position in Twoway. Nothing is sent to the venue."
    return Form(parent, "Book a trade", about, [identifier, kind, side, size, price, contra, reason, settles], apply)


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
