"""What became of the order that the ticket last sent."""

from twoway.domain.bonds import Bond
from twoway.engine.commands import AmendOrder, PlaceOrder
from twoway.engine.views import OrderView, Update
from twoway_ui import words
from twoway_ui.theme import Tone


class Receipt:
    """The engine names an order, so ours is the first new one on that bond and side."""

    def __init__(self) -> None:
        self._seen: set[str] = set()
        self._placed: PlaceOrder | None = None
        self._id: str | None = None

    def expect(self, command: PlaceOrder | AmendOrder | None) -> None:
        self._placed = command if isinstance(command, PlaceOrder) else None
        self._id = command.id if isinstance(command, AmendOrder) else None

    def find_in(self, update: Update) -> OrderView | None:
        """It must be given every update."""
        if update.new_day:
            self._seen.clear()
        found = None
        for view in update.orders:
            ours, theirs = self._placed and self._placed.order, view.order
            if ours and view.id not in self._seen and (ours.security, ours.side) == (theirs.security, theirs.side):
                self._placed, self._id = None, view.id
            self._seen.add(view.id)
            found = view if view.id == self._id else found
        return found


def outcome(view: OrderView, bond: Bond) -> tuple[str, Tone]:
    average, status = words.average_price(view.average_price, bond), words.ORDER_STATUS_TEXT[view.status]
    facts = (
        view.filled and (f"{view.filled:,} at {average}" if average else f"{view.filled:,} filled"),
        view.status.at_risk and view.open and f"{view.open:,} open",
        words.cut(words.order_note(view), 200),
    )
    told, tone = ", ".join(fact for fact in facts if fact), words.STATUS_TONE[view.status]
    return f"{status}: {told}" if told else status, Tone.BAD if tone is Tone.ALARM else tone
