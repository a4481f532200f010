"""What a row does by itself after a fill. It quotes only on a side that was wanted, so any pull disarms it."""

from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.bonds.levels import Basis
from twoway.domain.errors import InputError
from twoway.domain.orders.lines import Line
from twoway.domain.quotes import moves
from twoway.domain.quotes.after_fill import Reaction
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Side, Status
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.outbound.staging import Staging
from twoway.engine.state.blotter import Blotter


class Reactions:
    """Applies each row's `after_fill` rule: refill, back off or pull. It has no state."""

    def __init__(self, blotter: Blotter, staging: Staging, dispatcher: Dispatcher) -> None:
        self._blotter = blotter
        self._staging = staging
        self._dispatcher = dispatcher

    def react(self, line: Line, was_wanted: bool) -> None:
        row = self._blotter.rows.get(line.security)
        if row is None:
            return
        match row.after_fill.reaction:
            case Reaction.PULL:
                standing = self._blotter.resumable.standing(lines := self._blotter.lines([row.id]))
                self._dispatcher.withdraw(lines, reason="Pulled after a fill")
                self._blotter.resumable.note_pulled(standing)
            case Reaction.BACK_OFF if was_wanted:
                self._back_off(line, self._blotter.benchmarks.caught_up(row))
            case Reaction.REFILL if was_wanted:
                self._refill(line, row)

    def _back_off(self, line: Line, row: Row) -> None:
        points, still = row.step * row.after_fill.amount, Decimal(0)
        by = (-points, still) if line.side is Side.BUY else (still, points)
        try:
            self._staging.update(moves.shift(row, self._blotter.benchmarks.pricer(row), Basis.PRICE, *by))
        except InputError as error:
            self._dispatcher.withdraw([line], reason=f"Could not back off. {error}")

    def _refill(self, line: Line, row: Row) -> None:
        quote, total = row.quote(line.side), row.after_fill.amount
        if row.offers_position and not line.side.buys:
            # What is still live follows the position, within the total. What has traded in full stays off.
            size = row.bond.round_down(total - line.traded)
        else:
            size = row.bond.round_down(min(quote.full_size, total - line.traded))
            row = row.with_quote(line.side, replace(quote, size=size or quote.full_size))
            self._blotter.put(row)
            if size:
                self._staging.want(line, row)
        if not size:
            self._dispatcher.withdraw([line], Status.FILLED, f"Traded {line.traded:,} of its total of {total:,}")
