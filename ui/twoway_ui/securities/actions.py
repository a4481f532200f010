"""What the trader can do with the security master, by key or menu."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication, QWidget
from shiboken6 import isValid

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.days import trading_day
from twoway.domain.bonds.identifiers import IdSource
from twoway.domain.positions.executions import Position, Trade
from twoway.protocol.commands import AddBond
from twoway.protocol.terms import EditTerms
from twoway.protocol.updates import OrderView, Reply, RequestView, RowView
from twoway.securities.writing import store_typed
from twoway.system.desktop import first_folder
from twoway_ui.blotter.panel import BlotterPanel
from twoway_ui.common.bridge import Submit
from twoway_ui.common.widgets import action
from twoway_ui.common.worker import Worker
from twoway_ui.dialogs.chooser import choose_file
from twoway_ui.securities.finder import BondFinder
from twoway_ui.securities.import_dialog import ImportDialog, ImportRun
from twoway_ui.securities.lookup import MasterLookup
from twoway_ui.securities.search import MasterSearch
from twoway_ui.securities.terms_dialog import BondFacts, TermsDialog
from twoway_ui.tables.view import Table

_MOST_FOUND = 50
_KINDS = ["Lists of bonds (*.csv *.tsv *.txt *.xlsx *.xlsm *.xls *.xml *.json)", "All files (*)"]


def _bond_of(item: object) -> str | None:
    """The bond that a line of any of the window's tables is about."""
    if isinstance(item, RowView):
        return item.row.id
    if isinstance(item, OrderView):
        return item.order.security
    if isinstance(item, Trade):
        return item.first.security
    return item.security if isinstance(item, Position | RequestView) else None


class SecurityActions(QObject):
    """Owns the thread on which the master is searched and typed into, and the import that is running, if any."""

    replied = Signal(object)
    failed = Signal(str)

    def __init__(
        self, window: QWidget, lookup: MasterLookup, blotter: BlotterPanel, submit: Submit, id_source: IdSource
    ) -> None:
        super().__init__(window)
        self._window, self._lookup, self._blotter = window, lookup, blotter
        self._submit, self._id_source = submit, id_source
        self._worker = Worker(self, "securities")
        self._search = MasterSearch(lookup.folder, self._worker)
        self._run: ImportRun | None = None
        self.importing: ImportDialog | None = None
        self.add = action(blotter.table, "Add a bond…", self._find, "Ctrl+N")
        self.edit = action(window, "Terms of the bond…", self._open_at_cursor, "Ctrl+Shift+E")
        self.import_file = action(window, "Import securities…", self._choose_file)

    def close(self) -> None:
        if self._run:
            self._run.finish()
        self._worker.finish()
        self._search.master.close()
        self._lookup.close()

    def _find(self) -> None:
        self._blotter.table.editor.abandon()
        has_bonds, rows = self._lookup.master.count() > 0, self._blotter.model.items
        BondFinder(self._window, self._search, has_bonds, rows, self.add_bond).open()

    def search(self, asker: QWidget, text: str, then: Callable[[list[Bond]], None]) -> None:
        if self._lookup.has_master:
            self._search.run(
                asker, text, _MOST_FOUND, lambda found: then([each.bond for each in found]), self.failed.emit
            )

    def add_bond(self, security: str) -> None:
        self._submit(AddBond(security))
        self._blotter.await_bond(security)

    def _open_at_cursor(self) -> None:
        table = QApplication.focusWidget()
        focused = _bond_of(table.current()) if isinstance(table, Table) else None
        if security := focused or _bond_of(self._blotter.table.current()):
            self.open(security)
        else:
            self.replied.emit(Reply("Select a bond first.", refused=True))

    def open(self, security: str) -> None:
        """Show the terms of any bond, on the blotter or not."""
        self._blotter.table.editor.abandon()
        master, view = self._lookup.master, self._blotter.model.view(security)
        facts = BondFacts(security, view, master.find(security), master.sources(security), trading_day(time.time()))

        def edit_row(texts: dict[str, str]) -> None:
            self._submit(EditTerms((security,), tuple(texts.items())))

        def store(dialog: TermsDialog, values: dict[str, Any]) -> None:
            def stored(_: object) -> None:
                dialog.accept()
                self._lookup.poll()
                self.replied.emit(Reply(f"Saved the terms of {security} in the security master."))

            self._worker.run(
                dialog, partial(store_typed, self._lookup.folder, security, values), stored, dialog.complain
            )

        TermsDialog(self._window, facts, edit_row, store).open()

    def _choose_file(self) -> None:
        if self.importing and isValid(self.importing) and self.importing.is_running:
            self.replied.emit(Reply("An import is running. Wait for it, or cancel it.", refused=True))
            self.importing.raise_()
        else:
            choose_file(self._window, "Import securities", _KINDS, first_folder(), self.start_import)

    def start_import(self, path: Path) -> None:
        if self.importing and isValid(self.importing):
            self.importing.close()
        self._run = ImportRun(self._lookup.folder, path.absolute(), self._id_source)
        self.importing = ImportDialog(self._window, self._run, path.name)
        self.importing.ended.connect(self._import_ended)
        self.importing.show()
        self._run.start()

    def _import_ended(self, text: str, has_faults: bool) -> None:
        self._lookup.poll()
        if has_faults:
            self.failed.emit(text)
        else:
            self.replied.emit(Reply(text))
