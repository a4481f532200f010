"""Whether the desk may only close its positions, kept so that it outlives a restart."""

from datetime import date

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.domain.risk.tightening import limit_text
from twoway.engine.state.services import Services
from twoway.journal.reader import JournalReader
from twoway.protocol.risk import ReduceOnlyCause, SetReduceOnly
from twoway.protocol.updates import Severity

_STATE_KEY = "reduce_only"


class _Stored(Struct, frozen=True):
    format: int = 1
    by_hand: bool = False
    loss_day: date | None = None
    loss_limit: float = 0


class ReduceOnly:
    """Owns the trader's switch, and the last day whose loss passed `max_loss`. Either is a `cause` on its own."""

    def __init__(self, services: Services, reader: JournalReader) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._journal = services.journal
        self._limits = services.limits
        self._stored = reader.state(_STATE_KEY, _Stored, _Stored())
        self.cause = self._find_cause()

    def _find_cause(self) -> ReduceOnlyCause | None:
        if self._stored.loss_day == self._clock.today:
            return ReduceOnlyCause.LOSS
        return ReduceOnlyCause.BY_HAND if self._stored.by_hand else None

    def switch(self, command: SetReduceOnly) -> None:
        if not command.on and self.cause is ReduceOnlyCause.LOSS:
            return self._end_after_loss()
        state = "on: quotes and orders may only close positions" if command.on else "off"
        if command.on == self._stored.by_hand:
            return self._announcer.reply(f"Reduce-only is already {state}.")
        self._store(replace(self._stored, by_hand=command.on))
        self._announcer.alert(Severity.NOTICE, f"Reduce-only is switched {state}.")
        return self._announcer.reply(f"Reduce-only is {state}.")

    def _end_after_loss(self) -> None:
        limit = self._limits.now.max_loss
        if limit is not None and limit <= self._stored.loss_limit:
            raise InputError(f"Reduce-only cannot be switched off. {ReduceOnlyCause.LOSS.value}.")
        old, new = (limit_text("max_loss", each) for each in (self._stored.loss_limit, limit))
        self._store(_Stored())
        self._announcer.alert(Severity.WARNING, f"Reduce-only is switched off: max_loss was {old}, and is now {new}.")
        self._announcer.reply("Reduce-only is off.")

    def note_loss(self, limit: float) -> None:
        self._store(replace(self._stored, loss_day=self._clock.today, loss_limit=limit))

    def roll(self) -> None:
        before, self.cause = self.cause, self._find_cause()
        if before and not self.cause:
            self._announcer.alert(Severity.NOTICE, "It is a new day, so reduce-only has ended.")

    def _store(self, stored: _Stored) -> None:
        self._stored = stored
        self.cause = self._find_cause()
        self._journal.put("state", _STATE_KEY, stored)
        self._journal.commit(sync=True)
