"""What the desk keeps of each named curve: its table, its age and stale time, and the day's opening yields."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import asdict, replace

from twoway.domain.bonds.days import settlement_date
from twoway.domain.market.bond_curves import BondPoint
from twoway.domain.market.curve_checks import COMPARABLE_SECONDS, default_lifetime, doubts_about, good_at
from twoway.domain.market.curve_names import Tenor, parse_curve_name
from twoway.domain.market.curves import CurveTable, checked_table
from twoway.domain.market.sources import SourceFault, Trouble
from twoway.engine.state.clocks import SKEW_SECONDS, Moment
from twoway.engine.state.services import Services
from twoway.journal.reader import JournalReader
from twoway.protocol.updates import Severity

_FORMAT = 1
_SAVE_SECONDS = 60
_UNKNOWN_AGE = 366 * 86400


class GonePoint(Struct, frozen=True):
    security: str
    maturity: date | None = None
    tenor: Tenor | None = None


class CurveRecord(Struct, frozen=True, omit_defaults=True):
    """The journal stores this struct.

    `table` is in use, and `given` is that table as it came, before any shift. `held` waits for the trader, because of
    its `doubts`. `lost` is what became of the file. `gone` are points whose bonds have left the blotter. `opening` has
    each point's yield, by its label, as it stood when the day began or else when it was first known.
    """

    table: CurveTable | None = None
    given: CurveTable | None = None
    held: CurveTable | None = None
    doubts: tuple[str, ...] = ()
    lost: str = ""
    stale_seconds: float | None = None
    gone: tuple[GonePoint, ...] = ()
    opening: dict[str, float] = {}


class _Age(Struct, frozen=True):
    good_at: float
    seconds: float


class _Format(Struct, frozen=True):
    format: int


class _Stored(Struct, frozen=True):
    """`ages` are as they were at `saved_at`. They are of tables, by name, and of curves' bonds, by identifier."""

    format: int
    day: date
    saved_at: float
    curves: dict[str, CurveRecord]
    ages: dict[str, _Age]


class KeptCurve(NamedTuple):
    """A curve as it stood, for an undo."""

    record: CurveRecord
    good_at: Moment | None


_NONE = CurveRecord()


