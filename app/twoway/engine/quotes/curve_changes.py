"""The trader's commands on curves."""

from datetime import date
from decimal import Decimal
from typing import TypeVar

from msgspec.structs import replace

from twoway.domain.bonds.levels import Basis, plain
from twoway.domain.errors import InputError
from twoway.domain.market.curve_checks import IMPLAUSIBLE_BP
from twoway.domain.market.curve_names import Tenor, parse_curve_name
from twoway.domain.market.curves import CurveTable, TableYields, checked_table, in_range, shifted
from twoway.domain.market.sources import SourceYield
from twoway.domain.quotes import moves
from twoway.domain.quotes.dependence import as_point
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import Row
from twoway.domain.wording import count
from twoway.engine.quotes.quoting import Quoting
from twoway.engine.quotes.undoing import Undoing
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.services import Services
from twoway.engine.state.sources.curves import CurveRecord, KeptCurve
from twoway.engine.state.sources.linked_rows import SOURCE
from twoway.protocol.curves import CurveWarned, RemoveCurve, SetCurve, SetCurveStaleTime, ShiftCurve, VouchForCurve

C = TypeVar("C", SetCurve, ShiftCurve, VouchForCurve, RemoveCurve)
_LONGEST_STALE_SECONDS = 31 * 86400
_LARGEST_SHIFT_BP = 500


