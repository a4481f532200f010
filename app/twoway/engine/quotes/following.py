"""Following the desk's pricing sheets and curves as they are saved."""

from collections.abc import Callable
from functools import partial
from os.path import abspath, normcase
from pathlib import PurePath
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.domain.market.curve_files import CurveFile
from twoway.domain.market.curve_names import parse_curve_name
from twoway.domain.market.curves import CurveTable
from twoway.domain.quotes.sheet import Sheet
from twoway.domain.wording import count, first_few
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.quotes.curve_changes import CurveChanges
from twoway.engine.quotes.file_poller import FilePoller, PollingThread
from twoway.engine.quotes.file_versions import CurveVersions
from twoway.engine.quotes.followed_sheet import FollowedSheet, LastVersion, SheetSettings, bonds_in
from twoway.engine.quotes.loading import Loading
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.services import Services
from twoway.journal.reader import JournalReader
from twoway.protocol.commands import Follow, Unfollow
from twoway.protocol.following import FollowCurve, FollowedView
from twoway.protocol.updates import Severity

_KEY = "followed"
_FORMAT = 1
_CLOSING_SECONDS = 2


class _Format(Struct, frozen=True):
    format: int


class _Stored(Struct, frozen=True):
    """Each sheet's `LastVersion` is stored beside this, under a key with its path."""

    format: int
    sheets: tuple[SheetSettings, ...] = ()
    curves: dict[str, CurveFile] = {}


class _FollowedCurve(NamedTuple):
    file: CurveFile
    thread: PollingThread[CurveTable]


