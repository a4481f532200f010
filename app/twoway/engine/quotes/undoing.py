"""Taking back the trader's changes to rows and curves."""

import itertools
from collections import deque
from collections.abc import Callable, Sequence

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.domain.quotes.dependence import curve_of, on_spread
from twoway.domain.quotes.rows import Quote, Row
from twoway.domain.quotes.term_origins import own_row
from twoway.domain.terms import Side
from twoway.domain.wording import count, duration
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.outbound.staging import Staging
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.services import Services
from twoway.engine.state.sources.linked_rows import KeptLinks
from twoway.protocol.commands import Undo

RowChanges = list[tuple[Row | None, Row | None]]
"""Each row before and after. None is a row that was not there."""

_STEPS = 100
_ROWS = 50_000
_FRESH_SECONDS = 60
"""A change that is younger than this may be a slip, which is taken back with no delay."""
_SETTINGS = tuple(name for name in Row.__struct_fields__ if name not in ("bid", "offer"))


class _Step(Struct, frozen=True):
    """`fill_count` is the blotter's when the step was taken, `at` by the steady clock."""

    number: int
    at: float
    what: str
    changes: RowChanges
    undo: Callable[[], None] | None
    fill_count: int
    links: KeptLinks | None
    curves: Sequence[str]
    order: tuple[str, ...]


class Undoing:
    """Owns the stack of changes that can be undone, bounded in steps and in rows. An undo makes no side live."""

    def __init__(self, services: Services, blotter: Blotter, staging: Staging, dispatcher: Dispatcher) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._pacer = services.pacer
        self._blotter = blotter
        self._staging = staging
        self._dispatcher = dispatcher
        self._steps: deque[_Step] = deque()
        self._numbers = itertools.count()
        self._rows = 0

    @property
    def next(self) -> str:
        """What the next undo would take back, in words."""
        return self._steps[-1].what if self._steps else ""

    def remember(
        self,
        what: str,
        changes: RowChanges,
        undo: Callable[[], None] | None = None,
        *,
        links: KeptLinks | None = None,
        curves: Sequence[str] = (),
        order: tuple[str, ...] = (),
    ) -> None:
        """`undo` takes back whatever else changed, such as these `curves`, or raises InputError.

        `links` are the rows' prices from the live link. `order` is how the rows stood, if the change replaced them all.
        """
        if not (changes or undo):
            return
        now, fill_count = self._clock.steady(), self._blotter.fill_count
        self._steps.append(_Step(next(self._numbers), now, what, changes, undo, fill_count, links, curves, order))
        self._rows += len(changes)
        while len(self._steps) > _STEPS or (self._rows > _ROWS and len(self._steps) > 1):
            self._rows -= len(self._steps.popleft().changes)

    def forget(self) -> None:
        self._steps.clear()
        self._rows = 0

    def undo(self, command: Undo) -> None:
        if not self._steps:
            raise InputError("There is nothing to undo.")
        step = self._steps[-1]
        if command.step not in (None, step.number):
            raise InputError(f"Nothing was undone, since the last change is now another: {step.what}.")
        age = self._clock.steady() - step.at
        if command.step is None and (step.order or age >= _FRESH_SECONDS) and len(live := self._live_rows(step)) > 1:
            text = (
                f"Undo: {step.what}? That was {duration(age)} ago.\n"
                f"It may amend or pull live quotes in {count(len(live), 'bond')}."
            )
            self._announcer.ask(text, "Undo", Undo(step.number), tuple([row.bond.name for row in live]))
        else:
            self._rows -= len(self._steps.pop().changes)
            self._take_back(step)

    def _live_rows(self, step: _Step) -> list[Row]:
        """The rows with a live side that the step changed, or that are priced over what it changed."""
        blotter, benchmarks = self._blotter, self._blotter.benchmarks
        ids = dict.fromkeys(row.id for before, after in step.changes if (row := before or after))
        for source in benchmarks.sources & ids.keys():
            ids |= dict.fromkeys(benchmarks.dependants_of(source))
        curves = set(step.curves)
        for pair in step.changes:
            before, after = (row and curve_of(row) for row in pair)
            if before != after:
                curves.update(place.curve for place in (before, after) if place)
        for curve in curves:
            ids |= dict.fromkeys(each for each in benchmarks.readings.rows_over(curve) if on_spread(blotter.rows[each]))
        return [blotter.rows[each] for each in ids if any(line.wanted for line in blotter.lines_of(each))]

    def _take_back(self, step: _Step) -> None:
        changes = step.changes
        if step.undo:
            step.undo()
        blotter = self._blotter
        added = [after.id for before, after in changes if before is None and after and after.id in blotter.rows]
        self._dispatcher.withdraw(blotter.lines(added), reason="Removed")
        blotter.leaving.update(added)
        for security in added if step.order else ():
            if blotter.rows[security].curve_point:
                # The curve goes back to the bonds that it had, so this one leaves no gap in it.
                blotter.put(replace(blotter.rows[security], curve_point=None))
        filled = blotter.filled_since(step.fill_count)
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
                blotter.linked.note_undone(before, step.links)
                if fault := blotter.file_faults.of(row):
                    # The levels that have come back are from a source that has failed.
                    self._dispatcher.suspend(blotter.lines([row.id]), reason=fault)
                    blotter.benchmarks.mark_stale([row.id])
                if on_spread(row) or before.bond != row.bond or (now and now.bond != row.bond):
                    # Reprice it, since its benchmark may have moved or the bond's terms have changed back.
                    blotter.benchmarks.due[row.id] = None
        if step.order:
            blotter.arrange(each for each in step.order if each in blotter.rows)
        self._announcer.reply(f"Undid: {step.what}.")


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
