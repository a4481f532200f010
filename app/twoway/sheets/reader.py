"""Reads a file or a text into a sheet: the rows that could be read, and a rejection for each of the others."""

import time
from datetime import date
from pathlib import Path
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.bonds.bond import CouponType
from twoway.domain.bonds.days import trading_day
from twoway.domain.bonds.identifiers import IdSource, to_wire
from twoway.domain.bonds.levels import Basis
from twoway.domain.errors import InputError
from twoway.domain.quotes.call_doubts import undated_call_warnings
from twoway.domain.quotes.curve_offers import CurveOffer
from twoway.domain.quotes.rows import without_rates
from twoway.domain.quotes.sheet import Listing, Rejection, Sheet
from twoway.sheets.doubts import RowDoubts, find_doubts, undated_calls
from twoway.sheets.formats.delimited import decode, split_text
from twoway.sheets.formats.grid import MAX_ROWS, Grid, Progress, Record, SavedFile, too_many_rows
from twoway.sheets.formats.saved_file import read_file
from twoway.sheets.formats.workbooks import SIGNATURES, split_workbook
from twoway.sheets.layout.columns import COLUMNS, PAIRS, RATES, pair_labels
from twoway.sheets.layout.headers import ColumnMap, Remap, find_header, lay_out
from twoway.sheets.layout.shapes import RecordShape
from twoway.sheets.offers import find_offers
from twoway.sheets.positions.in_sheets import is_position_file, without_misread_positions
from twoway.sheets.values.cells import BY_PRICE_ALONE, CellReader
from twoway.sheets.values.compound import split_cell
from twoway.sheets.values.listings import by_side, joined, make_listing
from twoway.sheets.values.securities import ids_within, lack_check_digits, row_id, whole_id


class Reading(Struct, frozen=True):
    """A sheet as it was read. `conventions` names what the file was found to use, such as decimal commas.

    `is_position_file` says that it is a clearing firm's file, which is better imported than loaded.
    """

    sheet: Sheet
    conventions: tuple[str, ...] = ()
    is_position_file: bool = False

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.sheet.warnings


def read_sheet(
    path: Path | str, id_source: IdSource | None = None, *, remap: Remap = (), progress: Progress | None = None
) -> Sheet:
    """Raises InputError if the whole file is refused."""
    grid = open_grid(path, progress)
    sheet = read_grid(grid, lay_out(grid, find_header(grid), remap), id_source, progress=progress).sheet
    # Freeing a long file's cells all at once would hold up every other thread.
    while grid.records:
        del grid.records[-1000:]
    return sheet


def read_text(
    text: str, source: str, id_source: IdSource | None = None, *, remap: Remap = (), progress: Progress | None = None
) -> Sheet:
    """Like `read_sheet`, for a text that is known not to be half written."""
    grid = replace(split_text(text, source, progress), unended=False)
    return read_grid(grid, lay_out(grid, find_header(grid), remap), id_source, progress=progress).sheet


def open_grid(path: Path | str, progress: Progress | None = None) -> Grid:
    return split_file(read_file(path), progress)


def split_file(file: SavedFile, progress: Progress | None = None) -> Grid:
    """The file's cells. Its content decides its format, since brokers give text files the extension .xls."""
    if file.data.startswith(SIGNATURES):
        return split_workbook(file, progress)
    return split_text(decode(file.data, file.source), file.source, progress)


