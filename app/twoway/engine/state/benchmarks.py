"""The yields that spreads are quoted over, and which rows must reprice when one moves.

A row is priced over a bond, a point of a curve, or a whole curve. A bond gives the mid of its own levels or, if it is
tracked, of the venue's market. A curve is a table, or is made of such bonds. `source_of` reads any of them.
"""

from collections import OrderedDict
from collections.abc import Callable, Iterable, KeysView
from contextlib import suppress
from decimal import Decimal
from operator import attrgetter

from msgspec.structs import replace

from twoway.domain.bonds.days import settlement_date
from twoway.domain.bonds.inflation import real_nominal_clash
from twoway.domain.errors import InputError
from twoway.domain.market.curve_names import place_of
from twoway.domain.market.sources import SourceFault, SourceYield, Trouble
from twoway.domain.quotes.dependence import (
    benchmark_clash,
    benchmark_cycle,
    curve_cycle,
    curve_of,
    curve_under,
    on_spread,
)
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import Row
from twoway.engine.state.clocks import Moment
from twoway.engine.state.services import Services
from twoway.engine.state.sources.curve_readings import CurveReadings
from twoway.engine.state.sources.curves import Curves

_NO_SOURCE = SourceYield()
_CHECK_SECONDS = 0.5
_DEPENDENCE = attrgetter("benchmark", "curve_point", "track", "bond.maturity")
"""All that decides what a row rests on, and what may rest on it."""


def _bond_under(row: Row) -> str | None:
    return None if curve_under(row) else row.benchmark


