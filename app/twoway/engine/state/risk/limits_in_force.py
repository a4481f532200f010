"""The profile's limits as the firm's file tightens them, kept up to date while the desk runs."""

from msgspec import Struct

from twoway.domain.errors import InputError
from twoway.domain.risk.limits import Limits
from twoway.domain.risk.tightening import LimitInForce, Owner, compare_limits, limit_text, tightened
from twoway.engine.state.announcer import Announcer
from twoway.engine.state.clocks import DeskClock
from twoway.firm_limits import FirmLimits, read_firm_limits
from twoway.journal.reader import JournalReader
from twoway.journal.writer import JournalWriter
from twoway.protocol.risk import LimitsView
from twoway.protocol.updates import Severity

_POLL_SECONDS = 1
_STATE_KEY = "limits"


class _Recorded(Struct, frozen=True):
    """One limit in the words that the audit uses."""

    firm: str = "none"
    profile: str = "none"
    in_force: str = "none"


class _Stored(Struct, frozen=True):
    format: int = 1
    limits: dict[str, _Recorded] = {}
    files: tuple[str, ...] = ()


class LimitsInForce:
    """Owns the limits that apply `now`. Every part of the engine reads them here, and never from the profile.

    Each change is audited against what the journal last recorded, so one that was made between runs is audited too.
    Building it raises InputError if the firm's file cannot be used.
    """

    def __init__(
        self, own: Limits, clock: DeskClock, journal: JournalWriter, announcer: Announcer, reader: JournalReader
    ) -> None:
        self._own = own
        self._clock = clock
        self._journal = journal
        self._announcer = announcer
        self._stored = reader.state(_STATE_KEY, _Stored, _Stored())
        self._firm = read_firm_limits()
        self._last_read: FirmLimits | str = self._firm
        self._next_poll = clock.steady() + _POLL_SECONDS
        self._published: LimitsView | None = None
        for gone in self._gone(self._firm):
            announcer.alert(Severity.ALARM, f"The firm's limits file {gone} has gone, so its limits no longer apply.")
        self._adopt("at this start")

    def _gone(self, firm: FirmLimits) -> list[str]:
        return [file for file in self._stored.files if file not in firm.files]

    def _adopt(self, when: str) -> list[str]:
        """Put the firm's values in force. Returns the changes to the limits in force, in words."""
        firm, before = self._firm, self._stored.limits
        self.now = tightened(self._own, firm.values)
        self.view = LimitsView(compare_limits(self._own, firm.values), firm.files)
        recorded = {each.key: _record(each) for each in self.view.limits}
        changes = []
        for key, new in recorded.items():
            old = before.get(key, _Recorded())
            for owner, was, given in ((Owner.FIRM, old.firm, new.firm), (Owner.PROFILE, old.profile, new.profile)):
                if was != given:
                    change = f"The {owner.value}'s {key} changed from {was} to {given} {when}"
                    self._announcer.audit("limits", f"{change}. In force: was {old.in_force}, now {new.in_force}")
            if old.in_force != new.in_force:
                changes.append(f"{key} is now {new.in_force}")
        if firm.files != self._stored.files:
            self._announcer.audit("limits", f"The firm's limits are read from {', '.join(firm.files) or 'no file'}")
        self._stored = _Stored(limits=recorded, files=firm.files)
        self._journal.put("state", _STATE_KEY, self._stored)
        return changes

    def poll(self) -> bool:
        """Look at the firm's file now and then. Returns whether the limits in force have changed."""
        if (now := self._clock.steady()) < self._next_poll:
            return False
        self._next_poll = now + _POLL_SECONDS
        # A file that is being saved may be read in part, so only what two readings agree on is believed.
        before, self._last_read = self._last_read, (firm := self._read())
        if firm != before:
            return False
        if isinstance(firm, str):
            if firm != self.view.fault:
                self.view = LimitsView(self.view.limits, self.view.files, firm)
                self._announcer.alert(Severity.ALARM, f"{firm} The limits stay as they were.")
            return False
        if firm == self._firm and not self.view.fault:
            return False
        limits, self._firm = self.now, firm
        changes = "; ".join(self._adopt("while the desk was open"))
        text = f"The firm's limits have changed: {changes}." if changes else "The firm's limits file was read again."
        self._announcer.alert(Severity.WARNING if changes else Severity.NOTICE, text)
        return self.now != limits

    def _read(self) -> FirmLimits | str:
        """The firm's limits, or why they cannot be read."""
        try:
            firm = read_firm_limits()
        except InputError as error:
            return str(error)
        return f"The firm's limits file {gone[0]} has gone." if (gone := self._gone(firm)) else firm

    def take_view(self) -> LimitsView | None:
        """The view, if it has changed since the last call."""
        published, self._published = self._published, self.view
        return None if published is self.view else self.view


def _record(limit: LimitInForce) -> _Recorded:
    firm, profile, value = (limit_text(limit.key, each) for each in (limit.firm, limit.profile, limit.value))
    return _Recorded(firm, profile, value if limit.value is None else f"{value} (the {limit.owner.value}'s)")
