"""Taking back the trader's changes to rows and curves."""

from collections import deque
from collections.abc import Callable

from msgspec import Struct
from msgspec.structs import astuple, replace

from twoway.domain.errors import InputError
from twoway.domain.quotes.dependence import on_spread
from twoway.domain.quotes.rows import Quote, Row
from twoway.domain.quotes.term_origins import own_row
from twoway.domain.terms import Side
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.outbound.staging import Staging
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.services import Services
from twoway.engine.state.sources.linked_rows import KeptLinks

RowChanges = list[tuple[Row | None, Row | None]]
"""Each row before and after. None is a row that was not there."""

_STEPS = 100
_ROWS = 50_000
_SETTINGS = tuple(name for name in Row.__struct_fields__ if name not in ("bid", "offer"))


class _Step(Struct, frozen=True):
    """`fill_count` is the blotter's when the step was taken."""

    what: str
    changes: RowChanges
    undo: Callable[[], None] | None
    fill_count: int
    links: KeptLinks | None


class Undoing:
    """Owns the stack of changes that can be undone, bounded in steps and in rows. An undo makes no side live."""

    def __init__(self, services: Services, blotter: Blotter, staging: Staging, dispatcher: Dispatcher) -> None:
        self._announcer = services.announcer
        self._pacer = services.pacer
        self._blotter = blotter
        self._staging = staging
        self._dispatcher = dispatcher
        self._steps: deque[_Step] = deque()
        self._rows = 0

    @property
    def next(self) -> str:
        """What the next undo would take back, in words."""
        return self._steps[-1].what if self._steps else ""

    def remember(
        self, what: str, changes: RowChanges, undo: Callable[[], None] | None = None, *, links: KeptLinks | None = None
    ) -> None:
        """`undo` takes back whatever changed along with the rows. `links` are their prices from the live link."""
        if changes or undo:
            self._push(what, changes, undo, links)

    def remember_action(self, what: str, undo: Callable[[], None]) -> None:
        """A change to something other than rows. `undo` takes it back, or raises InputError."""
        self._push(what, [], undo, None)

    def _push(self, what: str, changes: RowChanges, undo: Callable[[], None] | None, links: KeptLinks | None) -> None:
        self._steps.append(_Step(what, changes, undo, self._blotter.fill_count, links))
        self._rows += len(changes)
        while len(self._steps) > _STEPS or (self._rows > _ROWS and len(self._steps) > 1):
            self._rows -= len(self._steps.popleft().changes)

    def forget(self) -> None:
        self._steps.clear()
        self._rows = 0

    def undo(self) -> None:
        if not self._steps:
            raise InputError("There is nothing to undo.")
        what, changes, undo, fill_count, links = astuple(self._steps.pop())
        self._rows -= len(changes)
        if undo:
            undo()
        blotter = self._blotter
        added = [after.id for before, after in changes if before is None and after and after.id in blotter.rows]
        self._dispatcher.withdraw(blotter.lines(added), reason="Removed")
        blotter.leaving.update(added)
        filled = blotter.filled_since(fill_count)
        for before, after in self._pacer.interruptible(changes):
            if before is not None:
                now = blotter.rows.get(before.id)
                if now is None and after is not None:
                    continue
                # Only the row's own values go back. The security master may have changed since.
                own = (
                    _reverted(own_row(before), own_row(after), own_row(now), filled[before.id, Side.SELL])
                    if after and now
                    else own_row(now or before)
                )
                row = blotter.completed(own)
                if row.benchmark and blotter.benchmarks.cycle(row):
                    row = replace(row, benchmark=None)
                blotter.leaving.discard(row.id)
                self._staging.update(row)
                blotter.linked.note_undone(before, links)
                if fault := blotter.file_faults.of(row):
                    # The levels that have come back are from a source that has failed.
                    self._dispatcher.suspend(blotter.lines([row.id]), reason=fault)
                    blotter.benchmarks.mark_stale([row.id])
                if on_spread(row) or before.bond != row.bond or (now and now.bond != row.bond):
                    # Reprice it, since its benchmark may have moved or the bond's terms have changed back.
                    blotter.benchmarks.due[row.id] = None
        self._announcer.reply(f"Undid: {what}.")


def _reverted(before: Row, after: Row, now: Row, sold: int) -> Row:
    """The row with a change taken back. A field that something else has set since then stays as it is.

    `sold` is what its offer has traded since, which an offer of the position has no size of its own to show.
    """
    settings = {name: getattr(before, name) for name in _SETTINGS if getattr(now, name) == getattr(after, name)}
    bid, offer = _quote(before.bid, after.bid, now.bid), _quote(before.offer, after.offer, now.offer)
    if (now.offers_position, now.offer.full_size) != (after.offers_position, after.offer.full_size):
        settings.pop("offers_position", None)
        offer = replace(offer, size=now.offer.size, full_size=now.offer.full_size)
    elif now.offers_position:
        offer = replace(offer, size=max(offer.size - sold, 0))
    return replace(now, bid=bid, offer=offer, **settings)


def _quote(before: Quote, after: Quote, now: Quote) -> Quote:
    if now.level == after.level and (before.level, before.tier) != (after.level, after.tier):
        now = replace(now, level=before.level, price=before.price, tier=before.tier)
    if now.full_size == after.full_size and (before.size, before.full_size) != (after.size, after.full_size):
        # What has filled since stays filled.
        now = replace(now, size=max(before.size - max(after.size - now.size, 0), 0), full_size=before.full_size)
    return now
