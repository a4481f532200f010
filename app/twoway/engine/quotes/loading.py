"""Loading a sheet over what is there: the differences first, then all of it or nothing."""

from collections.abc import Callable, Iterable, Iterator, Set
from functools import partial
from pathlib import PurePath

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.identifiers import to_wire
from twoway.domain.bonds.levels import price_in_full
from twoway.domain.errors import InputError
from twoway.domain.quotes.call_doubts import with_call_warnings
from twoway.domain.quotes.columns import OUTLASTING
from twoway.domain.quotes.curve_offers import CurveOffer, points_in
from twoway.domain.quotes.dependence import benchmark_cycle, curve_of, points_of_replaced_curves, succeeded
from twoway.domain.quotes.merging import changed_columns, overlay
from twoway.domain.quotes.rows import Row
from twoway.domain.quotes.sheet import Inventory, Listing, Rejection, Sheet
from twoway.domain.quotes.sheet_pricing import price_sheet
from twoway.domain.quotes.term_origins import (
    REFERENCE,
    UNSET,
    changes_in_pricing,
    from_sheet,
    keeping_typed,
    own_row,
    with_merged_origins,
)
from twoway.domain.terms import Side, Terms
from twoway.domain.wording import count, first_few
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.outbound.send_warnings import warnings_on_load
from twoway.engine.outbound.staging import Staging
from twoway.engine.quotes.sheet_curves import SheetCurves
from twoway.engine.quotes.term_changes import TermChanges
from twoway.engine.quotes.undoing import RowChanges, Undoing
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services
from twoway.protocol.commands import Follow, LoadSheet, Place
from twoway.protocol.updates import Severity

_Positions = list[tuple[Bond, Inventory]]
_FROM_MASTER = frozenset({*UNSET, REFERENCE})


class Plan(Struct):
    """A sheet priced and ready: the `rows` to stage, the ids to pull, and of those the ones to remove.

    `curves` are those of the sheet's own that come with it. `dropped` are the staged rows that it no longer has, and
    `loose_tiers` the sides whose tiers it gives beside a level that had yet to be priced.
    """

    sheet: Sheet
    rows: dict[str, Row]
    pulled: list[str]
    removed: set[str]
    merge: bool
    curves: tuple[CurveOffer, ...]
    dropped: list[Row]
    loose_tiers: list[tuple[str, Side]]

    @property
    def name(self) -> str:
        return PurePath(self.sheet.source).name


class Differences(Struct, frozen=True):
    """What a plan would change: the `places` among the live quotes, and those and any positions in `words`.

    `warnings` sum up what is easily missed in a long list.
    """

    places: tuple[Place, ...]
    words: tuple[str, ...]
    warnings: tuple[str, ...]


