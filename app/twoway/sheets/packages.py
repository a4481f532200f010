"""What an xlsx file's own XML must be asked, since the workbook reader does not say.

That reader gives 4.25% as 0.0425 and an error or uncalculated formula as a blank, and it sets aside memory
for the whole rectangle of a tab, however few of its cells are used.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import PurePosixPath
from xml.etree import ElementTree

from twoway.domain.errors import InputError
from twoway.sheets.grid import MAX_BYTES, MAX_RECORDS, too_large, too_many_rows

PERCENT = "%"
_MAX_CELLS = 12_000_000
_BUILT_IN_PERCENT = ("9", "10")
_FILLED = re.compile(rb'<(?:\w+:)?c (?:[^>]*? )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*)(?<!/)>(.{0,9000}?)</(?:\w+:)?c>", re.S)
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_ATTRIBUTE = re.compile(rb'(\w+)="([^"]*)"')


class Package:
    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in self._zip.infolist()) > MAX_BYTES:
            raise too_large(source, unpacked=True)
        if "xl/workbook.xml" not in self._zip.namelist():
            raise InputError(f"{source} is not an xlsx or xls workbook. Save it as one of those, or as CSV.")
        targets = {
            link.get("Id"): str(PurePosixPath("/xl", link.get("Target", "")))[1:]
            for link in self._part("xl/_rels/workbook.xml.rels")
        }
        self._tabs = {
            tab.get("name"): targets[value]
            for tab in self._part("xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
            for key, value in tab.items()
            if key.endswith("}id")
        }
        self._percent_styles = self._find_percent_styles() if "xl/styles.xml" in self._zip.namelist() else set()

    def inspect(self, tab: str) -> dict[int, dict[int, str]]:
        """By line and column: PERCENT, or the error that a cell shows. Refuses a tab that is too large."""
        facts: dict[int, dict[int, str]] = {}
        rows = last_line = last_column = 0
        for chunk in self._whole_rows(self._tabs[tab]):
            if places := _FILLED.findall(chunk):
                letters, lines = map(set, zip(*places, strict=True))
                rows += len(lines)
                last_line, last_column = max(last_line, *map(int, lines)), max(last_column, *map(_column, letters))
            if rows > MAX_RECORDS:
                raise too_many_rows(self._source)
            if last_line * (last_column + 1) > _MAX_CELLS:
                raise InputError(f"{self._source} has cells far outside its table, on the tab {tab}. Delete them.")
            if self._percent_styles or b't="e"' in chunk or _FORMULA.search(chunk):
                self._note_facts(chunk, facts)
        return facts

    def _note_facts(self, chunk: bytes, facts: dict[int, dict[int, str]]) -> None:
        for opening, body in _CELL.findall(chunk):
            about = dict(_ATTRIBUTE.findall(opening))
            value, kind = _VALUE.search(body), about.get(b"t")
            if kind == b"e":
                fact = value[1].decode() if value else "#N/A"
            elif not value and kind not in (b"str", b"inlineStr") and _FORMULA.search(body):
                fact = "#UNCALCULATED!"
            elif about.get(b"s", b"0") in self._percent_styles:
                fact = PERCENT
            else:
                continue
            letters = about[b"r"].rstrip(b"0123456789")
            facts.setdefault(int(about[b"r"][len(letters) :]), {})[_column(letters)] = fact

    def _whole_rows(self, name: str) -> Iterator[bytes]:
        """In small pieces, so that no one call keeps the interpreter from the window and the engine."""
        rest = b""
        with self._zip.open(name) as part:
            while piece := part.read(1 << 16):
                rows, end, after = piece.rpartition(b"row>")
                if end:
                    yield rest + rows
                    rest = b""
                rest += after

    def _part(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._zip.read(name))

    def _find_percent_styles(self) -> set[bytes]:
        styles = self._part("xl/styles.xml")
        # A percent sign in quotes or after a backslash is only a label, and scales nothing.
        custom = [
            each.get("numFmtId")
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", each.get("formatCode", ""))
        ]
        return {
            b"%d" % number
            for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
            if style.get("numFmtId", "0") in (*_BUILT_IN_PERCENT, *custom)
        }


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
