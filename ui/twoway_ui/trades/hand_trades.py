"""Correcting and cancelling a voice trade or an adjustment."""

from collections.abc import Callable
from datetime import date

from PySide6.QtWidgets import QWidget

from twoway.domain.bonds.levels import plain
from twoway.domain.positions.executions import Kind, Trade
from twoway.protocol.positions import CancelTrade, CorrectTrade
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.widgets import Entries, Label, action, text_field
from twoway_ui.dialogs.form import Form
from twoway_ui.trades.book_trade import terms_in_words, typed_reason, typed_settlement, typed_terms


def hand_trade_actions(
    owner: QWidget, submit: Submit, current: Callable[[], Trade | None], refuse: Callable[[str], None]
) -> Entries:
    """`current` gives the trade under the cursor in Fills."""

    def open_form(make: Callable[[QWidget, Submit, Trade], Form]) -> None:
        if (trade := current()) is None or not trade.is_by_hand:
            refuse("Go to a voice trade or an adjustment in Fills first. Only the venue can change its own fills.")
        elif trade.busted:
            refuse("That trade has been cancelled already.")
        else:
            make(owner, submit, trade).open()

    return [
        action(owner, "Correct a voice trade…", lambda: open_form(_correction_form)),
        action(owner, "Cancel a voice trade…", lambda: open_form(_cancel_form)),
    ]


def _described(trade: Trade) -> str:
    first, now = trade.first, trade.current
    price = f" at {plain(now.price)}" if now.price else ""
    done = "bought" if first.side.buys else "sold"
    return f"On {_day(first.day)} we {done} {words.size(now.size)} {first.security}{price}."


def _day(day: date | None) -> str:
    return f"{day:%m/%d/%Y}" if day else ""


def _correction_form(parent: QWidget, submit: Submit, trade: Trade) -> Form:
    now, is_voice = trade.current, trade.first.kind is Kind.VOICE
    size, price, contra = text_field("Quantity"), text_field("Price"), text_field("Contra firm", "optional")
    settles, reason = text_field("Settles"), text_field("Reason", "kept in the audit trail")
    outcome = Label(wrap=True)
    for field in (size, price):
        field.textChanged.connect(lambda: outcome.say(terms_in_words(now.side, size.text(), price.text())))
    texts = str(now.size), plain(now.price) if now.price else "", now.contra, _day(now.settlement)
    for field, text in zip((size, price, contra, settles), texts, strict=True):
        field.setText(text)
    size.selectAll()

    def apply() -> None:
        bonds, paid = typed_terms(size.text(), price.text(), is_voice)
        day, why = typed_settlement(settles.text(), trade.first.day), typed_reason(reason.text())
        submit(CorrectTrade(now.security, trade.exec_id, bonds, paid, why, contra.text(), day))

    about = f"{_described(trade)} For another bond or side, cancel it and book it again."
    fields = [size, price, contra, settles, reason] if is_voice else [size, price, reason]
    return Form(parent, "Correct the trade", about, fields, apply, outcome)


def _cancel_form(parent: QWidget, submit: Submit, trade: Trade) -> Form:
    reason = text_field("Reason", "kept in the audit trail")

    def apply() -> None:
        submit(CancelTrade(trade.first.security, trade.exec_id, typed_reason(reason.text())))

    about = f"{_described(trade)} It will come out of the position, and stay in the history."
    return Form(parent, "Strike it out", about, [reason], apply)
