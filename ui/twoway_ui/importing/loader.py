"""Reads one file for the preview, off the Qt thread, as often as its columns are remapped."""

import sys
import time
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from msgspec import Struct
from PySide6.QtCore import QObject, Signal

from twoway.domain.bonds.identifiers import IdSource
from twoway.domain.errors import InputError
from twoway.domain.quotes.sheet import Listing
from twoway.sheets.formats.grid import Grid
from twoway.sheets.formats.marks import unmarked
from twoway.sheets.layout.headers import ColumnMap, find_header, lay_out
from twoway.sheets.reader import Reading, open_grid, read_grid
from twoway_ui.importing.curve_choices import CurveNeeds, curve_needs
from twoway_ui.importing.mappings import Pairs, recall

_SAMPLES = 3


class ReadResult(Struct, frozen=True):
    """`reading` and `needs` are None while the layout has a fault."""

    attempt: int
    layout: ColumnMap
    remap: Pairs
    samples: tuple[str, ...]
    reading: Reading | None
    needs: CurveNeeds | None


class _AbandonedError(Exception):
    pass


class Loader(QObject):
    """It has no parent, so that it outlives a dialog that closes while the worker is still reading."""

    progressed = Signal(int, int)
    finished = Signal(object)
    refused = Signal(str)

    def __init__(self, path: Path, id_source: IdSource, worker: Executor, attended: bool) -> None:
        super().__init__()
        self.path = path
        self.attempt = 0
        self._id_source, self._worker, self._attended = id_source, worker, attended
        self._grid: Grid | None = None
        self._listings: list[Listing] = []
        """The last reading's rows are held here too, so that the Qt thread is not the one to free them."""

    def start(self, remap: Pairs | None = None) -> None:
        """Read the file with `remap` or, without it, with the remembered mapping. Any earlier attempt is abandoned."""
        self.attempt += 1
        self._worker.submit(self._run, self.attempt, remap)

    def abandon(self) -> None:
        self.attempt += 1

    def close(self) -> None:
        """Abandon the reading, and free the file's cells and rows. The caller must have let go of its result."""
        self.abandon()
        self._worker.submit(self._free)

    def _free(self) -> None:
        _empty_in_pieces(self._listings)
        if self._grid:
            _empty_in_pieces(self._grid.records)
        self._grid = None

    def _run(self, attempt: int, remap: Pairs | None) -> None:
        def progress(done: int, total: int) -> None:
            if attempt != self.attempt:
                raise _AbandonedError
            self.progressed.emit(done, total)

        try:
            progress(0, 0)
            _empty_in_pieces(self._listings)
            grid = self._grid = self._grid or open_grid(self.path, progress)
            header = find_header(grid)
            remap = recall(header) if remap is None else remap
            layout, reading, needs = lay_out(grid, header, remap), None, None
            if not layout.fault:
                reading = read_grid(grid, layout, self._id_source, progress=progress, attended=self._attended)
                self._listings, needs = list(reading.sheet.listings), curve_needs(reading.sheet)
            self.finished.emit(ReadResult(attempt, layout, remap, _samples(grid, layout), reading, needs))
        except _AbandonedError:
            pass
        except InputError as error:
            self.refused.emit(str(error))
        except Exception as error:
            sys.excepthook(type(error), error, error.__traceback__)
            self.refused.emit(f"Cannot use {self.path}, after an unexpected error: {error!r}.")


def _empty_in_pieces(items: list[Any]) -> None:
    """Freeing a long file all at once would hold up the Qt thread."""
    while items:
        del items[-1000:]
        # The Qt thread needs the interpreter for each event of the closing dialog, and would wait for it each time.
        time.sleep(0.002)


def _samples(grid: Grid, layout: ColumnMap) -> tuple[str, ...]:
    rows = [record.cells for record in grid.records[layout.header.body : layout.header.body + 50]]

    def sample(place: int) -> str:
        texts = [" ".join(unmarked(row[place])[:60].split()) for row in rows if place < len(row) and row[place]]
        return "  ·  ".join(texts[:_SAMPLES])

    return tuple(map(sample, range(len(layout.meanings))))
