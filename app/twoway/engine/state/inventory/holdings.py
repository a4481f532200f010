"""How many of the bonds that we hold are free to sell."""

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.sizes import QuantityModel
from twoway.domain.orders.lines import Line
from twoway.domain.orders.postings import Posting
from twoway.domain.positions.executions import Execution, Kind
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services


class Holdings:
    """Owns the fills that are *early*: in the position already, but not yet taken off the posting that traded.

    The drop copy may show a fill first, and a long command books one ahead of its turn. Such a fill is both in the
    position and still in its line's sizes, so it is counted only once here.
    """

    def __init__(self, services: Services, positions: Positions, exposure: Exposure) -> None:
        self._limits = services.limits
        self._positions = positions
        self._exposure = exposure
        self._early: dict[Posting, dict[str, int]] = {}

    def note_booked(self, posting: Posting, execution: Execution) -> None:
        """An execution has moved the position, and its posting has yet to hear of it."""
        if execution.kind is not Kind.FILL:
            # A bust or correction may have given an early sale back to the position.
            self._early.pop(posting, None)
        elif execution.exec_id not in posting.exec_ids:
            self._early.setdefault(posting, {})[execution.exec_id] = execution.size

    def note_counted(self, posting: Posting, execution: Execution) -> None:
        if self._early and (sales := self._early.get(posting)):
            sales.pop(execution.exec_id, None)
            if not sales:
                del self._early[posting]

    def early(self, *lines: Line) -> int:
        """The bonds in these lines' early fills."""
        if not self._early:
            return 0
        return sum(sum(self._early.get(posting, {}).values()) for line in lines for posting in line.postings)

    def held(self, security: str) -> int:
        """The position as our lines know it, which is before their early sales."""
        return self._positions.size(security) + self.early(
            *[line for line in self._exposure.of(security) if not line.side.buys]
        )

    def free(self, security: str, *besides: Line | None) -> int:
        """The bonds that are left for the lines `besides`, if every other sale of ours were to fill."""
        others = [line for line in self._exposure.of(security) if not line.side.buys and line not in besides]
        return self.held(security) - sum([max(_on_venue(line), _to_come(line), self.early(line)) for line in others])

    def size_for(self, bond: Bond, line: Line | None) -> int:
        """The size at which a line would offer all that is free."""
        return bond.round_down(min(self.free(bond.id, line), self._limits.now.max_size))

    def would_put_back(self, line: Line) -> bool:
        """Whether a price sent now could show an early fill's bonds again.

        Only the modern model takes a fill off an amend, and only while some of the posting is left.
        """
        for posting in line.postings if self._early else ():
            if posting in self._early:
                is_open = posting is line.current and self.early(line) < _open(posting)
                if posting.model is not QuantityModel.MODERN or not is_open:
                    return True
        return False

    def lacks_room(self, line: Line, size: int, offer: Line) -> bool:
        """Whether a sale of `size` must wait for an `offer` of the whole position to be cut. It may be that offer."""
        replaced = _open(line.current) if line.current else 0
        if size <= replaced:
            return False
        # An old offer whose pull has gone unanswered may still trade beside the new one.
        offered = _on_venue(offer) + (size - replaced if line is offer else 0)
        return offered > max(self.free(line.security, offer), 0)


def _on_venue(line: Line) -> int:
    """The most bonds that are open, or will be once the venue has read what is in flight."""
    return sum([_open(posting) for posting in line.postings])


def _open(posting: Posting) -> int:
    if posting.lost:
        return posting.risk
    return max((terms.size for terms in (posting.live, posting.standing) if terms), default=0)


def _to_come(line: Line) -> int:
    """A new order counts once its ID is recorded. By then the gate has seen it, so a slip in it moves no offer."""
    is_unchecked = line.order is not None and not (line.current and line.current.recorded)
    return 0 if line.wanted is None or is_unchecked else line.wanted.size
