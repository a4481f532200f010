"""The limits gate. The dispatcher sends no price that has not passed it."""

from collections.abc import Callable
from decimal import Decimal

from twoway.domain.bonds import Bond
from twoway.domain.levels import format_price
from twoway.domain.limits import check_denominations, check_exposure, check_terms, crosses
from twoway.domain.lines import Line
from twoway.domain.terms import Feed, MarketState, Terms
from twoway.engine.books import Books
from twoway.engine.context import Context
from twoway.engine.lines import Lines


class Gate:
    def __init__(
        self, context: Context, lines: Lines, books: Books, describe: Callable[[str], tuple[Bond, Decimal | None]]
    ) -> None:
        """`describe` gives a bond's terms and the price that its band is measured from."""
        self._context, self._lines, self._books, self._describe = context, lines, books, describe
        self.market = MarketState.UNKNOWN
        self.locked = ""
        self.fault = ""

    def shut(self, line: Line | None = None) -> str | None:
        """Why nothing may be sent at all."""
        if self.fault:
            return self.fault
        if self.locked:
            return f"Sending is locked: {self.locked}"
        if (feed := line.feed if line else Feed.TR) not in self._context.up:
            return f"The {feed.name} link is down"
        return None if self.market.holds_orders else f"The market is {self.market.value}"

    def reference(self, security: str) -> Decimal | None:
        return self._describe(security)[1]

    def check_price(self, line: Line, terms: Terms) -> str | None:
        bond, reference = self._describe(line.security)
        live = line.live
        # What fills have left of a good size may stay, whatever the denominations.
        odd = None if live and live.size == terms.size else check_denominations(bond, terms.size)
        return check_terms(self._context.limits, bond, terms, reference) or odd

    def check_own_cross(self, line: Line, terms: Terms) -> tuple[str, Line] | None:
        """The reason, and the other line, if our own bid would be at or above our own offer."""
        price = terms.keenest(line.side)
        for other in self._lines.of(line.security):
            if other.side is not line.side and other.wanted is not None and price is not None:
                opposite = other.wanted.keenest(other.side)
                if opposite is not None and crosses(line.side, price, opposite):
                    in_32nds = self._describe(line.security)[0].in_32nds
                    offer, bid = (format_price(level, in_32nds) for level in sorted((price, opposite)))
                    return f"Our bid {bid} is at or above our offer {offer}", other
        return None

    def must_wait(self, line: Line, terms: Terms) -> bool:
        """Whether the price would cross one that we have withdrawn, but that may still be live."""
        price = terms.keenest(line.side)
        if price is None:
            return False
        for other in self._lines.of(line.security):
            if other.side is not line.side:
                for posting in other.postings:
                    opposite = posting.keenest(other.side)
                    if opposite is not None and crosses(line.side, price, opposite):
                        return True
        return False

    def check_exposure(self, line: Line, terms: Terms) -> str | None:
        current = line.current
        added = terms.size - (current.risk if current else 0)
        if added <= 0:
            return None
        return check_exposure(
            self._context.limits,
            line.side,
            added=added,
            gross=self._books.gross + self._lines.working,
            position=self._books.size(line.security),
            working=self._lines.working_on(line.security, line.side),
        )
