"""Reads a file into one holding for each bond, and a rejection for each row that could not be read."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.bonds.bond import CouponType
from twoway.domain.bonds.levels import plain
from twoway.domain.errors import InputError
from twoway.domain.positions.position_file import Holding, PositionFile, summed
from twoway.domain.quotes.sheet import Rejection
from twoway.domain.wording import first_few
from twoway.sheets.doubts import RowDoubts
from twoway.sheets.formats.grid import MAX_ROWS, Grid, Record, too_many_rows
from twoway.sheets.formats.workbooks import with_workbook
from twoway.sheets.layout.headers import ColumnMap, names_a_bond
from twoway.sheets.layout.shapes import RecordShape
from twoway.sheets.positions import amounts
from twoway.sheets.positions.as_of import find_as_of, rows_of_day
from twoway.sheets.positions.columns import PositionColumns, cell_at, find_columns, find_position_header
from twoway.sheets.positions.sides import in_sections
from twoway.sheets.positions.sizes import SizeReader
from twoway.sheets.positions.subtotals import Lot, subtotals
from twoway.sheets.positions.tabs import continues, with_tab
from twoway.sheets.positions.totals import TotalCheck
from twoway.sheets.positions.units import PositionUnit, find_unit
from twoway.sheets.reader import RowIds, cut_doubt, open_grid
from twoway.sheets.values.dates import find_order
from twoway.sheets.values.inference import kind_in_words
from twoway.sheets.values.securities import whole_id
from twoway.sheets.values.spellings import is_blank

_NO_BOND = re.compile(r"\b(sub)?totals?\b|^cash\b", re.I)
_NO_ID = re.compile(r"^(?:usd(?:999\d*)?|cash\w*)$|\btotals?\b", re.I)
_WORD_WITH_DIGIT = re.compile(r"\S*\d\S*")


class UnclearUnitError(InputError):
    """The quantities could be in more than one unit, and the trader must say which."""


class UnclearDateError(InputError):
    """The file's date cannot be read, and the trader must give it."""


class PositionReading(Struct, frozen=True):
    """A file as it was read, and in what way, in words."""

    file: PositionFile
    how: str
    unit: PositionUnit


def read_positions(path: Path | str, unit: str | None = None, as_of: date | None = None) -> PositionFile:
    """`unit` is par, bonds or millions, and with `as_of` overrides the file. Raises InputError if it is refused."""
    if unit not in (None, *(each.value for each in PositionUnit)):
        raise InputError(f"{unit} is not a unit. Give par, bonds or millions.")
    return read_position_grid(open_grid(path), PositionUnit(unit) if unit else None, as_of).file


def read_position_grid(grid: Grid, unit: PositionUnit | None = None, as_of: date | None = None) -> PositionReading:
    columns = find_columns(grid, find_position_header(grid))
    reading = _FileReader(grid, columns).read(unit, as_of)
    if not (grid.workbook and grid.other_tabs):
        return reading
    file, unread = reading.file, []
    for tab in with_workbook(grid.workbook, lambda book: list(map(book.split, grid.other_tabs))):
        more = None
        if any(map(names_a_bond, tab.records)):
            if (header := find_position_header(tab)).labels == columns.header.labels:
                more = _FileReader(tab, find_columns(tab, header)).read(reading.unit, as_of).file
            if more and continues(file, more):
                file = with_tab(file, more, tab.tab)
            else:
                unread.append(tab.tab)
    if unread:
        warning = f"Not read, as another table, another day or a copy: the tab {first_few(unread)}."
        file = replace(file, warnings=(warning, *file.warnings))
    return replace(reading, file=file)