def read_grid(
    grid: Grid,
    column_map: ColumnMap,
    id_source: IdSource | None = None,
    *,
    progress: Progress | None = None,
    attended: bool = False,
    today: date | None = None,
) -> Reading:
    """Reads the rows of a grid, with each column taken as `column_map` says.

    A last line that was cut off inside its last cell looks the same as one that only lacks its line end. Such a row is
    rejected, unless the reading is `attended`: then someone will see a warning, and the row is read.
    """
    if column_map.fault:
        raise InputError(column_map.fault)
    shape = RecordShape(grid, column_map)
    if len(shape.rows) > MAX_ROWS:
        raise too_many_rows(grid.source)
    faults = [shape.fault(record) for record in shape.rows]
    of_positions = is_position_file(grid, column_map)
    column_map, warnings = without_misread_positions(grid, column_map, of_positions)
    warnings, today = [*warnings, *grid.notes], today or trading_day(time.time())
    if faults and not faults[-1] and shape.may_be_cut(last := shape.rows[-1]):
        doubt = cut_doubt(last)
        if attended:
            warnings.append(f"Line {last.line}: {doubt} Check that value.")
        else:
            faults[-1] = f"{doubt} If it is whole, end its last line."
    column_map, records = split_pairs(column_map, shape.rows, faults)
    aligned = [record for record, fault in zip(records, faults, strict=True) if not fault]
    rows = _RowReader(column_map, aligned, grid, id_source, today)
    for done, (record, fault) in enumerate(zip(records, faults, strict=True)):
        if progress and done % 500 == 0:
            progress(done, len(faults))
        rows.add(record, fault, grid.separator or ",")
    rows.drop_rates_of_unread_calls()
    listings = tuple(rows.listings.values())
    undated = undated_calls(column_map, aligned, listings)
    warnings += find_doubts(grid, column_map, aligned)
    warnings += undated_call_warnings(undated)
    warnings += rows.doubts.warnings()
    columns = rows.columns | _inferred_for_all(listings)
    offers, bad_tabs = find_offers(grid, [listing.row for listing in listings], today)
    warnings = [*_unread_tabs(grid, offers), *warnings, *bad_tabs]
    sheet = Sheet(grid.source, listings, tuple(rows.rejections), columns, tuple(warnings), tuple(offers), undated)
    conventions = {"decimal commas": rows.cells.notation.commas, "dates day first": rows.cells.order.day_first}
    return Reading(sheet, tuple(name for name, found in conventions.items() if found), of_positions)


def _unread_tabs(grid: Grid, offers: list[CurveOffer]) -> list[str]:
    """A warning, if a workbook has tabs that are neither read nor offered as curves."""
    if not (unread := set(grid.other_tabs) - {offer.tab.file.tab for offer in offers if offer.tab}):
        return []
    text = f"Only the tab {grid.tab} was read, of {len(grid.other_tabs) + 1}."
    if grid.front_tab in unread:
        text += f" It was saved showing {grid.front_tab}: to read that tab, move it to the far left."
    return [text]


def cut_doubt(last: Record) -> str:
    return f"The file stops at {last.cells[-1] or 'a blank'} with no line end, as it would if it were half written."


def split_pairs(column_map: ColumnMap, records: list[Record], faults: list[str]) -> tuple[ColumnMap, list[Record]]:
    """Splits each column that holds two values, and puts the second value in a new column at the end.

    A cell that cannot be split is noted in `faults`, which has one entry for each record.
    """
    pairs = {place: meaning for place, meaning in enumerate(column_map.meanings) if meaning in PAIRS}
    if not pairs:
        return column_map, records
    width, meanings, labels = len(column_map.meanings), list(column_map.meanings), list(column_map.header.labels)
    for place, pair in pairs.items():
        meanings[place], meaning = pair.split("/")
        labels[place], label = pair_labels(labels[place]) or (labels[place], labels[place])
        meanings.append(meaning)
        labels.append(label)
    split = list(records)
    for number, record in enumerate(records):
        if faults[number]:
            continue
        cells = (record.cells + [""] * width)[:width]
        try:
            for place, pair in pairs.items():
                cells[place], second = split_cell(cells[place], pair)
                cells.append(second)
            split[number] = replace(record, cells=cells)
        except InputError as error:
            faults[number] = str(error)
    return replace(column_map, header=replace(column_map.header, labels=tuple(labels)), meanings=tuple(meanings)), split


class RowIds:
    """Finds each row's bond, in its identifier columns or else in its description."""

    def __init__(self, column_map: ColumnMap, aligned: list[Record], id_source: IdSource | None) -> None:
        self._id_source = id_source
        self._id_places, self._description_places = column_map.places("id"), column_map.places("description")
        self._short_ids = lack_check_digits(row.cells[place] for row in aligned[:500] for place in self._id_places)

    def security(self, cells: list[str]) -> str:
        if len(places := self._id_places) == 1 and places[0] < len(cells) and (whole := whole_id(cells[places[0]])):
            return whole
        if self._id_places:
            ids = [cells[place] for place in self._id_places if place < len(cells)]
            return row_id(ids, self._id_source, self._short_ids)
        found = [each for place in self._description_places if place < len(cells) for each in ids_within(cells[place])]
        return row_id(sorted(found), self._id_source)


