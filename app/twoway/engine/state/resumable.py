"""What came off the venue without the trader giving it up, and what the trader or a fill took off for good."""

from collections.abc import Iterable
from datetime import date

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.orders.order import Order
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Side, Terms
from twoway.engine.state.services import Services
from twoway.journal.reader import JournalReader

RowSide = tuple[str, Side]
"""One side of a row, named by its bond."""


class _Kept(Struct, frozen=True):
    quotes: tuple[RowSide, ...] = ()
    orders: tuple[tuple[str, Order], ...] = ()
    day: date = date.min
    pulled: tuple[RowSide, ...] = ()
    filled: tuple[tuple[RowSide, int], ...] = ()
    left: tuple[tuple[RowSide, int], ...] = ()
    format: int = 1


class Resumable:
    """Owns the list of what Resume would send, which outlives a restart. Nothing in it is sent without a command.

    `Dispatcher.suspend` adds to the list. A side leaves it when it is withdrawn for good, fills, or is wanted again.

    - `quotes`: the sides to send again, as their rows then stand.
    - `orders`: by its old ID, what was left of each resting order. They are kept for the day only.
    - `pulled`: the sides that were pulled on purpose, and have not been sent since.
    - `filled`: the sides that traded in full and have not been sent since, each with the size that it then had.
    - `_left`: what fills have left of a side in `quotes`, where a sheet has since staged its full size again.
    """

    def __init__(self, services: Services, reader: JournalReader) -> None:
        self._clock = services.clock
        self._journal = services.journal
        kept = reader.state("restorable", _Kept, _Kept())
        self.quotes = dict.fromkeys(kept.quotes)
        self.orders = dict(kept.orders) if kept.day == services.clock.today else {}
        self.pulled = dict.fromkeys(kept.pulled)
        self.filled = dict(kept.filled)
        self._left = dict(kept.left)
        self._unsaved = False

    def __len__(self) -> int:
        return len(self.quotes) + len(self.orders)

    def add(self, line: Line, terms: Terms | None) -> None:
        """`terms` are what the line wanted until it was taken off."""
        if terms is None:
            return
        if line.purpose is Purpose.QUOTE:
            self.quotes[line.security, line.side] = None
        elif line.order and line.rests and not line.is_own_request and line.postings:
            self.orders[line.postings[-1].id] = replace(line.order, terms=terms)
        self._unsaved = True

    def note_outage(self, lines: Iterable[Line]) -> None:
        """The venue is lost to these lines. Call it before they are withdrawn.

        The journal then always holds each line either as wanted or as resumable.
        """
        if wanted := [line for line in lines if line.wanted is not None]:
            # The trader has traded on since any earlier outage, and may have entered that outage's orders again by
            # hand.
            self.forget_orders()
        for line in wanted:
            self.add(line, line.wanted)
        self.save()

    def note_wanted(self, line: Line) -> None:
        if line.purpose is Purpose.QUOTE:
            self._forget_side((line.security, line.side))

    def standing(self, lines: Iterable[Line]) -> list[RowSide]:
        """Those of these quote lines that are wanted, or are to be resumed."""
        return [
            (line.security, line.side) for line in lines if line.wanted or (line.security, line.side) in self.quotes
        ]

    def note_pulled(self, sides: Iterable[RowSide]) -> None:
        for side in sides:
            self._forget_side(side)
            self.pulled[side] = None
            self._unsaved = True

    def note_filled(self, side: RowSide, full_size: int) -> None:
        self._forget_side(side)
        self.filled[side] = full_size
        self._unsaved = True

    def note_resized(self, sides: Iterable[RowSide]) -> None:
        """The trader has given these sides a size, so it is no longer the one that filled."""
        for side in sides:
            self._unsaved |= self.filled.pop(side, None) is not None
            self._unsaved |= self._left.pop(side, None) is not None

    def note_loaded(self, old: Row, new: Row) -> None:
        """A sheet that repeats a size stages all of it again, but Resume must still leave out what has filled."""
        if not self.quotes:
            return
        for side in Side:
            key, before, after = (new.id, side), old.quote(side), new.quote(side)
            if after.full_size != before.full_size:
                self._unsaved |= self._left.pop(key, None) is not None
            elif key in self.quotes and after.size > before.size:
                self._left.setdefault(key, before.size)
                self._unsaved = True

    def less_fills(self, row: Row, side: Side) -> Row:
        """The row as Resume would send this side. It is the same object unless a sheet has put a fill back."""
        left, quote = self._left.get((row.id, side)), row.quote(side)
        return row if left is None or left >= quote.size else row.with_quote(side, replace(quote, size=left))

    def quote_filled(self, side: RowSide, size: int) -> None:
        """A late fill comes off what Resume would send, as it does off the row."""
        if side in self._left:
            self._left[side] = max(self._left[side] - size, 0)
            self._unsaved = True

    def order_filled(self, order_id: str, size: int) -> None:
        """A late fill comes off the size that Resume would send."""
        if order := self.orders.pop(order_id, None):
            if size < order.terms.size:
                self.orders[order_id] = replace(order, terms=order.terms.sized(order.terms.size - size))
            self._unsaved = True

    def give_up(self, lines: Iterable[Line]) -> None:
        """These quote lines are not to be resumed."""
        if self.quotes:
            for line in lines:
                if line.purpose is Purpose.QUOTE and (side := (line.security, line.side)) in self.quotes:
                    del self.quotes[side]
                    self._left.pop(side, None)
                    self._unsaved = True

    def forget(self) -> None:
        self.quotes.clear()
        self._left.clear()
        self.forget_orders()

    def forget_orders(self, ids: Iterable[str] | None = None) -> None:
        for order_id in list(self.orders) if ids is None else ids:
            self.orders.pop(order_id, None)
        self._unsaved = True

    def forget_bond(self, security: str) -> None:
        for side in Side:
            self._forget_side((security, side))

    def _forget_side(self, side: RowSide) -> None:
        for sides in (self.quotes, self.pulled, self.filled, self._left):
            if side in sides:
                del sides[side]
                self._unsaved = True

    def save(self) -> None:
        if self._unsaved:
            self._unsaved = False
            orders, filled = tuple(self.orders.items()), tuple(self.filled.items())
            left = tuple(self._left.items())
            kept = _Kept(tuple(self.quotes), orders, self._clock.today, tuple(self.pulled), filled, left)
            self._journal.put("state", "restorable", kept)
