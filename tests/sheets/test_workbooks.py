import io
import struct
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from support.builders import A, B, C
from twoway.domain.errors import InputError

ROWS = [["CUSIP", "Coupon", "Maturity", "Bid", "Bid Size"], [9988775, 5.35, "03/15/2033", 99.1 + 0.025, 25]]


def xlsx(rows, change=lambda tab: None):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(data)
    return data.getvalue()


def xls(rows):
    """The least BIFF8 workbook, in a compound file of one allocation sector, one of directory, and its stream."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def opening(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def cell(row, column, value):
        if isinstance(value, str):
            return record(0x204, struct.pack("<HHHHB", row, column, 0, len(value), 1) + value.encode("utf-16-le"))
        return record(0x203, struct.pack("<HHHd", row, column, 0, value))

    def overview(tab_at):
        return opening(5) + record(0x85, struct.pack("<IHBB", tab_at, 0, 1, 0) + b"S") + record(0x0A)

    def entry(name, kind, child, start, size):
        text = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", text, len(text), kind, 1, -1, -1, child, start, size)

    cells = b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    stream = (overview(len(overview(0))) + opening(0x10) + cells + record(0x0A)).ljust(4096, b"\0")
    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10x9i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return head.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream


@pytest.mark.parametrize("build", [xlsx, xls])
def test_a_workbook_reads_as_its_text_does_whatever_its_name(saved, build):
    text = saved("id,coupon,maturity,bid,bid_size\n009988775,5.35,2033-03-15,99.125,25\n")
    assert saved(build(ROWS), "book.csv").listings == text.listings != ()


@pytest.mark.parametrize("build", [xlsx, xls])
def test_a_workbook_cut_anywhere_is_refused_or_whole(saved, build):
    data = build(ROWS)
    whole, refused = saved(data).listings, 0
    for length in range(0, len(data), 23):
        try:
            assert saved(data[:length]).listings == whole
        except InputError:
            refused += 1
    assert refused > 50


def test_cells_are_read_as_they_show_and_at_their_own_line(saved):
    def show_percent(tab):
        tab["C4"].number_format = "0.000%"

    rows = [
        [],
        [],
        [None, "id", "coupon", "maturity", "bid"],
        [None, A, 0.04125, date(2034, 2, 3), 99.5],
        [None, B, 4, None, date(1999, 12, 1)],
        [None, C, 4, None, "#REF!"],
        [None, "91282CHZ7", 4, None, "=99+1"],
    ]
    sheet = saved(xlsx(rows, show_percent))
    (listing,) = sheet.listings
    assert (listing.line, listing.row.bond.coupon, listing.row.bond.maturity) == (4, Decimal("4.125"), date(2034, 2, 3))
    assert [(each.line, each.cause.split(" is ")[0]) for each in sheet.rejections] == [
        (5, "bid: 1999-12-01"),
        (6, "bid: #REF!"),
        (7, "bid: #UNCALCULATED!"),
    ]


def test_dates_that_a_us_spreadsheet_made_of_a_day_first_list_are_rejected(saved):
    rows = [["id", "maturity"], [A, date(2034, 1, 6)], [B, "15/11/2034"]]
    assert [(each.line, "swapped" in each.cause) for each in saved(xlsx(rows)).rejections] == [(2, True)]
    assert saved(xlsx([*rows, [C, date(2034, 1, 15)]])).rejections == ()


def test_cover_and_hidden_tabs_are_passed_over(saved):
    def add_tabs(cover):
        for name, price in (("Old", 90), ("Today", 99)):
            tab = cover.parent.create_sheet(name)
            tab.append(["id", "bid"])
            tab.append([A, price])
        cover.parent["Old"].sheet_state = "hidden"

    assert saved(xlsx([["Read me"]], add_tabs)).listings[0].row.bid.price == 99


def test_a_workbook_that_would_fill_the_memory_is_refused(saved):
    with pytest.raises(InputError, match="far outside its table"):
        saved(xlsx(ROWS, lambda tab: tab.cell(1_000_000, 900, "x")))
    data = io.BytesIO(xlsx(ROWS))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as package:
        package.writestr("xl/more.xml", b" " * 50 * 2**20)
    with pytest.raises(InputError, match="50 MB unpacked"):
        saved(data.getvalue())
