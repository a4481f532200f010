"""Opens, saves, pastes and copies sheets, and writes exports. All disk access is on worker threads."""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import msgspec
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication, QWidget

from twoway.domain.errors import InputError, TwowayError
from twoway.domain.history.period import ALL_DAYS, Period
from twoway.domain.quotes.curve_offers import CurveInUse
from twoway.domain.quotes.sheet import Listing, Sheet
from twoway.profile import Profile
from twoway.protocol.commands import Follow, LoadSheet, Unfollow
from twoway.protocol.curves import CurveView, SetCurve
from twoway.protocol.following import FollowCurve, FollowedView
from twoway.protocol.inflation import LoadCpi
from twoway.protocol.updates import Reply, Update
from twoway.sheets.clipboard import SOURCE, Cursor, copy_text, read_paste
from twoway.sheets.cpi import read_cpi
from twoway.sheets.curve_reader import open_curve
from twoway.sheets.writer import left_to_master, save_sheet
from twoway.system.atomic_write import atomic_write
from twoway.system.desktop import first_folder
from twoway.tools.exports import TABLES, export
from twoway.tools.support_bundle import save_bundle
from twoway_ui.blotter.table import QuoteTable
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.preferences import Layout
from twoway_ui.common.widgets import Entries, action, harmless
from twoway_ui.dialogs.chooser import choose_file
from twoway_ui.history.days import EVERY_DAY, DaysField
from twoway_ui.importing.curve_form import ask_about_curve
from twoway_ui.importing.drops import Drops
from twoway_ui.importing.followed_files import FollowedFiles
from twoway_ui.importing.loader import Loader, ReadResult
from twoway_ui.importing.mappings import recall, remember
from twoway_ui.importing.preview import Preview
from twoway_ui.launch.logs import LOG_FILE
from twoway_ui.reconciling.actions import PositionFileActions

_SHEETS = ["Quote sheets (*.csv *.tsv *.txt *.xlsx *.xlsm *.xls)", "All files (*)"]
_TABLES = ["Tables (*.csv *.tsv *.txt *.xlsx *.xlsm *.xls)", "All files (*)"]
_CSV = ["CSV files (*.csv)"]
_COPIED_AT_ONCE = 200
"""More rows than this would take the Qt thread longer than a frame."""


