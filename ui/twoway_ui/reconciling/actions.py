"""The menu items that open a clearing firm's file."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from twoway.system.desktop import first_folder
from twoway_ui.common.bridge import Submit
from twoway_ui.common.widgets import Entries, action
from twoway_ui.common.worker import Worker
from twoway_ui.dialogs.chooser import choose_file
from twoway_ui.reconciling.dialogs import ImportPositionsDialog, ReconcileDialog
from twoway_ui.reconciling.file_dialog import PositionFileDialog

_FILES = ["Position files (*.csv *.tsv *.txt *.xlsx *.xlsm *.xls)", "All files (*)"]


class PositionFileActions(QObject):
    def __init__(self, window: QWidget, data_dir: Path, submit: Submit) -> None:
        super().__init__(window)
        self._window, self._data_dir, self._submit = window, data_dir, submit
        self._folder = first_folder()
        self._worker = Worker(self, "positions")
        self.entries: Entries = [
            action(window, "Import positions…", partial(self._choose, ImportPositionsDialog)),
            action(window, "Reconcile positions…", partial(self._choose, ReconcileDialog)),
        ]

    def import_file(self, path: Path) -> None:
        self._open(ImportPositionsDialog, path)

    def finish(self) -> None:
        self._worker.finish()

    def _choose(self, kind: type[PositionFileDialog]) -> None:
        choose_file(self._window, "Open the clearing firm's positions", _FILES, self._folder, partial(self._open, kind))

    def _open(self, kind: type[PositionFileDialog], path: Path) -> None:
        self._folder = path.parent
        kind(self._window, path, self._data_dir, self._worker, self._submit).open()