class Curves:
    """Owns each curve's record and the age of its table. All of it outlives a restart.

    A curve whose yields or fault may have changed is put in `changed`, for `CurveReadings` to take.
    """

    def __init__(self, services: Services, reader: JournalReader) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._journal = services.journal
        self._closings = services.profile.venue.special_closings
        self.records: dict[str, CurveRecord] = {}
        self.good_at: dict[str, Moment] = {}
        """When each table was last known to be good."""
        self.restored_points: dict[str, Moment] = {}
        """The same for the bonds of curves, as the last run left them."""
        self.changed: set[str] = set()
        self.unsaved = False
        self._stale: set[str] = set()
        self._next_save = 0.0
        self._restore(reader)

    def _restore(self, reader: JournalReader) -> None:
        if (found := reader.state("curves", _Format, _Format(0)).format) > _FORMAT:
            self._announcer.alert(Severity.WARNING, "A later version of Twoway stored the curves. Load them again.")
        if found != _FORMAT:
            return
        now = self._clock.now()
        stored = reader.state("curves", _Stored, _Stored(_FORMAT, date.min, now.wall, {}, {}))
        # If the clock has been set back since, there is no telling how long the desk was closed.
        closed = max(now.wall - stored.saved_at, 0) if now.wall > stored.saved_at - SKEW_SECONDS else _UNKNOWN_AGE
        self.records = stored.curves
        for name, age in stored.ages.items():
            ages = self.good_at if name in self.records else self.restored_points
            ages[name] = Moment(age.good_at, now.steady - age.seconds - closed)
        if stored.day != self._clock.today:
            self.roll()

    @property
    def is_due_to_save(self) -> bool:
        """Ages are also stored now and then, so that a clock set back while the desk is closed hides little."""
        return self.unsaved or (0 < self._next_save <= self._clock.steady())

    def save(self, points: Mapping[str, Moment]) -> None:
        """`points` has the time at which each bond of a curve was last known to be good."""
        now = self._clock.now()
        ages = {name: _Age(moment.wall, now.since(moment)) for name, moment in (self.good_at | dict(points)).items()}
        self._journal.put("state", "curves", _Stored(_FORMAT, self._clock.today, now.wall, dict(self.records), ages))
        self.unsaved, self._next_save = False, now.steady + _SAVE_SECONDS if ages else 0

    # Reading

    def record(self, name: str) -> CurveRecord:
        return self.records.get(name, _NONE)

    def table(self, name: str) -> CurveTable | None:
        return self.record(name).table

    @property
    def tables(self) -> dict[str, CurveTable]:
        return {name: record.table for name, record in self.records.items() if record.table}

    def lifetime(self, name: str) -> float:
        """The age at which a table is stale."""
        return self.record(name).stale_seconds or default_lifetime(self.good_at[name].wall, self._closings)

    def age(self, name: str) -> float | None:
        return self._clock.now().since(self.good_at[name]) if name in self.good_at else None

    def _is_stale(self, name: str) -> bool:
        return (age := self.age(name)) is not None and age > self.lifetime(name)

    def fault(self, name: str) -> SourceFault | None:
        """What is wrong with a curve's table, or with the file that should give it one."""
        record = self.record(name)
        if record.lost:
            return SourceFault(Trouble.LOST, name, f"The curve {name} is lost: {record.lost}")
        if record.held:
            text = f"The curve {name} has a table that looks wrong. {record.doubts[0]}. Mend it, or vouch for it"
            return SourceFault(Trouble.IMPLAUSIBLE, name, text)
        if self._is_stale(name):
            return SourceFault(Trouble.STALE, name, f"The curve {name} is stale. Load a new table, or vouch for it")
        return None

    def doubts(self, name: str, table: CurveTable) -> tuple[str, ...]:
        """Why a checked table may be a mistake."""
        is_recent = (age := self.age(name)) is not None and age < COMPARABLE_SECONDS
        settle = settlement_date(self._clock.today, self._closings)
        return doubts_about(table, self.record(name).given if is_recent else None, settle)

    # Changing

    def update(self, name: str, **fields: object) -> None:
        self.records[name] = replace(self.record(name), **fields)
        if self.records[name] == _NONE:
            del self.records[name]
        self.changed.add(name)
        self.unsaved = True

    def set_table(self, name: str, table: CurveTable) -> None:
        """Put a checked table in use, with the age that its date or its file gives it."""
        self.good_at[name] = self._beginning(table)
        self.update(name, table=table, given=table, held=None, doubts=(), lost="")

    def _beginning(self, table: CurveTable) -> Moment:
        now = self._clock.now()
        since = good_at(table, now.wall)
        return Moment(since, now.steady - (now.wall - since))

    def take_table(self, name: str, table: CurveTable) -> None:
        """Take a table from a file or a link, where no one can be asked. Raises InputError if it cannot be a curve.

        An implausible table is held, and what rests on the curve is pulled. The same yields again undo no shift.
        """
        name, table = parse_curve_name(name), checked_table(table)
        record = self.record(name)
        if record.table and record.given and (record.given.points, record.given.dated) == (table.points, table.dated):
            # Reading a file again makes it no newer. It must have been saved again.
            is_newer = table.saved_at is None or table.saved_at != record.given.saved_at
            if is_newer and (beginning := self._beginning(table)).steady > self.good_at[name].steady:
                self.good_at[name] = beginning
            in_use = replace(table, points=record.table.points)
            self.update(name, table=in_use, given=table, held=None, doubts=(), lost="")
        elif doubts := self.doubts(name, table):
            self.update(name, held=table, doubts=doubts, lost="")
            if doubts != record.doubts or record.lost:
                self._announce(name, Severity.ALARM)
        else:
            if record.table != record.given:
                self._announcer.alert(Severity.NOTICE, f"A new table has replaced the curve {name}, and your shifts.")
            self.set_table(name, table)

    def lose(self, name: str, cause: str) -> None:
        """The curve's file has failed. `cause` is such as "aaa.csv is missing"."""
        name, cause = parse_curve_name(name), cause.rstrip(".").encode(errors="replace").decode()
        if self.record(name).lost != cause:
            self.update(name, lost=cause)
            self._announce(name, Severity.ALARM)

    def _announce(self, name: str, severity: Severity) -> None:
        if fault := self.fault(name):
            self._announcer.source_failed(severity, fault.text)

    def vouch(self, name: str) -> None:
        if held := self.record(name).held:
            self.set_table(name, held)
        if self.table(name):
            self.good_at[name] = self._clock.now()
        self.update(name, lost="", gone=())

    def remove(self, name: str) -> None:
        self.put_back(name, KeptCurve(_NONE, None))

    def kept(self, name: str) -> KeptCurve:
        return KeptCurve(self.record(name), self.good_at.get(name))

    def put_back(self, name: str, kept: KeptCurve) -> None:
        self.good_at.pop(name, None)
        if kept.good_at:
            self.good_at[name] = kept.good_at
        self.update(name, **asdict(kept.record))

    def note_gone(self, name: str, points: Iterable[BondPoint]) -> None:
        """Set the points whose bonds have left the blotter, with none to take their place."""
        gone = tuple(GonePoint(point.security, point.maturity, point.tenor) for point in points)
        if gone != self.record(name).gone:
            self.update(name, gone=gone)

    def note_yields(self, name: str, yields: Mapping[str, float]) -> None:
        """Each point's first yield of the day is its opening one."""
        if not yields.keys() <= (opening := self.record(name).opening).keys():
            self.records[name] = replace(self.record(name), opening=dict(yields) | opening)
            self.unsaved = True

    # Time

    def check_ages(self) -> None:
        stale = set(filter(self._is_stale, self.good_at))
        for name in stale - self._stale:
            if not (self.record(name).lost or self.record(name).held):
                self._announce(name, Severity.WARNING)
        self.changed |= stale ^ self._stale
        self.unsaved |= stale != self._stale
        self._stale = stale

    def roll(self) -> None:
        """Begin a new day, whose opening yields are those that stand now."""
        for name in list(self.records):
            self.update(name, opening={})