class Benchmarks:
    """Owns the yield and age of each bond that is a benchmark or a curve's point, and the settlement date.

    Whenever a row's source changes in yield or fault, the row is put in `due`. It reads the rows and changes none.
    """

    def __init__(
        self, services: Services, rows: dict[str, Row], curves: Curves, market_mid: Callable[[str], Decimal | None]
    ) -> None:
        self._clock = services.clock
        self._limits = services.limits
        self._profile = services.profile
        self._rows = rows
        self._curves = curves
        self._market_mid = market_mid
        self.settlement = settlement_date(services.clock.today, services.profile.venue.special_closings)
        self.places = services.profile.pricing.places
        self._due: OrderedDict[str, None] = OrderedDict()
        self._dependants: dict[str, dict[str, None]] = {}
        """For each bond, the rows that name it as their benchmark."""
        self._yields: dict[str, SourceYield] = {}
        self.tracked: dict[str, SourceYield] = {}
        """For each row that tracks the venue's market, what that market gives."""
        self._fresh_at: dict[str, Moment] = dict(curves.restored_points)
        self._failed: set[str] = set()
        """The rows whose levels came from a source that has failed. A spread goes stale only so, and not with time."""
        self._in_cycles: set[str] = set()
        self._next_check = 0.0
        self.readings = CurveReadings(curves, rows, self._yields, self._due, self.settlement)
        for row in rows.values():
            self._link(None, row)
        sources = [*self._dependants, *(row.id for row in rows.values() if row.curve_point)]
        self._yields |= dict.fromkeys(sources, _NO_SOURCE)
        self.refresh_all()

    # Reading

    @property
    def due(self) -> OrderedDict[str, None]:
        """The rows to reprice."""
        self.readings.catch_up()
        return self._due

    @property
    def sources(self) -> KeysView[str]:
        """The bonds that are a benchmark or a point of a curve."""
        return self._yields.keys()

    def is_read(self, row: Row) -> bool:
        """Whether any row names this bond as its benchmark, or names a curve that is made of it."""
        place = curve_of(row)
        by_curve = place is not None and place.curve in self.readings.readers and not self._curves.table(place.curve)
        return by_curve or row.id in self._dependants

    def source_of(self, row: Row) -> SourceYield:
        """The yield that a row is priced over, however it is quoted. The row need not be in the blotter."""
        if (name := row.benchmark) is None:
            return _NO_SOURCE
        place = place_of(name)
        if clash := real_nominal_clash(row.bond, place.curve) if place else benchmark_clash(row, self._rows.get):
            return SourceYield(None, SourceFault(Trouble.IMPLAUSIBLE, name, clash))
        source = self.readings.read(row, place) if place else self.bond_yield(name)
        if source.fault and (row.bid.has_loose_tier or row.offer.has_loose_tier):
            # A price from this yield would fix the tier's distance, and the first good yield would then move the tier.
            return SourceYield(None, source.fault)
        return source

    def pricer(self, row: Row) -> Pricer:
        return Pricer(row.bond, self.settlement, self.source_of(row).percent, self.places)

    def pricer_and_fault(self, row: Row) -> tuple[Pricer, str]:
        """A row's `pricer` and its `fault`, from one reading of its source."""
        percent, fault = self.source_of(row)
        return Pricer(row.bond, self.settlement, percent, self.places), fault.text if fault and on_spread(row) else ""

    def fault(self, row: Row) -> str:
        """Why a row that is quoted by spread has no price that can be trusted."""
        fault = self.source_of(row).fault
        return fault.text if fault and on_spread(row) else ""

    def current_yield(self, row: Row) -> float | None:
        """The yield that a row is priced over, unless it cannot be trusted."""
        percent, fault = self.source_of(row)
        return None if fault else percent

    def caught_up(self, row: Row) -> Row:
        """The row at the prices that it is due to take. Moving it from its old prices would change its spread."""
        if row.bond.id in self.due:
            pricer = self.pricer(row)
            with suppress(InputError):
                return replace(row, bid=pricer.priced(row.bid), offer=pricer.priced(row.offer))
        return row

    def bond_yield(self, security: str) -> SourceYield:
        """What a bond gives, or would give, to a row that is priced over it."""
        return self._yields.get(security) or self._work_out(security)

    def mid_yield(self, security: str) -> float | None:
        return self.bond_yield(security).percent

    def own_yield(self, row: Row) -> float | None:
        """The mid of a row's own levels, whether or not it is tracked."""
        place, bond = curve_under(row), self._yields.get(row.benchmark or "", _NO_SOURCE)
        over = self.readings.read(row, place) if place and on_spread(row) else bond
        return Pricer(row.bond, self.settlement, over.percent).mid_yield(row)

    def bonds_under(self, row: Row) -> list[tuple[str, float]]:
        """The bonds that a row's source is read from, each with its weight. A table has none."""
        return [(security, 1.0)] if (security := _bond_under(row)) else self.readings.points_under(row)

    def typed_under(self, row: Row) -> tuple[list[str], list[str]]:
        """The bonds with typed levels and the tables that a row's source rests on, down any chain."""
        bonds, tables, seen, waiting = [], [], {row.id}, [row]
        while waiting:
            if (place := curve_under(step := waiting.pop())) and self._curves.table(place.curve):
                tables.append(place.curve)
            for security, _ in self.bonds_under(step):
                if security not in seen and (found := self._rows.get(security)) and not found.track:
                    seen.add(security)
                    waiting.append(found) if on_spread(found) else bonds.append(security)
        return bonds, tables

    def age(self, row: Row) -> float | None:
        """The seconds since the oldest level or table beneath a row was known to be good, of those that ever were."""
        (bonds, tables), now = self.typed_under(row), self._clock.now()
        moments = [*map(self._fresh_at.get, bonds), *map(self._curves.good_at.get, tables)]
        return max((now.since(moment) for moment in moments if moment), default=None)

    def fresh_at(self, security: str) -> Moment | None:
        """When a bond's own levels were last known to be good."""
        return self._fresh_at.get(security)

    def lifetime(self, row: Row) -> float:
        """The age at which a bond's levels are stale. A point has its curve's stale time."""
        place = curve_of(row)
        has_own = place and not self._curves.table(place.curve) and self._curves.record(place.curve).stale_seconds
        return has_own or self._limits.now.benchmark_seconds

    def cycle(self, row: Row) -> str | None:
        """An error message, if a row would rest on itself."""
        return benchmark_cycle(row, self._rows.get) or curve_cycle(row, self._rows.get, self.readings.point_rows)

    def dependants_of(self, security: str, *, by_curves: bool = True) -> list[str]:
        """The rows that are quoted by spread over a bond, directly, by way of a curve, or down a chain."""
        found, waiting = {security: None}, [security]
        while waiting:
            source = waiting.pop()
            over = [*self._dependants.get(source, ()), *(self._rows_reading(source) if by_curves else ())]
            fresh = [each for each in over if each not in found and on_spread(self._rows[each])]
            waiting += [each for each in fresh if not self._rows[each].track]
            found |= dict.fromkeys(fresh)
        return list(found)[1:]

    def _rows_reading(self, security: str) -> list[str]:
        place = curve_of(row) if (row := self._rows.get(security)) else None
        ids = self.readings.rows_over(place.curve) if place else ()
        return [each for each in list(ids) if security in dict(self.readings.points_under(self._rows[each]))]

    def depth(self, row: Row) -> int:
        """How many layers of bonds lie beneath a row's spread."""
        seen, layer, depth = {row.id}, [row], -1
        while layer:
            ids = {security for step in layer if on_spread(step) for security, _ in self.bonds_under(step)} - seen
            seen |= ids
            layer, depth = [self._rows[security] for security in ids if security in self._rows], depth + 1
        return depth

    # Changing

    def changed(self, old: Row | None, new: Row | None) -> None:
        """Take account of a row that was added, changed or removed. Call it once `rows` holds the change."""
        if (row := new or old) is None:
            return
        if old is None and not (row.benchmark or row.curve_point or row.track or row.bond.id in self._dependants):
            # It rests on nothing, and nothing on it.
            return
        if old and new and old.bond.coupon_type is not new.bond.coupon_type:
            # A bond that turns out to be a TIPS keeps its yield, but that is no longer of the same kind.
            self._due.update({row.id: None, **self._dependants.get(row.id, {})})
        if old is None or new is None or _DEPENDENCE(old) != _DEPENDENCE(new):
            self._link(old, new)
            if new is None:
                self._fresh_at.pop(row.id, None)
                self._failed.discard(row.id)
            for security in {row.id, old and _bond_under(old), new and _bond_under(new), *self._in_cycles}:
                if security:
                    self._refresh(security)
        elif row.bond.id in self._yields:
            for security in (row.bond.id, *self._in_cycles):
                self._refresh(security)

    def _link(self, old: Row | None, new: Row | None) -> None:
        if old and (before := _bond_under(old)):
            del self._dependants[before][old.id]
            if not self._dependants[before]:
                del self._dependants[before]
        if new and (after := _bond_under(new)):
            self._dependants.setdefault(after, {})[new.id] = None
            if old and old.benchmark != after:
                self._due[new.id] = None
        if new and new.track:
            text = f"The benchmark {new.bond.name} has no market to track yet"
            self.tracked.setdefault(new.id, SourceYield(None, SourceFault(Trouble.MISSING, new.id, text)))
        elif old:
            self.tracked.pop(old.id, None)
        self.readings.changed(old, new)

    def set_tracked(self, security: str, source: SourceYield) -> None:
        """Give a tracked bond the yield of the venue's market, or the reason why there is none."""
        if security in self.tracked:
            self.tracked[security] = source
            self._refresh(security)

    def mark_fresh(self, given_at: dict[str, Moment]) -> None:
        """The trader has just set, loaded or sent these rows, so as benchmarks they are current."""
        self._fresh_at |= given_at
        if self._failed:
            self._failed.difference_update(given_at)
        if self._yields:
            self._aged(self._yields.keys() & given_at)

    def mark_stale(self, ids: Iterable[str]) -> None:
        """The source of these rows' prices has failed, so as benchmarks they are stale."""
        failed = [each for each in ids if each in self._rows and each not in self._failed]
        self._failed.update(failed)
        for security in failed:
            self._fresh_at.pop(security, None)
        self._aged([each for each in failed if each in self._yields])

    def _aged(self, ids: Iterable[str]) -> None:
        for security in ids:
            self._refresh(security)
            if security in self._rows and self._rows[security].curve_point:
                self._curves.unsaved = self.readings.unpublished = True

    def refresh_all(self) -> None:
        """Something has changed that may alter any bond's age or stale time, such as the wall clock."""
        self._curves.check_ages()
        self.readings.unpublished = True
        for security in list(self._yields):
            self._refresh(security)

    def _refresh(self, security: str) -> None:
        place = curve_of(row) if (row := self._rows.get(security)) else None
        self._in_cycles.discard(security)
        if place is None and security not in self._dependants:
            self._yields.pop(security, None)
            return
        source = self._work_out(security)
        if source.fault and source.fault.trouble is Trouble.CYCLE and source.fault.source == security:
            self._in_cycles.add(security)
        if self._yields.get(security) != source:
            self._yields[security] = source
            self._due.update(self._dependants.get(security, {}))
            if place:
                self._curves.changed.add(place.curve)

    def _work_out(self, security: str) -> SourceYield:
        def failed(trouble: Trouble, text: str, percent: float | None = None) -> SourceYield:
            return SourceYield(percent, SourceFault(trouble, security, text))

        if (row := self._rows.get(security)) is None:
            return failed(Trouble.MISSING, f"The benchmark {security} is not in the blotter")
        if row.track:
            return self.tracked[security]
        if row.benchmark and (cycle := self.cycle(row)):
            # A sheet can complete a cycle through a row that it failed to replace. A cycle with yields would reprice
            # for ever.
            return failed(Trouble.CYCLE, cycle.rstrip("."))
        if (mid := self.own_yield(row)) is None:
            return failed(Trouble.MISSING, f"The benchmark {security} has no yield")
        if self._is_implausible(row):
            text = f"The benchmark {row.bond.name} is crossed or outside its price band"
            return failed(Trouble.IMPLAUSIBLE, text, mid)
        if on_spread(row) and security not in self._failed:
            return SourceYield(mid, self.source_of(row).fault)
        if self._is_stale(row):
            return failed(Trouble.STALE, f"The benchmark {row.bond.name} is stale. Move, retype or send it", mid)
        return SourceYield(mid)

    def _is_stale(self, row: Row) -> bool:
        return row.id not in self._fresh_at or self._clock.now().since(self._fresh_at[row.id]) > self.lifetime(row)

    def _is_implausible(self, row: Row) -> bool:
        """Whether a benchmark is crossed or outside its band. Such a mistake must not reach every price over it."""
        bid, offer, reference = row.bid.price, row.offer.price, self._market_mid(row.id) or row.reference
        far = reference and any(abs(price - reference) > self._limits.now.price_band for price in (bid, offer) if price)
        return bool(far or (bid and offer and bid > offer))

    # Time

    def typed_sources(self) -> list[Row]:
        """The bonds among the `sources` that are good now, and that time will make stale."""
        rows = [self._rows[security] for security, source in self._yields.items() if source.percent is not None]
        return [row for row in rows if not (self._yields[row.id].fault or row.track or on_spread(row))]

    def tick(self) -> None:
        self._curves.check_ages()
        if (now := self._clock.steady()) >= self._next_check:
            self._next_check = now + _CHECK_SECONDS
            for row in filter(self._is_stale, self.typed_sources()):
                self._refresh(row.id)

    def roll(self) -> None:
        """Begin a new day. Its settlement date moves every price that comes from a yield, discount rate or spread."""
        self.settlement = settlement_date(self._clock.today, self._profile.venue.special_closings)
        self.readings.roll(self.settlement)
        self.refresh_all()
        self._curves.roll()
        self._due.update(dict.fromkeys(self._rows))

    def save(self) -> None:
        self.readings.catch_up()
        if self._curves.is_due_to_save:
            points = [security for ids in self.readings.points.values() for security in ids]
            self._curves.save({each: self._fresh_at[each] for each in points if each in self._fresh_at})