class Files(QObject):
    replied = Signal(object)
    failed = Signal(str)
    _followed_changed = Signal(object)
    _copied = Signal(str, int)

    def __init__(self, window: QWidget, profile: Profile, data_dir: Path, submit: Submit, table: QuoteTable) -> None:
        super().__init__(window)
        self._window = window
        self._profile = profile
        self._data_dir = data_dir
        self._submit = submit
        self._table = table
        self._folder = first_folder()
        self._worker = ThreadPoolExecutor(1, "files")
        # Sheets are read on a thread of their own, so that a long one does not hold up a save or a paste.
        self._reader = ThreadPoolExecutor(1, "sheets")
        self._loader: Loader | None = None
        self._curves: dict[str, CurveView] = {}
        self._followed: tuple[FollowedView, ...] = ()
        add = partial(action, window)
        self.open_action = add("Open a sheet…", self.choose_sheet, "Ctrl+O", short="Open…")
        self.save_action = add("Save the sheet…", self.choose_where_to_save, "Ctrl+S", short="Save…")
        follow = add("Follow a file…", self.choose_file_to_follow)
        self._unfollow = add("Stop following", lambda: submit(Unfollow()))
        self._unfollow.setEnabled(False)
        self._list = add("Followed files…", self.list_followed)
        self._list.setEnabled(False)
        exports = [add(f"Export {name}…", partial(self.choose_where_to_export, name)) for name in TABLES]
        cpi = add("Load the CPI…", self.choose_cpi)
        self._positions = PositionFileActions(window, data_dir, submit)
        self.file_entries: Entries = [
            self.open_action,
            self.save_action,
            cpi,
            None,
            *self._positions.entries,
            None,
            follow,
            self._list,
            self._unfollow,
            None,
            *exports,
        ]
        self.edit_entries: Entries = [
            action(table, "Paste from a spreadsheet", self.paste, "Ctrl+V", local=True),
            harmless(action(table, "Copy the selected rows", self.copy, "Ctrl+C", local=True)),
        ]
        self._copied.connect(self._put_on_clipboard)
        Drops(window, self.open_sheet)

    def apply(self, update: Update) -> None:
        if update.curves is not None:
            self._curves = {view.name: view for view in update.curves}
        if (followed := update.summary.followed) != self._followed:
            self._followed = followed
            self._unfollow.setEnabled(bool(followed))
            self._list.setEnabled(bool(followed))
            self._followed_changed.emit(followed)

    def list_followed(self) -> None:
        dialog = FollowedFiles(self._window, self._submit)
        dialog.show_files(self._followed)
        self._followed_changed.connect(dialog.show_files)
        dialog.open()

    def _curve_in_use(self, name: str) -> CurveInUse:
        if (view := self._curves.get(name)) is None:
            return CurveInUse()
        followed = next((each.path for each in self._followed if name in (each.curve, *each.tabs)), "")
        return CurveInUse(view.table, followed, frozenset(point.security for point in view.points if point.security))

    def choose_curve(self, follow: bool, name: str = "") -> None:
        """`name` is what the curve is likely to be called."""

        def chosen(path: Path) -> None:
            ask_about_curve(self._window, path, follow, name, partial(self.load_curve, follow=follow))

        self._choose("Follow a curve" if follow else "Load a curve", _TABLES, chosen)

    def load_curve(self, name: str, address: str, follow: bool) -> None:
        def load() -> None:
            curve = open_curve(name, address)
            self._submit(FollowCurve.of(curve) if follow else SetCurve(name, curve.table))
            for warning in curve.warnings:
                self.failed.emit(f"{curve.file}: {warning}")

        self._run(address, load)

    def choose_sheet(self) -> None:
        self._choose("Open a quote sheet", _SHEETS, self.open_sheet)

    def choose_file_to_follow(self) -> None:
        self._choose("Follow a file", _SHEETS, partial(self.open_sheet, follow=True))

    def choose_cpi(self) -> None:
        def load(path: Path) -> None:
            self._run(path, lambda: self._submit(LoadCpi(read_cpi(path))))

        self._choose("Load the monthly CPI, or the daily reference CPI", _TABLES, load)

    def choose_where_to_save(self) -> None:
        self._choose("Save the quote sheet", _CSV, self.save_sheet, save_as="quotes.csv")

    def choose_where_to_export(self, table: str) -> None:
        days = DaysField(EVERY_DAY)

        def chosen(path: Path) -> None:
            try:
                self.export(table, path, days.period())
            except InputError as error:
                self.failed.emit(f"Nothing was exported. {error}")

        self._choose(f"Export {table}", _CSV, chosen, save_as=f"{table}.csv", extra=days)

    def choose_where_to_bundle(self, layout: Layout) -> None:
        name = time.strftime("twoway-support-%Y%m%d-%H%M.zip")
        self._choose("Save a support bundle", ["Zip files (*.zip)"], partial(self.bundle, layout), save_as=name)

    def bundle(self, layout: Layout, path: Path) -> None:
        def write() -> None:
            extras = {Layout.FILE: msgspec.json.format(msgspec.json.encode(layout)).decode()}
            save_bundle(path, self._profile, self._data_dir, LOG_FILE, extras)
            self.replied.emit(Reply(f"Saved {path}. It holds recent prices and trades, and no private key."))

        self._run(path, write)

    def open_sheet(self, path: Path, follow: bool = False) -> None:
        def take(sheet: Sheet, result: ReadResult, stale_seconds: int, prices_only: bool) -> None:
            command = Follow(sheet, stale_seconds, result.remap) if follow else LoadSheet(sheet)
            self._submit(msgspec.structs.replace(command, prices_only=prices_only))
            self._run(path, lambda: remember(result.layout.header, result.remap))

        # A followed file is later read again unattended, so its preview applies the same stricter rules.
        self._loader = Loader(path.absolute(), self._profile.venue.id_source, self._reader, attended=not follow)
        preview = Preview(self._window, self._loader, follow, take, self._curve_in_use)
        preview.refused.connect(self.failed)
        preview.positions_wanted.connect(partial(self._positions.import_file, path))
        preview.open()

    def paste(self) -> None:
        text, cursor = QApplication.clipboard().text(), self._cursor()

        def merge() -> None:
            try:
                self._submit(LoadSheet(read_paste(text, cursor, self._profile.venue.id_source, recall), merge=True))
            except TwowayError as error:
                self.replied.emit(Reply(f"Nothing was pasted: {error}", refused=True))

        self._run(SOURCE, merge)

    def _cursor(self) -> Cursor:
        self._table.source.finish_arranging()
        table, index = self._table, self._table.currentIndex()
        if not index.isValid():
            return Cursor()
        headings = table.headings
        numbers = map(headings.logicalIndex, range(headings.visualIndex(index.column()), headings.count()))
        columns = [table.source.columns[number].name for number in numbers if not table.isColumnHidden(number)]
        return Cursor(list(map(str, table.source.keys[index.row() :])), columns)

    def copy(self) -> None:
        if not (views := self._table.selected()):
            self.replied.emit(Reply("Select the rows to copy first.", refused=True))
            return
        listings = (Listing(view.row, view.inventory) for view in views)
        if len(views) <= _COPIED_AT_ONCE:
            self._put_on_clipboard(copy_text(listings), len(views))
        else:
            self._run(SOURCE, lambda: self._copied.emit(copy_text(listings), len(views)))

    def _put_on_clipboard(self, text: str, rows: int) -> None:
        QApplication.clipboard().setText(text)
        self.replied.emit(Reply(f"Copied {words.count(rows, 'bond')}."))

    def save_sheet(self, path: Path) -> None:
        """Every row is saved in the sheet's own order, whatever the filter and sort."""
        views = list(self._table.source.items.values())

        def save() -> None:
            save_sheet(path, [Listing(view.row, view.inventory) for view in views])
            text = f"Saved {words.count(len(views), 'bond')} to {path}."
            if left := sum(bool(left_to_master(view.row)) for view in views):
                text += f" The security master's terms are left blank in {left:,}, so that later imports reach them."
            self.replied.emit(Reply(text))

        self._run(path, save)

    def export(self, table: str, path: Path, period: Period = ALL_DAYS) -> None:
        def write() -> None:
            # A failure must not leave half a table where a whole one is expected.
            with atomic_write(path) as draft, draft.open("w", encoding="utf-8", errors="replace", newline="") as out:
                export(table, self._profile, self._data_dir, out, period=period)
            self.replied.emit(Reply(f"Exported {table} to {path}."))

        self._run(path, write)

    def finish(self) -> None:
        """Wait for a save that is still being written."""
        if self._loader is not None:
            self._loader.abandon()
        self._reader.shutdown()
        self._positions.finish()
        self._worker.shutdown()

    def _run(self, path: Path | str, job: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                job()
            except TwowayError as error:
                self.failed.emit(str(error))
            except OSError as error:
                self.failed.emit(f"Cannot use {path}: {error.strerror}.")
            except Exception as error:
                sys.excepthook(type(error), error, error.__traceback__)
                self.failed.emit(f"Cannot use {path}, after an unexpected error: {error!r}.")

        self._worker.submit(guarded)

    def _choose(
        self,
        title: str,
        kinds: list[str],
        then: Callable[[Path], None],
        save_as: str = "",
        extra: QWidget | None = None,
    ) -> None:
        def chosen(path: Path) -> None:
            self._folder = path.parent
            then(path)

        choose_file(self._window, title, kinds, self._folder, chosen, save_as, extra)
