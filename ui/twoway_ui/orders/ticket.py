"""The order ticket."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QScrollArea, QVBoxLayout, QWidget

from twoway.domain.bonds.bond import Bond
from twoway.domain.errors import InputError
from twoway.domain.orders.order import check_terms
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.terms import Side, Terms
from twoway.protocol.commands import AmendOrder, PlaceOrder
from twoway.protocol.envelope import Envelope, Origin
from twoway.protocol.updates import OrderView, RowView, Update
from twoway_ui.blotter.columns.redemption import call_in_words
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.panel import Panel
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import ENTER_KEYS, ElidedLine, Label, action, button, set_tone, stack
from twoway_ui.orders.ticket_figures import TicketFigures
from twoway_ui.orders.ticket_form import TicketForm
from twoway_ui.orders.ticket_receipt import Receipt, describe_outcome

_GAPS = 22


class _Scroller(QScrollArea):
    """A scroll area that is as tall as its content where there is room, so that the Send button stays close."""

    def __init__(self, content: QWidget) -> None:
        super().__init__()
        self._content = content
        self.setAccessibleName("Ticket")
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def sizeHint(self) -> QSize:
        return self._content.sizeHint()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() is QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return super().eventFilter(watched, event)


class Ticket(Panel):
    """The ticket takes its bond when it is opened, and never follows the blotter's cursor.

    Each opening sends at most one order. The fields are then disabled, unless the engine refuses the order.
    """

    wanted = Signal(object)
    """Buy or Sell was clicked with no ticket open."""
    finished = Signal(bool)
    """The ticket was sent or put away. The argument is whether it was an amend."""

    def __init__(
        self, submit: Submit, pricers: Callable[[str], Pricer], rows: Callable[[str], RowView | None], *, requests: bool
    ) -> None:
        whole, content, form = QWidget(), QWidget(), TicketForm(requests=requests)
        super().__init__("ticket", "Ticket", whole, form.quantity)
        self.form = form
        self.bond: Bond | None = None
        self.heading, self.about, self.terms = ElidedLine(), ElidedLine(), ElidedLine()
        self.figures, self.message = TicketFigures(), Label(wrap=True)
        self.send_button = button("Send", self._send, "Send the order")
        self.side_buttons = {Side.BUY: self._side_button(Side.BUY, "F5"), Side.SELL: self._side_button(Side.SELL, "F6")}
        self._content = content
        self._submit = submit
        self._pricers, self._rows = pricers, rows
        self._receipt, self._sent = Receipt(), ""
        self._discard = action(self, "Put the ticket away", self._leave, short="Discard")
        self._pricer: Pricer | None = None
        self._side = Side.BUY
        self._amended: OrderView | None = None
        self._is_open = False
        self._awaiting_answer = False

        self.heading.setObjectName("heading")
        self.send_button.setObjectName("send")
        sides, layout = QHBoxLayout(), QVBoxLayout(content)
        for side_button in self.side_buttons.values():
            sides.addWidget(side_button)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(5)
        layout.addLayout(sides)
        for part in (self.heading, self.about, self.terms, form, self.figures):
            layout.addWidget(part)
        # However short the panel, what Enter would send and why it was refused stay in sight.
        outer = stack(whole, _Scroller(content), self.send_button, self.message)
        outer.setContentsMargins(10, 4, 10, 4)
        outer.setSpacing(5)
        outer.addStretch(1)
        self.message.setMinimumWidth(1)
        self.title_bar.add_tools(self._discard)
        form.changed.connect(self._preview)
        form.price_stepped.connect(self._step_price)
        form.size_stepped.connect(self._step_size)
        self._close_ticket("Select a bond, then press F5 to buy or F6 to sell.")

    def open_new(self, view: RowView, side: Side, terms: Terms | None = None, *, request: bool = False) -> None:
        """Open on a new order. Without `terms` it starts from our own price on that side, which crosses nothing."""
        row, quote = view.row, view.row.quote(side)
        self._amended = None
        self.about.say(f"{row.id} · position {words.signed(view.position)}", Tone.MUTED)
        self._open(row.bond, side, terms or Terms(quote.price, quote.size or row.bond.denominations[0]), request)

    def open_amend(self, view: OrderView, bond: Bond) -> None:
        self._amended = view
        self._show_progress(view)
        self._open(
            bond, view.order.side, view.order.terms.sized(view.open or view.order.terms.size), view.order.request
        )

    def full_height(self) -> int:
        """The height at which nothing needs scrolling to, with the title bar and a message of two lines."""
        parts = sum(part.sizeHint().height() for part in (self.title_bar, self._content, self.send_button))
        return parts + self.form.hidden_height() + 2 * self.fontMetrics().lineSpacing() + _GAPS

    def apply(self, update: Update) -> None:
        if (ours := self._receipt.order_in(update)) and self.bond:
            self._report(*describe_outcome(ours, self.bond))
        if self._awaiting_answer:
            self._note_answer(update, order_seen=ours is not None)
        if self._is_open and self._pricer and (pricer := self._pricers(self._pricer.bond.id)) != self._pricer:
            # A spread follows its benchmark, so that what Enter sends is what the ticket shows.
            self._pricer = pricer
            self._show_terms()
        if self._is_open and self._amended is not None:
            for view in update.orders:
                if view.id == self._amended.id:
                    self._note_progress(view, self._amended)

    def _open(self, bond: Bond, side: Side, terms: Terms, request: bool) -> None:
        self.bond, self._side, self._awaiting_answer = bond, side, False
        self._pricer = self._pricers(bond.id)
        self.form.fill(bond, terms, amending=self._amended is not None, request=request)
        self._set_open(True)
        self.focus()
        self.form.quantity.selectAll()

    def _set_open(self, is_open: bool) -> None:
        self._is_open = is_open
        if is_open:
            self._receipt.expect(None)
        self._discard.setEnabled(is_open)
        self.heading.say(self.bond.name if self.bond else "No ticket open", Tone.PLAIN if is_open else Tone.MUTED)
        self.terms.say(self._terms(), Tone.MUTED)
        self.form.setEnabled(is_open)
        self.send_button.setEnabled(is_open)
        self._preview()

    def _terms(self) -> str:
        if self._pricer is None or (bond := self._pricer.bond).maturity is None:
            return ""
        view = self._rows(bond.id)
        call = call_in_words(view) if view else words.call_terms(bond, self._pricer.settle)
        return ", ".join(filter(None, (words.coupon_and_maturity(bond), call)))

    def _close_ticket(self, message: str, tone: Tone = Tone.MUTED) -> None:
        self._set_open(False)
        self.about.say(self.bond.id if self.bond else "", Tone.MUTED)
        self.message.say(message, tone)

    def _side_button(self, side: Side, key: str) -> QPushButton:
        made = button(f"{side.value.title()}  {key}", lambda: self._choose(side), side.value.title())
        made.setCheckable(True)
        made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        set_tone(made, words.SIDE_TONE[side])
        return made

    def _choose(self, side: Side) -> None:
        if not self._is_open:
            self.wanted.emit(side)
        elif side is not self._side:
            # The price was meant for the other side.
            self._side = side
            self.form.price.clear()
            self.form.tier.clear()
        self._show_side()

    def _step_price(self, ticks: int) -> None:
        if self._pricer is not None:
            bond = self._pricer.bond
            view = self._rows(bond.id)
            self.form.step_price(self._pricer, ticks * (view.row.step if view else bond.default_tick))

    def _step_size(self, direction: int) -> None:
        if self.bond is not None:
            self.form.step_size(self.bond, direction)

    def _show_side(self) -> None:
        for side, side_button in self.side_buttons.items():
            side_button.setChecked(self._is_open and side is self._side)
            side_button.setEnabled(not (self._is_open and self._amended) or side is self._side)
        set_tone(self.send_button, words.SIDE_TONE[self._side])

    def _preview(self) -> None:
        self._show_side()
        self._show_terms()
        if self._is_open:
            self.message.say("Enter sends. Esc puts the ticket away.", Tone.MUTED)

    def _show_terms(self) -> None:
        """Show on the Send button exactly what Enter would send, and update the figures."""
        if not self._is_open or self._pricer is None:
            self.send_button.setText("Send")
            self.figures.clear()
            return
        verb = f"Amend: {self._side.value}" if self._amended else self._side.value.title()
        try:
            terms = self.form.terms(self._pricer)
        except InputError:
            self.send_button.setText(verb)
            self.figures.clear()
            return
        price = words.price(terms.price, self._pricer.bond)
        if self.form.is_request():
            verb = verb if self._amended else f"Ask to {self._side.value}"
            self.send_button.setText(f"{verb} {terms.size:,}, {f'reserve {price}' if price else 'no reserve'}")
        else:
            self.send_button.setText(f"{verb} {terms.size:,} at {price or 'market'}")
        if self.form.is_request() and not price:
            self.figures.clear()
        else:
            self.figures.show_terms(terms, self._pricer)

    def _command(self, pricer: Pricer) -> PlaceOrder | AmendOrder:
        if self._amended is None:
            return PlaceOrder(self.form.order(pricer, self._side))
        terms = self.form.terms(pricer)
        check_terms(terms)
        return AmendOrder(self._amended.id, terms, self._amended.filled)

    def _send(self) -> None:
        if not self._is_open or self._pricer is None:
            return
        try:
            command = self._command(self._pricer)
        except InputError as error:
            self.message.say(str(error), Tone.BAD)
            return
        self._submit(envelope := Envelope(command, Origin.TRADER))
        self._receipt.expect(envelope)
        self._awaiting_answer, self._sent = True, self.send_button.text()
        self._leave()
        self._report("Submitted.", Tone.MUTED)

    def _leave(self) -> None:
        self.finished.emit(self._amended is not None)
        if self._is_open:
            self._close_ticket("Nothing was sent. F5 buys, F6 sells.")

    def _report(self, text: str, tone: Tone) -> None:
        self.message.say(f"{self._sent}\n{text}", tone)

    def _note_answer(self, update: Update, order_seen: bool) -> None:
        refusal, is_asked = self._receipt.refusal_in(update), self._receipt.is_asked_in(update)
        if is_asked:
            self._report("Sent only if you confirm it.", Tone.MUTED)
        elif refusal is not None:
            self._set_open(True)
            self.message.say(refusal, Tone.BAD)
            # The trader will now retype, and with the focus in the blotter that would edit a quote.
            self.focus()
            self.form.quantity.selectAll()
        self._awaiting_answer = not (refusal or is_asked or order_seen)

    def _note_progress(self, view: OrderView, opened_on: OrderView) -> None:
        self._show_progress(view)
        if not view.status.at_risk:
            # The focus is parked on a label. In a table, the rest of what the trader is typing would act on a row.
            self.about.setFocus()
            self._close_ticket("The order ended while you were amending it. Nothing was sent.", Tone.WARNING)
        elif since := view.filled - opened_on.filled:
            self.message.say(f"{since:,} filled since you began, and will come off this quantity.", Tone.WARNING)

    def _show_progress(self, view: OrderView) -> None:
        self.about.say(f"Amending: {view.open:,} open, {view.filled:,} filled · {view.order.security}", Tone.WARNING)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ENTER_KEYS:
            self._send()
        elif event.key() == Qt.Key.Key_Escape:
            self._leave()
        else:
            super().keyPressEvent(event)

    def focusNextPrevChild(self, next: bool) -> bool:
        """Tab cycles within the ticket, so that one Tab too many cannot put the next digits into a live quote."""
        stops = [field for field in (*self.form.fields, self.send_button) if field.isVisible() and field.isEnabled()]
        if stops:
            here = stops.index(focused) if (focused := self.focusWidget()) in stops else -1
            stops[(here + (1 if next else -1)) % len(stops)].setFocus(Qt.FocusReason.TabFocusReason)
        return True
