import io
import re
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


def rewritten(data, change, **added):
    old, new = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(new, "w", zipfile.ZIP_DEFLATED) as package:
        for name in old.namelist():
            package.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
        for name, content in added.items():
            package.writestr(f"xl/{name}.xml", content)
    return new.getvalue()


def xls(rows, small=False):
    """The least BIFF8 workbook, in a compound file of one allocation sector, one of directory, and its stream.

    A cell may be given as its record's kind, its style and the rest of its body. Styles 1 and 2 are percentages.
    A `small` stream lies in sectors of 64 bytes within the root's, with an allocation sector of their own.
    """

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def opening(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def cell(row, column, value):
        if isinstance(value, tuple):
            return record(value[0], struct.pack("<HHH", row, column, value[1]) + value[2])
        if isinstance(value, str):
            return record(0x204, struct.pack("<HHHHB", row, column, 0, len(value), 1) + value.encode("utf-16-le"))
        return record(0x203, struct.pack("<HHHd", row, column, 0, value))

    def overview(tab_at):
        styles = record(0x41E, struct.pack("<HHB", 164, 6, 0) + b"0.000%")
        styles += b"".join(record(0xE0, struct.pack("<HH16x", 0, number)) for number in (0, 10, 164))
        return opening(5) + styles + record(0x85, struct.pack("<IHBB", tab_at, 0, 1, 0) + b"S") + record(0x0A)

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
    if small:
        head = head[:60] + struct.pack("<ii", 10, 1) + head[68:]
        chain += struct.pack("<i", -2)
        directory = entry("Root Entry", 5, 1, 2, 4096) + entry("Workbook", 2, -1, 1, 4032)
        stream = bytes(64) + stream[:4032] + struct.pack("<64i", -1, *range(2, 64), -2).ljust(512, b"\xff")
    return head.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream


@pytest.mark.parametrize("build", [xlsx, xls, lambda rows: xls(rows, small=True)])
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


def test_an_xls_files_percentages_and_errors_are_read_as_they_show(saved):
    failed_formula = struct.pack("<BxBxxxH6xH", 2, 0x17, 0xFFFF, 0)
    rows = [
        ["id", "coupon", "call_date"],
        [A, (0x203, 1, struct.pack("<d", 0.0425))],
        [B, (0x203, 2, struct.pack("<d", 0.04125))],
        [C, 5, (0x205, 0, b"\x2a\x01")],
        ["91282CHZ7", 5, (0x06, 0, failed_formula)],
    ]
    sheet = saved(xls(rows))
    assert [str(listing.row.bond.coupon) for listing in sheet.listings] == ["4.25", "4.125"]
    assert [each.cause.split(" is ")[0] for each in sheet.rejections] == ["call_date: #N/A", "call_date: #REF!"]


@pytest.mark.parametrize("change", [lambda xml: re.sub(rb' r="\w+"', b"", xml), lambda xml: xml.replace(b'"', b"'")])
def test_an_error_is_found_however_the_xml_places_its_cell(saved, change):
    rows = [["id", "bid", "call_date"], *[["Section"]] * 3000, [A, 99, "#N/A"], [B, 98]]
    sheet = saved(rewritten(xlsx(rows), change))
    assert ([each.line for each in sheet.rejections], [each.line for each in sheet.listings]) == ([3002], [3003])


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
    near, far = (struct.pack("<HHHd", *place, 0, 7) for place in ((2, 0), (65535, 255)))
    with pytest.raises(InputError, match="far outside its table"):
        saved(xls([*ROWS, [7]]).replace(near, far))
    many = b"".join(b'<row r="%d"><c r="A%d" t="s"><v>0</v></c></row>' % (n, n) for n in range(3, 2000))
    text = b"<sst><si><t>%s</t></si></sst>" % (b"x" * 32000)
    with pytest.raises(InputError, match="50 MB unpacked"):
        saved(rewritten(xlsx(ROWS), lambda xml: xml.replace(b"</sheetD", many + b"</sheetD"), sharedStrings=text))
    data = io.BytesIO(xlsx(ROWS))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as package:
        package.writestr("xl/more.xml", b" " * 50 * 2**20)
    with pytest.raises(InputError, match="50 MB unpacked"):
        saved(data.getvalue())
