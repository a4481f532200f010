"""When each row's levels were last given, so that a question can say how old they are."""

import math
from collections.abc import Collection, Iterable

from msgspec import Struct

from twoway.engine.state.clocks import Moment
from twoway.engine.state.services import Services
from twoway.journal.reader import JournalReader

_SAVE_SECONDS = 5
"""A script may give every level many times a second. A time that a crash loses only makes a level seem older."""


class _Kept(Struct, frozen=True):
    given_at: dict[str, float] = {}
    format: int = 1


class LevelAges:
    """Owns the time at which each row was last typed, moved, loaded or sent alone. It outlives a restart."""

    def __init__(self, services: Services, reader: JournalReader, rows: Collection[str]) -> None:
        self._clock = services.clock
        self._journal = services.journal
        now, kept = services.clock.now(), reader.state("level_ages", _Kept, _Kept()).given_at
        self._given_at = {
            security: Moment(wall, now.steady - max(now.wall - wall, 0))
            for security, wall in kept.items()
            if security in rows
        }
        self._unsaved = False
        self._next_save = now.steady

    def note(self, given_at: dict[str, Moment]) -> None:
        self._given_at |= given_at
        self._unsaved = True

    def oldest(self, ids: Iterable[str]) -> tuple[str, float | None]:
        """Which of these rows is oldest, and its age in seconds. That is None if no time is known for it."""
        now, given_at = self._clock.now(), self._given_at
        oldest = max(ids, key=lambda name: now.since(given_at[name]) if name in given_at else math.inf)
        return oldest, now.since(given_at[oldest]) if oldest in given_at else None

    def save(self) -> None:
        if self._unsaved and (now := self._clock.steady()) >= self._next_save:
            self._unsaved, self._next_save = False, now + _SAVE_SECONDS
            self._journal.put("state", "level_ages", _Kept({name: at.wall for name, at in self._given_at.items()}))
