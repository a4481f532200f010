"""What an xlsx file's own XML must be asked, since the workbook reader does not say."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import PurePosixPath
from xml.etree import ElementTree

from twoway.domain.errors import InputError
from twoway.sheets.facts import BUILT_IN_PERCENT, MAX_CELLS, PERCENT, Facts, is_percent_format, too_sparse
from twoway.sheets.grid import MAX_BYTES, MAX_RECORDS, too_large, too_many_rows

_SHORT_TEXT = 200
_FILLED = re.compile(rb'<(?:\w+:)?c (?:[^>]*? )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*)(?<!/)>(.{0,9000}?)</(?:\w+:)?c>", re.S)
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_ATTRIBUTE = re.compile(rb'(\w+)="([^"]*)"')
_SHARED = re.compile(rb't="s"[^<>]*><(?:\w+:)?v>(\d+)')
_UNUSUAL = re.compile(rb"""<(?:\w+:)?c(?:[>/]|\s(?!r=")(?![^<>]* r="))""")
_OPENING = re.compile(rb"<((?:\w+:)?(row|c))(\s[^<>]*|/?)>")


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
        shared = self._zip.read("xl/sharedStrings.xml") if "xl/sharedStrings.xml" in self._zip.namelist() else b""
        lengths = [len(text) for text in shared.split(b"si>")[1::2]]
        # A long text is stored once, but unpacked anew for each cell that holds it.
        self._long_texts = {b"%d" % number: length for number, length in enumerate(lengths) if length > _SHORT_TEXT}

    def inspect(self, tab: str) -> Facts:
        """Refuses a tab that is too large."""
        facts: Facts = {}
        rows = last_line = last_column = text = 0
        for chunk in self._whole_rows(self._tabs[tab]):
            if self._long_texts:
                text += sum(self._long_texts.get(number, 0) for number in _SHARED.findall(chunk))
            if text > MAX_BYTES:
                raise too_large(self._source, unpacked=True)
            if places := _FILLED.findall(chunk):
                letters, lines = map(set, zip(*places, strict=True))
                rows += len(lines)
                last_line, last_column = max(last_line, *map(int, lines)), max(last_column, *map(_column, letters))
            if rows > MAX_RECORDS:
                raise too_many_rows(self._source)
            if last_line * (last_column + 1) > MAX_CELLS:
                raise too_sparse(self._source, tab)
            if self._percent_styles or b't="e"' in chunk or _FORMULA.search(chunk):
                self._note_facts(chunk, facts)
        return facts

    def _note_facts(self, chunk: bytes, facts: Facts) -> None:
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
        rest, line = b"", 0
        with self._zip.open(name) as part:
            while piece := part.read(1 << 16):
                rows, end, after = piece.rpartition(b"row>")
                if end:
                    chunk, rest = rest + rows + end, b""
                    if _UNUSUAL.search(chunk):
                        chunk, line = _with_places(chunk, line)
                    yield chunk
                rest += after

    def _part(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._zip.read(name))

    def _find_percent_styles(self) -> set[bytes]:
        styles = self._part("xl/styles.xml")
        custom = [
            each.get("numFmtId")
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
            if is_percent_format(each.get("formatCode", ""))
        ]
        return {
            b"%d" % number
            for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
            if style.get("numFmtId", "0") in (*map(str, BUILT_IN_PERCENT), *custom)
        }


def _with_places(chunk: bytes, line: int) -> tuple[bytes, int]:
    """Some programs leave out a cell's place, which is then the next one. Gives the last line too."""
    column = -1

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal line, column
        attributes = tag[3].replace(b"'", b'"')
        place = dict(_ATTRIBUTE.findall(attributes)).get(b"r")
        if tag[2] == b"row":
            line, column = int(place or line + 1), -1
            return tag[0]
        column = _column(place.rstrip(b"0123456789")) if place else column + 1
        return b'<%s r="%s"%s>' % (tag[1], place or b"%s%d" % (_letters(column), line), attributes)

    return _OPENING.sub(placed, chunk), line


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column >= 26 else b"") + bytes([65 + column % 26])


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