class _FileReader:
    def __init__(self, grid: Grid, columns: PositionColumns) -> None:
        self._grid, self._columns, self._named = grid, columns, columns.named
        meanings = {place: role for role, place in columns.named.items() if role in ("description", "maturity")}
        meanings |= dict.fromkeys(columns.quantities, "position") | dict.fromkeys(columns.ids, "id")
        layout = ColumnMap(columns.header, tuple(meanings.get(n, "") for n in range(len(columns.header.labels))))
        self._shape = RecordShape(grid, layout)
        self._rows = [row for row in self._shape.rows if self._may_be_a_bond(row)]
        if len(self._rows) > MAX_ROWS:
            raise too_many_rows(grid.source)
        self._faults = {row.line: fault for row in self._rows if (fault := self._shape.fault(row))}
        self._aligned = aligned = [row for row in self._rows if row.line not in self._faults]
        self._ids = RowIds(layout, aligned, None)
        self._notation = amounts.file_notation(grid, columns, aligned)
        dated = [self._named.get(role) for role in ("as_of", "purchase_date", "opened", "maturity")]
        self._order = find_order(
            {cell_at(row, place) for place in dated if place is not None for row in aligned},
            (cell for record in grid.records[: columns.header.body] for cell in record.cells),
            european=self._notation.commas,
            workbook=not grid.separator,
        )._replace(from_1904=grid.dates_from_1904)
        self._date = cache(self._order.read)
        self._doubts = RowDoubts()
        self._warnings = list(grid.notes)

    def _may_be_a_bond(self, row: Record) -> bool:
        """Totals, cash and headings stand among the bonds. Any other row with a quantity is read or rejected."""
        ids = [cell_at(row, place) for place in self._columns.ids]
        if any(map(_NO_ID.search, ids)) and not any(whole_id(each) for each in ids if not _NO_ID.search(each)):
            return False
        if any(map(_WORD_WITH_DIGIT.fullmatch, ids)) or row.fault:
            return True
        has_quantity = any(re.search("[1-9]", cell_at(row, place)) for place in self._columns.quantities)
        return names_a_bond(row) or (has_quantity and not any(map(_NO_BOND.search, row.cells)))

    def read(self, unit: PositionUnit | None, as_of: date | None) -> PositionReading:
        grid, columns = self._grid, self._columns
        unit, shown_by = self._unit(unit)
        try:
            as_of = as_of or find_as_of(grid, columns, self._aligned, self._order)
            lines = rows_of_day(columns, self._aligned, self._order, as_of) if as_of else None
        except InputError as error:
            raise UnclearDateError(f"The date of {grid.source} is not clear: {error}") from None
        rows = [row for row in self._rows if lines is None or row.line in lines or row.line in self._faults]
        lots, rejections, accounts = self._lots(rows, unit, as_of)
        if rejections and not lots:
            raise InputError(f"No row of {grid.source} could be read. {rejections[0]}")
        by_bond: dict[str, list[Holding]] = {}
        for lot in self._with_costs(lots):
            by_bond.setdefault(lot.security, []).append(lot)
        unread = {rejection.security for rejection in rejections}
        holdings = tuple(summed(each) for security, each in by_bond.items() if security not in unread)
        warnings = (*self._warnings, *self._doubts.warnings(), *self._warnings_of_shape())
        # A total may be of all a file's days, and a row that does not line up has no figure that could be added.
        if lots and lines is None and not self._faults:
            rejected = {rejection.line for rejection in rejections}
            warnings = (
                *TotalCheck(grid, columns, self._notation, rows, lots, rejected, accounts).warnings(),
                *warnings,
            )
        named = tuple(sorted(set(accounts.values()) - {""}))
        file = PositionFile(grid.source, holdings, as_of, named, tuple(rejections), warnings)
        labels = " less ".join(f'"{columns.header.labels[place]}"' for place in columns.quantities)
        return PositionReading(file, f"The quantity is {labels}, in {unit.value}, {shown_by}.", unit)

    def _lots(
        self, rows: list[Record], unit: PositionUnit, as_of: date | None
    ) -> tuple[list[Lot], list[Rejection], dict[int, str]]:
        """The rows that were read, those that could not be, and the account of each that was read, by line."""
        sizes = SizeReader(self._columns, self._aligned, self._notation, unit)
        lots: list[Lot] = []
        rejections: list[Rejection] = []
        accounts: dict[int, str] = {}
        security, account = None, ""
        for row, section in in_sections(self._grid, rows):
            # A report may name an account, or a bond, only on the first of its rows.
            own_account, description = self._text(row, "account") or section.account, self._text(row, "description")
            account = own_account or account
            if description or any(cell_at(row, place) for place in self._columns.ids):
                security = None
            try:
                security = self._security(row)
                if fault := self._faults.get(row.line):
                    raise InputError(fault)
                size, book = sizes.signed_size(row, section), self._text(row, "book") or account
                purchased = self._purchased(row, as_of)
                holding = Holding(security, size, None, purchased, book, description, self._market_price(row))
                lots.append(Lot(row, holding, own_account))
                accounts[row.line] = account
            except InputError as error:
                rejections.append(self._rejection(row, str(error), security))
        for lot, agrees in subtotals(lots):
            del accounts[lot.row.line]
            if not agrees:
                cause = "It looks like a subtotal, but the bond's other rows add up to another figure."
                rejections.append(self._rejection(lot.row, cause, lot.holding.security))
            elif not lot.account and "account" in self._named:
                doubt = "It is blank, and the row is taken for the total of the bond's other rows."
                self._doubts.add(lot.row.line, self._columns.header.labels[self._named["account"]], doubt)
        lots = [lot for lot in lots if lot.row.line in accounts]
        self._warn_of_twins(lots)
        return lots, sorted(rejections, key=lambda each: each.line), accounts

    def _rejection(self, row: Record, cause: str, security: str | None) -> Rejection:
        return Rejection(row.line, cause, (self._grid.separator or ",").join(row.cells)[:500], security)

    def _warn_of_twins(self, lots: list[Lot]) -> None:
        if len({lot.holding.security for lot in lots}) == len(lots):
            return
        first: dict[tuple[object, ...], int] = {}
        lines = ((lot.row.line, first.setdefault((lot.holding, *lot.row.cells), lot.row.line)) for lot in lots)
        if twins := [f"line {line} repeats line {earlier}" for line, earlier in lines if line != earlier]:
            self._warnings.append(f"Rows that are exactly alike are added up as separate lots: {first_few(twins)}.")

    def _unit(self, given: PositionUnit | None) -> tuple[PositionUnit, str]:
        found, shown_by = find_unit(self._grid, self._columns, self._aligned, self._notation)
        if given and found and given is not found:
            self._warnings.append(
                f"The quantities are read in {given.value}, but seem to be in {found.value}, {shown_by}."
            )
        if given:
            return given, "as you chose"
        if found is None:
            raise UnclearUnitError(f"The unit of {self._grid.source} is not clear. {shown_by}.")
        return found, shown_by

    def _warnings_of_shape(self) -> Iterator[str]:
        if self._columns.is_by_settlement:
            yield "The file has only settled quantities, which lack the trades that had yet to settle."
        last = self._rows[-1] if self._rows else None
        if last and self._may_be_cut(last):
            yield f"Line {last.line}: {cut_doubt(last)} Check that value."

    def _may_be_cut(self, last: Record) -> bool:
        """Whether the file stops within a quantity, or just before the cell that would have made the row a short."""
        place = len(last.cells) - 1
        if place in self._columns.quantities:
            return self._shape.may_be_cut(last)
        gives_side = place in map(self._named.get, ("side", "value", "short_value"))
        return gives_side and not last.cells[place] and self._grid.unended and last is self._grid.records[-1]

    def _security(self, row: Record) -> str:
        try:
            return self._ids.security(row.cells)
        except InputError as error:
            raise InputError(self._faults.get(row.line) or str(error)) from None

    def _text(self, row: Record, role: str) -> str:
        text = cell_at(row, self._named.get(role))
        return "" if not text or is_blank(text) else " ".join(text[:200].split())

    def _purchased(self, row: Record, as_of: date | None) -> date | None:
        place = self._named.get("purchase_date", self._named.get("opened"))
        if place is None or is_blank(text := cell_at(row, place)):
            return None
        try:
            day = self._date(text).day
            if as_of and day > as_of:
                raise InputError(f"{day} is after the file's own date.")
        except InputError as error:
            self._doubts.add(row.line, self._columns.header.labels[place], f"{error} It is left blank.")
            return None
        return day

    def _market_price(self, row: Record) -> Decimal | None:
        """A file may give it for each dollar or each bond. Neither is a price, and a wrong mark is worse than none."""
        price = amounts.read_price(row, self._named.get("price"), self._notation)
        return price if price and amounts.is_near(price, None) else None

    def _with_costs(self, lots: list[Lot]) -> Iterator[Holding]:
        role = next((each for each in ("unit_cost", "cost", "total_cost") if each in self._named), None)
        if role is None:
            yield from (lot for _, lot, _ in lots)
            return
        label = self._columns.header.labels[self._named[role]]
        figures = {row.line: figure for row, lot, _ in lots if lot.size and (figure := self._cost_figure(row, role))}
        known = [(figures[row.line], abs(lot.size), lot.market_price) for row, lot, _ in lots if row.line in figures]
        reading = amounts.find_cost_reading(role, known)
        for row, lot, _ in lots:
            cost = reading(figures[row.line], abs(lot.size)) if reading and row.line in figures else None
            doubt = ""
            if cost and reading is amounts.as_total and kind_in_words(lot.description) is CouponType.INFLATION:
                doubt = "The total cost of a TIPS includes inflation, and gives no price."
            elif not (cost and amounts.could_have_cost(cost, lot.market_price)):
                text = cell_at(row, self._named[role])
                doubt = f"{text[:40]} is no cost for this bond." if lot.size and re.search("[1-9#]", text) else ""
                cost = None
            if doubt:
                self._doubts.add(row.line, label, f"{doubt} It is left blank.")
            yield lot if doubt or not cost else replace(lot, cost=cost)

    def _cost_figure(self, row: Record, role: str) -> Decimal | None:
        dollars = amounts.read_dollars(row, self._columns, role, self._notation)
        if dollars is None:
            return amounts.read_price(row, self._named[role], self._notation)
        return Decimal(plain(round(abs(dollars), 8)))
