import io
import re
import struct
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from support.builders import A, B, C
from support.xls import xls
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
