"""Takes each fill off every size that would otherwise put it back."""

from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.orders.postings import Outcome, Posting
from twoway.domain.orders.reports import Executed
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Side, Status
from twoway.engine.state.blotter import Blotter


class Remainders:
    """A side has four sizes: what is live, what is wanted, what its row stages, and what Resume would send."""

    def __init__(self, blotter: Blotter) -> None:
        self._blotter = blotter
        self._resumable = blotter.resumable

    def take_off(self, line: Line, posting: Posting, report: Executed) -> Outcome:
        outcome = line.on_fill(posting, report)
        self.take_off_staged(line, posting, report.execution.size)
        return outcome

    def take_off_staged(self, line: Line, posting: Posting, size: int) -> None:
        """Reduce only the row's size and Resume's, which is all that a fill from before a restart still needs."""
        if line.purpose is Purpose.ORDER:
            self._resumable.order_filled(posting.id, size)
        elif line.purpose is Purpose.QUOTE and (row := self._blotter.rows.get(line.security)):
            if row.offers_position and not line.side.buys:
                return self._note_sale_from_position(row, posting, size)
            quote, as_live = row.quote(line.side), self._resumable.less_fills(row, line.side)
            part_has_filled = self._blotter.cautions.take_off_fill(as_live, line.side, size)
            self._resumable.quote_filled((row.id, line.side), size)
            if size >= as_live.quote(line.side).size:
                self._resumable.note_filled((row.id, line.side), quote.full_size)
            elif part_has_filled or posting.ending is Status.FILLED:
                # The row stages more than was live, and all that was live has traded.
                self._resumable.give_up([line])
            self._blotter.put(row.with_quote(line.side, quote.after_fill(size)))
            self._blotter.note_fill(row.id, line.side, size)
        return None

    def _note_sale_from_position(self, row: Row, posting: Posting, size: int) -> None:
        """Such an offer's size is the position, which the sale has come off already."""
        if posting.ending is Status.FILLED:
            self._resumable.note_filled((row.id, Side.SELL), row.offer.full_size)
        self._blotter.note_fill(row.id, Side.SELL, size)