class CurveChanges:
    """Carries out commands on curves. Setting, shifting and removing one can be undone. It has no state."""

    def __init__(self, services: Services, blotter: Blotter, quoting: Quoting, undoing: Undoing) -> None:
        self._announcer = services.announcer
        self._jump_bp = services.profile.pricing.jump_bp
        self._blotter = blotter
        self._benchmarks = blotter.benchmarks
        self._readings = blotter.benchmarks.readings
        self._curves = blotter.curves
        self._quoting = quoting
        self._undoing = undoing

    def set(self, command: SetCurve) -> None:
        name, table = parse_curve_name(command.name), checked_table(command.table)
        if self._announcer.command and not self._announcer.command.origin.can_be_asked:
            self._curves.take_table(name, table)
            return self._benchmarks.refresh_all()
        if not _is_agreed_beforehand(command):
            effect = self.effect(name, table)
            if (effect.sides or effect.doubts) and self._asks(command, effect, f"Set the curve {name}?", "Set"):
                return None
        before = self._curves.kept(name)
        self._curves.set_table(name, table)
        self._changed(f"set the curve {name}", name, before)
        return self._announcer.reply(f"Set the curve {name}, with {count(len(table.points), 'point')}.")

    def effect(self, name: str, table: CurveTable) -> CurveWarned:
        """The live sides that a checked table would move, the largest move among them, and any doubts about it."""
        curve, yields = self._readings.curve(name), TableYields(table, self._benchmarks.settlement)
        sides, largest = 0, 0.0
        for spot, ids in self._readings.readers.get(name, {}).items():
            move = _move(curve.at(spot), yields, spot) if spot else 0
            if move and (live := self._blotter.live_by_spread(ids)):
                sides, largest = sides + live, max(largest, move)
        doubts = self._curves.doubts(name, table)
        if bonds := len(self._readings.point_rows(name)):
            doubts += (f"It takes the place of the {count(bonds, 'bond')} that {name} is now made of",)
        return CurveWarned(sides, round(largest, 2), doubts)

    def shift(self, command: ShiftCurve) -> None:
        name, by, settle = self._known(command.name), command.by, self._benchmarks.settlement
        if by.copy_abs() > _LARGEST_SHIFT_BP:
            raise InputError(f"Nothing was shifted. A shift is in basis points, up to {_LARGEST_SHIFT_BP} either way.")
        span = command.from_years, command.to_years
        table = self._curves.table(name)
        if table:
            points = sum(in_range(point.tenor.years(settle), *span) for point in table.points)
        else:
            rows = self._bonds_to_shift(name, *span)
            points = len(rows)
        if not points or not by:
            raise InputError(f"Nothing was shifted. {'No point is in that range' if by else 'The shift is zero'}.")
        moved = checked_table(shifted(table, settle, by, *span)) if table else None
        what = f"{count(points, 'point')} of {name} by {'+' * (by > 0)}{plain(by)} bp"
        if abs(by) > min(self._jump_bp, IMPLAUSIBLE_BP) and not _is_agreed_beforehand(command):
            sides = self.effect(name, moved).sides if moved else self._live_with(rows)
            effect = CurveWarned(sides, float(abs(by)))
            if (sides or abs(by) > IMPLAUSIBLE_BP) and self._asks(command, effect, f"Shift {what}?", "Shift"):
                return
        if moved:
            before = self._curves.kept(name)
            self._curves.update(name, table=moved)
            self._changed(f"shift the curve {name}", name, before, is_shift=True)
        else:
            self._shift_bonds(name, rows, by)
        self._announcer.reply(f"Shifted {what}.")

    def _bonds_to_shift(self, name: str, from_years: float | None, to_years: float | None) -> list[Row]:
        settle, rows = self._benchmarks.settlement, self._readings.point_rows(name)
        if not rows:
            raise InputError(f"Nothing was shifted. The curve {name} is not loaded.")
        years = {row.id: as_point(row, SourceYield()).nominal_years(settle) for row in rows}
        rows = [row for row in rows if in_range(years[row.id], from_years, to_years)]
        if tracked := [row for row in rows if row.track]:
            raise InputError(
                f"Nothing was shifted. {tracked[0].bond.name} tracks the venue's market, so its yield is not ours to "
                "move. Shift the spreads of the rows over it instead."
            )
        return rows

    def _shift_bonds(self, name: str, rows: list[Row], by: Decimal) -> None:
        def moved(row: Row, pricer: Pricer) -> Row:
            return moves.shift(row, pricer, Basis.YIELD, by, by)

        for row in rows:
            # Half a shift would leave a kink in the curve.
            try:
                moved(row, self._benchmarks.pricer(row))
            except InputError as error:
                raise InputError(f"Nothing was shifted. {row.bond.name}: {error}") from None
        self._quoting.change([row.id for row in rows], f"shift the curve {name} by way of", moved)

    def set_stale_time(self, command: SetCurveStaleTime) -> None:
        name, seconds = self._known(command.name), command.seconds
        if seconds is not None and not 0 < seconds <= _LONGEST_STALE_SECONDS:
            raise InputError("A curve's stale time must be above zero, and no more than 31 days.")
        self._curves.update(name, stale_seconds=seconds)
        self._benchmarks.refresh_all()
        after = "has the default stale time" if seconds is None else f"is stale after {seconds:,.0f} s"
        self._announcer.reply(f"The curve {name} {after}.")

    def vouch(self, command: VouchForCurve) -> None:
        name = self._known(command.name)
        record, rows = self._curves.record(name), self._readings.point_rows(name)
        if not (record.table or record.held or rows):
            raise InputError(f"The curve {name} is not loaded, so there is nothing to vouch for.")
        doubts = (*record.doubts, *(f"It will do without {gone.tenor or gone.security}" for gone in record.gone))
        if doubts and self._asks(command, CurveWarned(doubts=doubts), f"Vouch for the curve {name}?", "Vouch"):
            return
        self._curves.vouch(name)
        self._blotter.mark_fresh([row.id for row in self._readings.point_rows(name)])
        self._benchmarks.refresh_all()
        self._announcer.reply(f"The curve {name} counts as current from now.")

    def remove(self, command: RemoveCurve) -> None:
        name = self._known(command.name)
        record, rows = self._curves.record(name), self._readings.point_rows(name)
        has_table = record.table or record.held or record.lost
        if not has_table and not rows:
            raise InputError(f"The curve {name} is not loaded. It is listed for as long as a row names it.")
        if live := self._blotter.live_by_spread(self._readings.rows_over(name)):
            bonds = len(self._readings.points.get(name, ())) if has_table else 0
            fate = f"move to the curve that {count(bonds, 'bond')} make" if bonds else "be pulled"
            effect = CurveWarned(live, doubts=(f"They will {fate}",))
            if self._asks(command, effect, f"Remove the curve {name}?", "Remove"):
                return
        if has_table:
            before = self._curves.kept(name)
            self._curves.remove(name)
            self._changed(f"remove the curve {name}", name, before)
        else:
            ids, what = [row.id for row in rows], f"remove the curve {name} from"
            self._quoting.change(ids, what, lambda row, _: replace(row, curve_point=None), prices=False, by_spread=True)
        self._announcer.reply(f"Removed the curve {name}.")

    def _known(self, text: str) -> str:
        self._readings.catch_up()
        if (name := parse_curve_name(text)) not in self._readings.names:
            raise InputError(f"There is no curve {name}.")
        return name

    def _live_with(self, bonds: list[Row]) -> int:
        """The live sides of some bonds, and of all that is priced over them."""
        ids = {each for row in bonds for each in (row.id, *self._benchmarks.dependants_of(row.id))}
        return sum(line.wanted is not None for each in ids for line in self._blotter.lines_of(each))

    def _asks(self, command: C, effect: CurveWarned, question: str, verb: str) -> bool:
        """Put the question, unless the command has already agreed to this much."""
        if command.confirmed and (command.warned is None or command.warned.covers(effect)):
            return False
        if effect.largest and effect.sides:
            question += f" It moves {count(effect.sides, 'live quote')}, by up to {effect.largest:g} bp."
        elif effect.sides:
            question += f" It is the benchmark of {count(effect.sides, 'live quote')}."
        text = " ".join([question, *(f"{doubt}." for doubt in effect.doubts[:3])])
        self._announcer.ask(text, verb, replace(command, confirmed=True, warned=effect), effect.doubts[3:])
        return True

    def _changed(self, what: str, name: str, before: KeptCurve, *, is_shift: bool = False) -> None:
        """A table has been set, shifted or removed. An undo brings back the old one, with the age that it had."""
        after, linked = self._curves.record(name), self._blotter.linked
        silences = linked.silences

        def undo() -> None:
            now, old = self._curves.record(name), before.record
            if _yields(now) != _yields(after):
                raise InputError(f"The curve {name} has been replaced since, so this was not undone: {what}.")
            if is_shift and now.table and old.table:
                self._curves.update(name, table=replace(now.table, points=old.table.points))
            else:
                # What has gone wrong with the curve's file since then is still wrong.
                old = replace(
                    old, lost=now.lost or old.lost, held=now.held or old.held, doubts=now.doubts or old.doubts
                )
                old = replace(old, stale_seconds=now.stale_seconds) if now.table else old
                if old.table and old.table.source == SOURCE and linked.silences != silences and not old.lost:
                    old = replace(old, lost="the live link has gone stale since it set this table")
                self._curves.put_back(name, KeptCurve(old, before.good_at))
            self._benchmarks.refresh_all()

        self._undoing.remember(what, [], undo, curves=[name])
        self._benchmarks.refresh_all()


def _is_agreed_beforehand(command: SetCurve | ShiftCurve) -> bool:
    """A script's own `confirmed` covers anything, so the rows need not be counted before they move."""
    return command.confirmed and command.warned is None


def _yields(record: CurveRecord) -> list[object]:
    return [table and table.points for table in (record.table, record.given)]


def _move(old: SourceYield, new: TableYields, spot: Tenor | date) -> float:
    """Basis points, either way."""
    return 0 if old.percent is None else round(abs(new.at(spot) - old.percent) * 100, 6)