class _RowReader:
    """Collects the listings and the rejections, as the records are added one at a time."""

    def __init__(
        self, column_map: ColumnMap, aligned: list[Record], grid: Grid, id_source: IdSource | None, today: date
    ) -> None:
        self.cells = CellReader(column_map, aligned, grid)
        self.columns = _given_columns(column_map)
        self.listings: dict[str, Listing] = {}
        self.rejections: list[Rejection] = []
        self.doubts = RowDoubts()
        self._id_source, self._today = id_source, today
        self._ids = RowIds(column_map, aligned, id_source)
        self._by_side = "side" in column_map.meanings
        self._lines: dict[tuple[str, str], int] = {}
        self._first_rows: dict[str, dict[str, Any]] = {}

    def add(self, record: Record, fault: str, separator: str) -> None:
        security = None
        try:
            try:
                security = self._ids.security(record.cells)
            except InputError as error:
                raise InputError(fault or f"id: {error}") from None
            if fault:
                raise InputError(fault)
            self._add(security, record)
        except InputError as error:
            self.rejections.append(Rejection(record.line, str(error), separator.join(record.cells)[:500], security))

    def _add(self, security: str, record: Record) -> None:
        if self._id_source:
            to_wire(security, self._id_source)
        side, line = "", record.line
        values, doubts = self.cells.read(record.cells)
        if self._by_side:
            side, values = by_side(values)
        if earlier := self._lines.get((security, side)):
            raise InputError(f"{security}{f' {side}' if side else ''} is already on line {earlier}.")
        if security in self._first_rows:
            line = self.listings[security].line
            values = joined(self._first_rows[security], values, line)
        listing = make_listing(security, values, line, self.columns, self._today)
        if self._by_side:
            listing = replace(listing, sides=("bid", "offer") if security in self._first_rows else (side,))
            self._first_rows[security] = values
        if (column := listing.row.bond.unread_call) and "unread_call" not in values:
            doubts[column] = f"The bond has a call whose date or price is not given. {BY_PRICE_ALONE}"
        for column, doubt in doubts.items():
            self.doubts.add(record.line, column, doubt)
        self.listings[security] = listing
        self._lines[security, side] = record.line

    def drop_rates_of_unread_calls(self) -> None:
        """Rejects the yield and spread levels of each bond that has a call in an ignored column.

        The bond, its position and any level given as a price are still good, and are kept.
        """
        for security, listing in self.listings.items():
            if (column := listing.row.bond.unread_call) and (row := without_rates(listing.row)) != listing.row:
                self.listings[security] = replace(listing, row=row)
                cause = (
                    f'The yield or spread is not taken, since the call under "{column}" is not read and would change '
                    "the price. Quote this bond by price, or map or dismiss that column in the preview."
                )
                self.rejections.append(Rejection(listing.line, cause, "", security))
        self.rejections.sort(key=lambda rejection: rejection.line)


def _given_columns(column_map: ColumnMap) -> frozenset[str]:
    """The columns that a merge takes from this sheet."""
    meanings = column_map.meanings
    columns = {"id", *(meaning for meaning in meanings if meaning in COLUMNS)}
    # A side whose yield or spread is withheld counts as given and blank. Otherwise a merge would keep its old price.
    columns |= {rate.partition("_")[0] for rate in RATES if rate in meanings and not column_map.restates_price(rate)}
    columns |= {"unread_call"} if column_map.has_calls else set()
    columns |= {"bid", "offer"} if "price" in meanings else set()
    return frozenset(columns | ({"bid_size", "offer_size"} if "size" in meanings else set()))


def _inferred_for_all(listings: tuple[Listing, ...]) -> set[str]:
    """The columns that were inferred for every bond.

    One that was inferred for only some bonds is left out, or a merge would erase what is known of the others.
    """
    levels = [listing.row.bid.level for listing in listings] + [listing.row.offer.level for listing in listings]
    # A discount rate marks its row as a Treasury bill. A merge must not impose that on a bond whose terms are known.
    if Basis.DISCOUNT in {level.basis for level in levels if level}:
        return set()
    known = {
        "product": all(listing.row.bond.product for listing in listings),
        "coupon_type": all(listing.row.bond.coupon_type is not CouponType.FIXED for listing in listings),
    }
    return {column for column, everywhere in known.items() if everywhere and listings}