class Loading:
    """Plans a sheet without changing anything, asks about its differences, and then applies the whole plan.

    Its only state is the last sheet applied, which it keeps until that is published.
    """

    def __init__(
        self,
        services: Services,
        blotter: Blotter,
        positions: Positions,
        staging: Staging,
        dispatcher: Dispatcher,
        undoing: Undoing,
        curves: SheetCurves,
        term_changes: TermChanges,
    ) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._pacer = services.pacer
        self._profile = services.profile
        self._blotter = blotter
        self._positions = positions
        self._staging = staging
        self._dispatcher = dispatcher
        self._undoing = undoing
        self.curves = curves
        self._term_changes = term_changes
        self._loaded: Sheet | None = None

    def take_loaded(self) -> Sheet | None:
        """The sheet that was last applied, once, so that its rejected rows can be listed."""
        loaded, self._loaded = self._loaded, None
        return loaded

    def load(self, command: LoadSheet) -> None:
        sheet = command.sheet.without_positions() if command.prices_only else command.sheet
        plan = self.plan(sheet, command.merge, command.as_of)
        if (differences := self.differences_to_confirm(plan, command)) and differences.words:
            places = count(len(differences.words), "place")
            text = f"Load {plan.name}? It changes live quotes or positions in {places}."
            self.ask(text, "Load", command, differences)
        else:
            self.apply(plan)

    def plan(self, sheet: Sheet, merge: bool, as_of: int | None) -> Plan:
        """Whatever has filled since `as_of` comes off the sheet's sizes."""
        plan = self._plan(sheet, merge, lambda _: sheet.columns if merge and sheet.columns else None)
        if not plan.rows:
            self._loaded = plan.sheet
            raise InputError(f"{plan.name} has no row that could be read, so nothing was changed.")
        for (security, side), size in self._blotter.filled_since(as_of).items():
            if (row := plan.rows.get(security)) and (not merge or f"{side.quote_name}_size" in sheet.columns):
                quote = row.quote(side)
                plan.rows[security] = row.with_quote(side, replace(quote, size=max(quote.size - size, 0)))
        return plan

    def _plan(
        self, sheet: Sheet, merge: bool, columns: Callable[[Row], Set[str] | None], deleted: Iterable[str] = ()
    ) -> Plan:
        """`columns` returns the columns of a row that are to be taken, or None to take the whole row.

        `deleted` are the bonds that a followed sheet had, and has no longer.
        """
        staged = self._blotter.rows
        accepted: dict[str, Listing] = {}
        rejections = list(sheet.rejections)
        curves, notes = self.curves.choose(sheet, merge)
        points, id_source = points_in(curves), self._profile.venue.id_source
        for listing in self._pacer.interruptible(sheet.listings):
            row = from_sheet(listing)
            try:
                to_wire(security := row.bond.id, id_source)
                row = self._taken(row, columns(row) if security in staged else None, sheet.columns)
                if security in points:
                    row = replace(row, curve_point=points[security])
                if merge and row.benchmark and (cycle := benchmark_cycle(row, partial(_find, accepted, staged))):
                    raise InputError(cycle)
                accepted[row.bond.id] = listing if row is listing.row else replace(listing, row=row)
            except InputError as error:
                rejections.append(Rejection(listing.line, str(error), "", row.id))
        usable = with_call_warnings(replace(sheet, listings=tuple(accepted.values()), rejections=tuple(rejections)))
        dropped = [staged[security] for security in deleted if security in staged]
        sheet = self._priced(replace(usable, warnings=(*usable.warnings, *notes)), merge, curves, dropped)
        rows = {listing.row.id: listing.row for listing in sheet.listings}
        # A bond whose row was rejected stays in the blotter, but is pulled, since its old price may no longer be
        # wanted.
        unread = {each.security for each in sheet.rejections if each.security} - rows.keys()
        absent = [] if merge else [each for each in staged if each not in rows and each not in unread]
        dropped += [staged[security] for security in absent]
        loose = _loose_tiers(accepted[security].row for security in rows)
        return Plan(sheet, rows, [*absent, *sorted(unread)], set(absent), merge, curves, dropped, loose)

    def _taken(self, new: Row, some: Set[str] | None, given: Set[str]) -> Row:
        """A sheet's row, or `some` of its columns, over the staged one, with the master's terms where it has none."""
        blotter = self._blotter
        if (old := blotter.rows.get(new.id)) is None:
            return blotter.completed(new)
        if some is None:
            return blotter.completed(keeping_typed(old, _keeping_settings(own_row(old), new, given)))
        # A script may merge prices alone many times a second.
        if some.isdisjoint(_FROM_MASTER) and (merged := overlay(old, new, some)).bond is old.bond:
            return merged
        return blotter.completed(with_merged_origins(overlay(own_row(old), new, some), new, some))

    def _priced(self, sheet: Sheet, merge: bool, curves: tuple[CurveOffer, ...], dropped: list[Row]) -> Sheet:
        """A sheet that replaces the blotter can rest on none of its rows."""
        staged, benchmarks = self._blotter.rows, self._blotter.benchmarks
        retired = {row.id for row in succeeded(dropped, (listing.row for listing in sheet.listings))}
        points = [staged[each] for ids in benchmarks.readings.points.values() for each in ids if each not in retired]
        priced, _ = price_sheet(
            sheet,
            benchmarks.settlement,
            benchmarks.mid_yield if merge else lambda _: None,
            self._pacer.interruptible,
            benchmarks.places,
            tables=self.curves.tables_with(curves),
            outside_points=points if merge else (),
            tracked=self._blotter.tracking.trackers.yield_if_tracked,
        )
        return priced

    def differences_to_confirm(self, plan: Plan, command: LoadSheet | Follow) -> Differences | None:
        """What the plan would change, or None if the command has already agreed to that."""
        was_asked = command.as_of is not None
        if command.confirmed and not was_asked:
            return None
        live = dict(self.curves.knock_on_changes(plan.curves))
        live |= (*self._live_changes(plan.rows, plan.pulled), *self._knock_on_changes(plan))
        if command.confirmed and live.keys() <= set(command.listed):
            return None
        fresh, _ = self._sheet_positions(plan.sheet)
        opened = self._unless_imported(fresh)[0]
        words = *live.values(), *self._position_changes(opened)
        moved = {bond.id: inventory.size - self._opening(bond.id) for bond, inventory in opened}
        return Differences(tuple(live), words, warnings_on_load(self._blotter, plan.rows, moved))

    def _opening(self, security: str) -> int:
        return account.position.opening if (account := self._positions.accounts.get(security)) else 0

    def ask(self, text: str, verb: str, command: LoadSheet | Follow, differences: Differences) -> None:
        as_of = self._blotter.fill_count if command.as_of is None else command.as_of
        agreed = replace(command, confirmed=True, as_of=as_of, listed=differences.places)
        self._announcer.ask("\n".join([text, *differences.warnings]), verb, agreed, differences.words)

    def apply(self, plan: Plan) -> None:
        sheet, staged = plan.sheet, self._blotter.rows
        changes: RowChanges = [(staged.get(security), row) for security, row in plan.rows.items()]
        changes += [(staged[security], None) for security in plan.removed - self._blotter.leaving]
        sides = sheet.sides_priced if plan.merge else set(Side)
        has_sizes = not (plan.merge and sheet.columns.isdisjoint(("bid_size", "offer_size")))
        links = self._blotter.linked.kept([*plan.rows, *plan.removed])
        self._blotter.linked.release(plan.rows, sides, sizes=has_sizes)
        self._blotter.file_faults.clear(plan.rows, sides)
        undo_curves = self.curves.take(plan.curves)
        if staged:
            changed = [(old, new) for old, new in changes if old != new]
            curves, order = [offer.name for offer in plan.curves], () if plan.merge else tuple(staged)
            self._undoing.remember(f"load {plan.name}", changed, undo_curves, links=links, curves=curves, order=order)
        # Positions come first, since a live offer's size and lean may rest on them.
        self._open_positions(plan)
        self._stage(plan)
        if not plan.merge:
            self._blotter.arrange(plan.rows)
        self._warn(plan, sheet.warnings)
        rejected = f"; {count(len(sheet.rejections), 'row')} rejected" if sheet.rejections else ""
        self._announcer.reply(f"Loaded {count(len(plan.rows), 'bond')} from {plan.name}{rejected}.")

    def _warn(self, plan: Plan, warnings: Iterable[str]) -> None:
        # A script may merge a sheet with the same columns many times a second.
        for warning in warnings:
            self._announcer.alert(Severity.WARNING, f"{plan.name}: {warning}", once=plan.merge)

    def _sheet_positions(self, sheet: Sheet) -> tuple[_Positions, _Positions]:
        """The sheet's positions that are to be applied, and those that are stale."""
        fresh: _Positions = []
        stale: _Positions = []
        for listing in sheet.listings:
            if inventory := listing.inventory:
                bond = listing.row.bond
                (stale if self._positions.is_stale(bond.id, inventory) else fresh).append((bond, inventory))
        return fresh, stale

    def _unless_imported(self, given: _Positions) -> tuple[_Positions, list[str]]:
        """Today's import outranks a sheet. Returns the other positions, and the words for each that differs from it."""
        positions, today = self._positions, self._clock.today
        others: _Positions = []
        differing = []
        for bond, inventory in given:
            if not positions.imports.was_taken_on(bond.id, today):
                others.append((bond, inventory))
                continue
            if (opening := self._opening(bond.id)) != inventory.size:
                differing.append(f"{bond.name}: the sheet says {inventory.size:+,}, and we opened with {opening:+,}")
        return others, differing

    def _open_positions(self, plan: Plan) -> None:
        positions = self._positions
        fresh, stale = self._sheet_positions(plan.sheet)
        positions.sheet_positions.note((bond.id, inventory.size) for bond, inventory in fresh)
        fresh, outranked = self._unless_imported(fresh)
        changes = list(self._position_changes(fresh))
        if outranked:
            text = f"{plan.name} does not replace positions that were imported today. {first_few(outranked, '; ')}."
            self._announcer.alert(Severity.WARNING, text, once=plan.merge)
        for bond, inventory in self._pacer.interruptible(fresh):
            positions.open_with(bond.id, inventory, plan.name)
        if changes:
            self._announcer.alert(Severity.WARNING, f"{plan.name} changed positions. {first_few(changes, '; ')}.")
        if stale:
            self._tell_of_stale(plan, stale)

    def _tell_of_stale(self, plan: Plan, stale: _Positions) -> None:
        differing = [
            f"{bond.name}: the sheet says {inventory.size:+,}, and we hold {held:+,}"
            for bond, inventory in stale
            if (held := self._positions.size(bond.id)) != inventory.size
        ]
        text = f"{plan.name} has {count(len(stale), 'stale position')}, unchanged since an earlier day and not applied."
        if differing:
            text += f" {first_few(differing, '; ')}. If the sheet is right, book an adjustment."
        self._announcer.alert(Severity.WARNING if differing else Severity.NOTICE, text, once=plan.merge)

    def apply_changes(self, before: Sheet, after: Sheet) -> Sheet:
        """Take only the cells that a followed file changed, so that fills and the trader's own moves stand.

        Positions are left alone: a sheet that counts the day's fills would otherwise double them.
        Returns what the next version is to be compared with, which leaves out any row that could not be taken.
        """
        earlier = {listing.row.id: from_sheet(listing) for listing in before.listings}
        changed = tuple(listing for listing in after.listings if from_sheet(listing) != earlier.get(listing.row.id))

        def columns(row: Row) -> Set[str]:
            return after.columns & changed_columns(earlier[row.id], row) if row.id in earlier else after.columns

        present = {listing.row.id for listing in after.listings} | {each.security for each in after.rejections}
        deleted = [security for security in earlier if security not in present]
        plan = self._plan(replace(after, listings=changed), True, columns, deleted)
        # A bad cell may well be mended by the next save, and its row can then be resumed. A deleted row is gone.
        bad = set(plan.pulled)
        plan.pulled += deleted
        untracked = self._only_untracked(plan)
        self._term_changes.pull_before_following(plan.rows.values(), plan.name)
        self._take_from_link(plan.rows.values())
        self._stage(plan, resumable=bad)
        self._warn(plan, (warning for warning in after.warnings if warning not in before.warnings))
        # These positions are not applied, but tomorrow they will be as stale as those that were.
        fresh, _ = self._sheet_positions(after)
        self._positions.sheet_positions.note((bond.id, inventory.size) for bond, inventory in fresh)
        pulled = set(plan.pulled)
        taken = tuple(listing for listing in after.listings if listing.row.id not in pulled)
        self._mark_fresh(listing.row.id for listing in taken if listing.row.id not in untracked)
        self._announcer.audit("follow", f"{plan.name} changed {', '.join(plan.rows) or 'nothing'}")
        return replace(after, listings=taken)

    def _take_from_link(self, rows: Iterable[Row]) -> None:
        """A level that a followed file changes is no longer the live link's."""
        linked, staged = self._blotter.linked, self._blotter.rows
        for row in rows:
            if row.id in linked:
                old = staged[row.id]
                linked.note_replaced(row.id, {side for side in Side if row.quote(side).level != old.quote(side).level})

    def _mark_fresh(self, ids: Iterable[str]) -> None:
        """A sheet of sizes does not make good the levels that a lost file left."""
        rows, faults = self._blotter.rows, self._blotter.file_faults
        self._blotter.mark_fresh(
            [each for each in ids if each not in faults or each not in rows or not faults.of(rows[each])]
        )

    def _only_untracked(self, plan: Plan) -> set[str]:
        """The rows that stop tracking the market and get no new levels. The sheet does not make their old ones good."""
        found = set()
        for security in self._blotter.benchmarks.tracked.keys() & plan.rows.keys():
            old, new = self._blotter.rows[security], plan.rows[security]
            if not new.track and (old.bid.level, old.offer.level) == (new.bid.level, new.offer.level):
                found.add(security)
        return found

    def _stage(self, plan: Plan, resumable: Set[str] = frozenset()) -> None:
        blotter, untracked = self._blotter, self._only_untracked(plan)
        reason = f"No good row in {plan.name}"
        self._dispatcher.suspend(blotter.lines(resumable), reason=reason)
        self._dispatcher.withdraw(blotter.lines(each for each in plan.pulled if each not in resumable), reason=reason)
        blotter.leaving = (blotter.leaving | plan.removed) - plan.rows.keys()
        replaced = [] if plan.merge else points_of_replaced_curves(plan.dropped, plan.rows.values(), blotter.rows)
        for curve in {place.curve for row in replaced if (place := curve_of(row))}:
            blotter.curves.note_gone(curve, ())
        for row in (*succeeded(plan.dropped, plan.rows.values()), *replaced):
            # The old bond is about to be stale, and for now it has the new one's name too. Either would pull quotes.
            blotter.put(replace(blotter.rows[row.id], curve_point=None))
        for security, row in self._pacer.interruptible(plan.rows.items()):
            if old := blotter.rows.get(security):
                blotter.faults.pop(security, None)
                blotter.resumable.note_loaded(old, row)
                self._staging.update(row)
            else:
                blotter.put(row)
        self._mark_fresh(security for security in plan.rows if security not in untracked)
        blotter.benchmarks.mark_stale(plan.pulled)
        self._unprice_over_faults(plan.loose_tiers)
        self._loaded = plan.sheet

    def _unprice_over_faults(self, sides: Iterable[tuple[str, Side]]) -> None:
        """A sheet's tier moves with its price only from the first price that can be trusted."""
        blotter = self._blotter
        for security, side in sides:
            if blotter.benchmarks.fault(row := blotter.rows[security]):
                blotter.put(row.with_quote(side, replace(row.quote(side), price=None)))
                blotter.benchmarks.due[security] = None

    def _live_changes(self, rows: dict[str, Row], pulled: list[str]) -> Iterator[tuple[Place, str]]:
        settle = self._blotter.benchmarks.settlement
        for line in self._blotter.lines([*rows, *pulled]):
            new = self._blotter.terms(rows[line.security], line.side) if line.security in rows else None
            if line.wanted is not None and new != line.wanted:
                old = self._blotter.rows[line.security]
                change = f"{_describe(old, line.wanted)} → {_describe(old, new)}"
                if new and (terms := changes_in_pricing(old.bond, rows[old.id].bond, settle)):
                    change += f", on new terms ({', '.join(terms).replace('_', ' ')})"
                yield (line.security, line.side), f"{old.bond.name} {line.side.quote_name}: {change}"

    def _knock_on_changes(self, plan: Plan) -> Iterator[tuple[Place, str]]:
        """The benchmarks that the plan moves or pulls while other live quotes depend on them."""
        blotter = self._blotter
        for security in (*plan.rows, *plan.pulled):
            old, new = blotter.rows.get(security), plan.rows.get(security)
            if new and (place := curve_of(new)) and new.curve_point != (old and old.curve_point):
                over = () if blotter.curves.table(place.curve) else blotter.benchmarks.readings.rows_over(place.curve)
                if live := self._blotter.live_by_spread(each for each in over if each not in plan.rows):
                    words = f"{new.bond.name} joins the curve {place.curve}, under {count(live, 'live quote')}"
                    yield (security, None), words
            if old and (new is None or _as_source(old) != _as_source(new)):
                dependants = [each for each in blotter.benchmarks.dependants_of(security) if each not in plan.rows]
                if live := self._blotter.live_by_spread(dependants):
                    fate = "move" if new else "be pulled"
                    words = f"{old.bond.name} is the benchmark of {count(live, 'live quote')}, which will {fate}"
                    yield (security, None), words

    def _position_changes(self, positions: _Positions) -> Iterator[str]:
        for bond, inventory in positions:
            account = self._positions.accounts.get(bond.id)
            if account and (change := inventory.size - account.position.opening):
                held = account.position
                yield (
                    f"{bond.name} opening position: {held.opening:+,} → {inventory.size:+,}, "
                    f"so now {held.size + change:+,}"
                )