class Following:
    """Owns the list of followed files, which outlives a restart. Only the trader takes a file off it.

    F12, Kill, a halt and a lost link leave it alone: a save amends the sides that are live, stages the others, and
    never makes one live.

    A curve has one file. Where two sheets give levels for the same side of a bond, the one that was followed later has
    that bond, and the other leaves it alone.
    """

    def __init__(
        self,
        services: Services,
        blotter: Blotter,
        dispatcher: Dispatcher,
        loading: Loading,
        curve_changes: CurveChanges,
        reader: JournalReader,
        wake: Callable[[], None],
    ) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._journal = services.journal
        self._blotter = blotter
        self._loading = loading
        self._sheet_curves = loading.curves
        self._curve_changes = curve_changes
        self._wake = wake
        self._start_sheet = partial(FollowedSheet, services, blotter, dispatcher, loading, wake)
        self._sheets: list[FollowedSheet] = []
        """In the order in which they were followed."""
        self._curves: dict[str, _FollowedCurve] = {}
        self._restore(reader)

    def _restore(self, reader: JournalReader) -> None:
        if (found := reader.state(_KEY, _Format, _Format(0)).format) > _FORMAT:
            text = "A later version of Twoway stored the list of followed files. Follow them again."
            self._announcer.alert(Severity.WARNING, text)
        stored = reader.state(_KEY, _Stored, _Stored(_FORMAT)) if found == _FORMAT else _Stored(_FORMAT)
        for settings in stored.sheets:
            last = reader.state(_key_of(settings), LastVersion, LastVersion())
            self._sheets.append(self._start_sheet(settings, Sheet(settings.path, last.listings, (), last.columns)))
            self._sheets[-1].await_first_reading()
        for name, file in stored.curves.items():
            self._start_curve(name, file)
        self._sheet_curves.followed = self._curve_files()

    @property
    def views(self) -> tuple[FollowedView, ...]:
        sheets = (
            FollowedView(each.settings.path, "", each.fault, each.settings.stale_seconds, tuple(each.settings.tabs))
            for each in self._sheets
        )
        lost = self._blotter.curves.record
        return (*sheets, *(FollowedView(each.file.path, name, lost(name).lost) for name, each in self._curves.items()))

    # Commands

    def follow(self, command: Follow) -> None:
        if not command.stale_seconds > 0:
            raise InputError("The time after which a file is stale must be above zero.")
        sheet = command.sheet.without_positions() if command.prices_only else command.sheet
        path = abspath(sheet.source)  # noqa: PTH100
        plan = self._loading.plan(sheet, True, command.as_of)
        others = [each for each in self._sheets if not _is_same(each.settings.path, path)]
        taken_over = {each: each.bonds & bonds_in(sheet) for each in others if _share_a_side(each.sheet, sheet)}
        if (differences := self._loading.differences_to_confirm(plan, command)) is not None:
            text = (
                f"Follow {plan.name}? Each time that it is saved, the changes to its {count(len(plan.rows), 'row')} "
                f"amend live quotes unasked. If it is not saved for {command.stale_seconds:g} s, they are pulled."
            )
            for other, ids in taken_over.items():
                text += f" It takes over {count(len(ids), 'bond')} from {other.name}." if ids else ""
            return self._loading.ask(text, "Follow", command, differences)
        for same in [each for each in self._sheets if each not in others]:
            self._stop_sheet(same)
        for other, ids in taken_over.items():
            other.leave(ids)
        self._loading.apply(plan)
        tabs = {offer.name: offer.tab.file for offer in plan.curves if offer.tab}
        for name in tabs:
            self._stop_curve(name)
        # A row that was not taken must count as new in the next save.
        taken = tuple(listing for listing in sheet.listings if listing.row.id in plan.rows)
        settings = SheetSettings(path, command.stale_seconds, command.remap, tabs, command.prices_only)
        self._sheets.append(self._start_sheet(settings, replace(sheet, listings=taken, curves=())))
        for each in (*taken_over, self._sheets[-1]):
            self._save_version(each)
        return self._save()

    def follow_curve(self, command: FollowCurve) -> None:
        self._curve_changes.set(command)
        if not self._announcer.has_asked:
            self._stop_curve(name := parse_curve_name(command.name))
            self._start_curve(name, command.file)
            self._save()

    def unfollow(self, command: Unfollow) -> None:
        curve = parse_curve_name(command.curve) if command.curve else command.curve
        views = [view for view in self.views if curve in (None, view.curve)]
        views = [view for view in views if not command.path or _is_same(view.path, command.path)]
        if not views and (command.path or curve):
            raise InputError(f"{command.path or f'The curve {curve}'} is not followed.")
        for view in views:
            if view.curve:
                self._stop_curve(view.curve)
            else:
                self._stop_sheet(next(each for each in self._sheets if each.settings.path == view.path))
            self._announcer.alert(Severity.NOTICE, f"{view.label} is no longer followed.")
        self._save()

    def _start_curve(self, name: str, file: CurveFile) -> None:
        poller = FilePoller(file.path, CurveVersions(name, file, self._blotter.curves.record(name).given))
        self._curves[name] = _FollowedCurve(file, PollingThread(poller, self._clock.now, self._wake))

    def _stop_curve(self, name: str) -> None:
        if followed := self._curves.pop(name, None):
            followed.thread.stop()
        for sheet in self._sheets:
            tabs = {each: file for each, file in sheet.settings.tabs.items() if each != name}
            sheet.settings = replace(sheet.settings, tabs=tabs)

    def _stop_sheet(self, sheet: FollowedSheet) -> None:
        sheet.stop()
        self._sheets.remove(sheet)
        self._save_version(sheet, is_kept=False)

    def close(self) -> None:
        """End the threads. The files are followed again when the desk next opens."""
        for sheet in self._sheets:
            sheet.close()
        for curve in self._curves.values():
            curve.thread.stop()
        if self._sheets:
            self._journal.commit_and_wait(_CLOSING_SECONDS)

    # Time

    def tick(self) -> None:
        self._drop_replaced_curves()
        for name, (file, thread) in self._curves.items():
            for found, _ in thread.take():
                if isinstance(found, str):
                    self._blotter.curves.lose(name, f"{PurePath(file.path).name} {found}")
                else:
                    self._blotter.curves.take_table(name, found.version)
        # A later file goes first, so that an earlier one knows which bonds to leave to it.
        for number, sheet in reversed(list(enumerate(self._sheets))):
            before = sheet.sheet
            if sheet.tick(partial(self._left_by, sheet)):
                for earlier in self._sheets[:number]:
                    self._take_over(sheet, earlier)
                if (sheet.sheet.listings, sheet.sheet.columns) != (before.listings, before.columns):
                    self._save_version(sheet)

    def _left_by(self, sheet: FollowedSheet) -> set[str]:
        """The bonds that a sheet must leave to those that were followed after it."""
        later = self._sheets[self._sheets.index(sheet) + 1 :]
        return {security for each in later if _share_a_side(each.sheet, sheet.sheet) for security in each.bonds}

    def _take_over(self, sheet: FollowedSheet, earlier: FollowedSheet) -> None:
        ids = {listing.row.id for listing in earlier.sheet.listings} & sheet.bonds
        if ids and _share_a_side(sheet.sheet, earlier.sheet):
            earlier.leave(ids)
            self._save_version(earlier)
            text = (
                f"{sheet.name} now prices {count(len(ids), 'bond')} that {earlier.name} did: {first_few(sorted(ids))}."
            )
            self._announcer.alert(Severity.WARNING, text)

    def _curve_files(self) -> dict[str, CurveFile]:
        tabs = {name: file for sheet in self._sheets for name, file in sheet.settings.tabs.items()}
        return tabs | {name: each.file for name, each in self._curves.items()}

    def _drop_replaced_curves(self) -> None:
        """A curve that has been removed, or given a table from elsewhere, no longer follows its file."""
        for name, file in self._sheet_curves.followed.items():
            record = self._blotter.curves.record(name)
            if not any(table and table.source == str(file) for table in (record.table, record.held)):
                self._stop_curve(name)
                self._save()
                self._announcer.alert(
                    Severity.NOTICE, f"The curve {name} no longer follows {PurePath(file.path).name}."
                )

    # Remembering

    def _save(self) -> None:
        curves = {name: each.file for name, each in self._curves.items()}
        self._journal.put("state", _KEY, _Stored(_FORMAT, tuple(each.settings for each in self._sheets), curves))
        self._sheet_curves.followed = self._curve_files()

    def _save_version(self, sheet: FollowedSheet, *, is_kept: bool = True) -> None:
        """This waits for the rows to be written. Ahead of them, a crash would lose a save's changes for good."""
        last = LastVersion(sheet.sheet.listings, sheet.sheet.columns) if is_kept else None
        self._journal.commit(partial(self._journal.put, "state", _key_of(sheet.settings), last))


def _key_of(settings: SheetSettings) -> str:
    return f"{_KEY} {settings.path}"


def _is_same(path: str, other: str) -> bool:
    return normcase(abspath(path)) == normcase(abspath(other))  # noqa: PTH100


def _share_a_side(sheet: Sheet, other: Sheet) -> bool:
    return not sheet.sides_priced.isdisjoint(other.sides_priced)