def _loose_tiers(rows: Iterable[Row]) -> list[tuple[str, Side]]:
    tiered = [row for row in rows if row.bid.tier or row.offer.tier]
    return [(row.id, side) for row in tiered for side in Side if row.quote(side).has_loose_tier]


def _as_source(row: Row) -> tuple[object, ...]:
    """All that decides what a row gives to those that are priced over it."""
    return row.bond, row.curve_point, row.track or (row.bid.price, row.offer.price)


def _find(accepted: dict[str, Listing], staged: dict[str, Row], security: str) -> Row | None:
    return accepted[security].row if security in accepted else staged.get(security)


def _keeping_settings(old: Row, new: Row, given: Set[str]) -> Row:
    """The new row, with the trader's settings from the old one wherever the sheet has no column for them."""
    kept = {name: getattr(old, name) for name in OUTLASTING if name not in given}
    return replace(new, reference=new.reference or old.reference, **kept)


def _describe(row: Row, terms: Terms | None) -> str:
    if terms is None or terms.price is None:
        return "pulled"
    tier = f", tier {price_in_full(terms.tier, row.bond.in_32nds)}" if terms.tier else ""
    return f"{terms.size:,} at {price_in_full(terms.price, row.bond.in_32nds)}{tier}{', all or none' * terms.aon}"
