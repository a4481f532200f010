from datetime import date
from decimal import Decimal

import pytest

from support.builders import A, B, C, outside_data
from support.workbooks import save_workbook
from support.xls import xls
from twoway.domain.errors import InputError
from twoway.sheets.positions.reader import UnclearDateError, UnclearUnitError, read_positions
from twoway.sheets.reader import read_sheet, read_text

CLOSE = date(2026, 12, 24)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "positions.csv").write_text(text.replace("|", "\n").format(A=A, B=B) + "\n", "utf-8")
        return read_positions(path, **options)

    return read


def sizes(file):
    assert not file.rejections
    return {holding.security: holding.size for holding in file.holdings}


def test_the_clearing_firms_report_is_read_with_no_question():
    file = read_positions(outside_data("cases/desk/clearing_positions.csv"))
    assert (len(file.holdings), file.net, file.as_of, file.warnings) == (238, 10_995, CLOSE, ())
    first = file.holdings[0]
    assert (first.size, first.cost, first.book) == (-500, Decimal("100.074"), "GOVT")
    assert all(each.cost and each.book and each.purchased for each in file.holdings)


@pytest.mark.parametrize(
    "text",
    [
        "id,position|{A},-500|{B},25",
        "CUSIP,Quantity|{A},(500)|{B},25",
        'CUSIP,Par|{A},"500,000-"|{B},"25,000"',
        'CUSIP,Quantity|{A},"($500,000.00)"|{B},"$25,000.00"',
        "CUSIP,Par (000s),Side|{A},500,Short|{B},25,Long",
        "CUSIP,Face (MM),L/S|{A},-0.5,S|{B},0.025,L",
        "CUSIP,Par,Position|{A},500000,S|{B},25000,L",
        "CUSIP,Par,Short Flag|{A},500000,Y|{B},25000,N",
        "CUSIP,Par,Acct Type|{A},500000,Short|{B},25000,Margin",
        "CUSIP,Par,Freq|{A},-500000,S|{B},25000,S",
        "CUSIP,Par|{A},500000 S|{B},25000 L",
        "CUSIP,Long Par,Short Par|{A},,500000|{B},30000,(5000)",
        "CUSIP,Long/(Short),Market Value|{A},(500000),(495000)|{B},25000,25100",
        "CUSIP,Qty,Mkt Value|{A},500,-495000|{B},25,25100",
        "CUSIP,Qty,Mkt Value (000)|{A},-500,-495|{B},25,25.1",
        "CUSIP,Settle Date Par,Trade Date Par|{A},0,-500000|{B},5000,25000",
        "Security,Settle Date,Trade Date|CUSIP,Par,Par|{A},0,-500000|{B},5000,25000",
        "Long positions|CUSIP,Par|{B},25000|Total,25000|Short positions|{A},500000|Total,500000",
        "Account,CUSIP,Par|X,{A},-600000|X,{B},25000|X Total,,-575000|Y,{A},100000|Y,CASH,1234.56",
        "ISIN;Nominal;Price|{A};-500.000;99,5|{B};25.000,00;100,25",
        "ISIN;Nominal|{A};-500.000|{B};25.000",
        "CUSIP,Par|{A},<500000>|{B},25000|USD999997,1234.56",
        "CUSIP,Par,Type|{A},500000,SHRT|{B},25000,LNG",
        "CUSIP,Par,Position Type|{A},500000,Short Position|{B},25000,Long Position",
        "CUSIP,Par,Acct Type|{A},500000,Short|{B},25000,Inventory",
        "CUSIP,Par,|{A},500000,S|{B},25000,",
        "CUSIP,Par,Quantity Sign|{A},500000,-|{B},25000,",
        "CUSIP,Par,L/S|{A},500000,-1|{B},25000,1",
        "CUSIP,Par,Bucket|{A},-500000,Long|{B},25000,Short",
        "CUSIP,Par,Market Value|{A},500000,499000 CR|{B},25000,USD 25000",
        "CUSIP,Par,Long Market Value,Short Market Value|{A},500000,,499000|{B},25000,25000,",
        "CUSIP,Par|{B},25000|Securities sold, not yet purchased|{A},500000",
        "CUSIP,Par|{B},25000|Short Positions - Treasuries|{A},500000",
        "SHORT POSITIONS AS OF 12/24/2026|CUSIP,Par|{A},500000|Total short,500000|Municipals|{B},25000",
        "Short positions|Account: X|CUSIP,Par|{A},200000|Account: Y|{A},300000|Long positions (munis)|{B},25000",
        "Account: X|Short|CUSIP,Par|{A},500000|Account: Y|{B},25000",
        "Short, Jones & Co|Short positions: 1|Short positions in brackets|CUSIP,Par|{A},(500000)|{B},25000",
        "Par amounts in thousands|CUSIP,Par,Market Value|{A},-500,-499|{B},25,25",
        "Positions in millions|CUSIP,Quantity|{A},-0.5|{B},0.025",
        "CUSIP,Qty,Unit|{A},-500,Bonds|{B},25000,Par",
        "CUSIP,Quantity,Par Value|{A},-500,1000|{B},25,1000",
        "CUSIP,Quantity,Face|{A},-500,500000|{B},25,25000",
        "CUSIP,Position,Quantity Traded|{A},-500,-10|{B},25,0",
        "CUSIP,Trd Dt Qty,Qty|{A},-500,-10|{B},25,0",
        "CUSIP,Original Face,Current Face|{A},-500000,-651235.50|{B},25000,25000",
        "Account,CUSIP,Par|X,{A},-200000|Y,{A},-300000|Total,{A},-500000|X,{B},25000|,{B} Total,25000",
        "Account,CUSIP,Par|X,{A},-200000|Y,{A},-300000|,{A},-500000|X,{B},25000|,{B},25000",
        "Account,CUSIP,Par|X,{A},-250000|,{A},-250000|,{B},25000",
        "Record,CUSIP,Par|Position,{A},-500000|Lot,{A},-200000|Lot,{A},-300000|Position,{B},25000",
        "Ticker,CUSIP,Par|ALL,{A},-200000|ALL,{A},-300000|NET,{B},25000",
    ],
)
def test_every_way_of_writing_short_500_and_long_25(read, text):
    assert sizes(read(text)) == {A: -500, B: 25}


@pytest.mark.parametrize(
    "text",
    [
        "CUSIP,Quantity|{A},5000|{B},25000",
        "CUSIP,Position|{A},500000|{B},500",
        "CUSIP,Par|{A},500|{B},25",
        "CUSIP,Par|{A},5000|{B},250",
        "CUSIP,Quantity|{A},50000|{B},25000|037833100,100",
        "CUSIP,Quantity|{A},2|{B},0.5",
        "CUSIP,Bonds|{A},500000|{B},25000",
        "CUSIP,Par|{A},5000|{B},2000|All figures in thousands",
        "CUSIP,Qty,Market Value|{A},500,495000|{B},25000,25000",
        "CUSIP,Par,Market Value|{A},5000,5000000|{B},1000,990000",
    ],
)
def test_a_unit_that_is_not_clear_is_asked_for(read, text):
    with pytest.raises(UnclearUnitError):
        read(text)
    assert read(text, unit="bonds").holdings[0].size == int(text.split("|")[1].split(",")[1])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Avg Cost", "99-16"),
        ("Cost", "99.5"),
        ("Cost", "(49750.00)"),
        ("Cost Basis", '"$49,750"'),
        ("Unit Cost", "995"),
    ],
)
def test_a_cost_becomes_a_price(read, heading, cell):
    assert read(f"CUSIP,Par,{heading}|{A},-50000,{cell}").holdings[0].cost == Decimal("99.5")


@pytest.mark.parametrize("row", ["X,#REF!", "X,7000000", "TII 1.75 01/15/36 TIPS,60000"])
def test_a_cost_that_gives_no_price_is_left_blank_with_a_warning(read, row):
    file = read(f"CUSIP,Par,Description,Total Cost|{A},50000,{row}|{B},1000,Y,990|{B},2000,Y,1980")
    assert ([each.cost for each in file.holdings], len(file.warnings)) == ([None, 99], 1)


def test_accounts_are_summed_by_bond(read):
    rows = "X,{A},10000,98,01/05/2026|Y,{A},30000,102,03/05/2026|Z,{A},-5000,90,01/02/2020"
    file = read(f"Account,CUSIP,Par,Unit Cost,Purchase Date|{rows}")
    (held,) = file.holdings
    assert (held.size, held.cost, held.book, held.purchased) == (35, 101, "Y", date(2026, 1, 5))
    assert file.accounts == ("X", "Y", "Z")


@pytest.mark.parametrize(
    ("title", "as_of"),
    [
        ("Positions as of 12/24/2026|", CLOSE),
        ("Run 12/28/2026 06:00  As of: 24-Dec-26|", CLOSE),
        ("As of,2026-12-24|Printed 12/28/2026|", CLOSE),
        ("Inventory, December 24, 2026|", CLOSE),
        ("Start of day positions as of 12/25/2026|", CLOSE),
        ("As of 12/24/2026 5:00 PM|", CLOSE),
        ("As of 2026-12-24 00:00:00|", CLOSE),
        ("Generated 12/28/2026|", None),
        ("", None),
    ],
)
def test_the_date_comes_from_a_title(read, title, as_of):
    assert read(title + "CUSIP,Par|{A},5000").as_of == as_of


def test_the_date_comes_from_a_column_and_must_be_one_date(read):
    assert read("As Of Date,CUSIP,Par|20261224,{A},5000").as_of == CLOSE
    for text in ("As Of,CUSIP,Par|12/24/2026,{A},5000|12/23/2026,{A},5000", "As of 13/45/2026|CUSIP,Par|{A},5000"):
        with pytest.raises(InputError, match="date"):
            read(text)
    assert read(text, as_of=CLOSE).as_of == CLOSE


@pytest.mark.parametrize(
    "text",
    [
        "Report Date,As Of Date,CUSIP,Par|12/28/2026,12/24/2026,{A},5000",
        "As of 12/24/2026|Process Date,CUSIP,Par|12/28/2026,{A},5000",
    ],
)
def test_the_positions_own_date_wins_over_the_reports(read, text):
    assert read(text).as_of == CLOSE


@pytest.mark.parametrize(
    "text",
    [
        "As Of,CUSIP,Par|12/23/2026,{A},7000|12/24/2026,{A},5000",
        "Date,CUSIP,Par|12/23/2026,{A},7000|12/24/2026,{A},5000",
        "As of 12/28/2026 06:00|CUSIP,Par|{A},5000",
    ],
)
def test_of_several_days_or_a_morning_the_close_is_asked_for_and_only_it_is_read(read, text):
    with pytest.raises(UnclearDateError):
        read(text)
    assert sizes(read(text, as_of=CLOSE)) == {A: 5}


@pytest.mark.parametrize(
    "text",
    [
        "CUSIP,Par,L/S|{A},5000,|{B},2000,L|{B},1000,S",
        "CUSIP,Par,L/S,Market Value|{A},5000,L,-4990|{B},1000,L,990",
        "CUSIP,Par,Market Value|{A},5000,-4990|{B},-1000,990",
        "CUSIP,Par,Total Cost|{A},5000,-4990|{B},1000,990",
        "CUSIP,Par,Market Value|{A},5000,4990000" + "|{B},1000,990" * 4,
        "CUSIP,Par|{A},N/A|{B},1000",
        "Account,CUSIP,Par|X,{A},5000|Y,,2000|X,{B},1000",
        "Account,CUSIP,Par|X,{A},5000|Y,{A},2000|Total,{A},9000|X,{B},1000",
    ],
)
def test_a_bond_whose_side_or_size_is_in_doubt_is_left_alone(read, text):
    file = read(text)
    assert ([each.security for each in file.holdings], [each.security for each in file.rejections]) == ([B], [A])


@pytest.mark.parametrize(
    ("text", "line", "found"),
    [
        ("CUSIP,Par|{A},500000|{B},25000|Total,530000", 4, "525,000"),
        ("CUSIP,Par|{A},500000|{B},25000|TOTAL:,(525000)", 4, "525,000"),
        ("CUSIP,Par|{A},500000|{B},25000|,475000", 4, "525,000"),
        ("CUSIP,Par|Grand Total,530000|{A},500000|{B},25000", 2, "525,000"),
        ("Total,530000|CUSIP,Par|{A},500000|{B},25000", 1, "525,000"),
        ("CUSIP,Par|{A},500000|Total,500000|{B},25000|Total,25000|Grand total,25000", 6, "525,000"),
        ("CUSIP,Par,L/S|{A},500000,S|{B},25000,L|Total long,25000,|Total short,600000,", 5, "-500,000"),
        ("CUSIP,Long Par,Short Par|{A},,500000|{B},25000,|Totals,30000,500000", 4, "25,000"),
        ("CUSIP,Par,Market Value|{A},-500000,-495000.10|{B},25000,25100|Total,,-460000.10", 4, "-469,900.1"),
        ("Account,CUSIP,Par|X,{A},500000|X,{B},25000|X Total,,530000", 4, "525,000"),
        ("Account,CUSIP,Par|X,{A},500000|X,{B},25000|Y,,2000", 4, "525,000"),
        ("CUSIP,Par|{A},500000|{B},1500|Total,600000", 4, "500,000"),
        ("ISIN;Nominal|{A};500.000|{B};25.000|Total;530.000", 4, "525,000"),
    ],
)
def test_a_total_that_the_rows_do_not_add_up_to_gives_a_warning(read, text, line, found):
    (warning,) = read(text).warnings
    assert warning.startswith(f"Line {line} is taken for a total")
    assert f"add up to {found}, so" in warning


@pytest.mark.parametrize(
    "text",
    [
        "CUSIP,Par|{A},(500000)|{B},25000|Grand Total,(475000)",
        "CUSIP,Par,L/S|{A},500000,S|{B},25000,L|Total,525000,",
        "CUSIP,Par,L/S|{A},500000,S|{B},25000,L|Net total,475000,",
        "CUSIP,Par,L/S|{A},500000,S|{B},25000,L|Total,25000,L|Total,500000,S",
        "CUSIP,Long Par,Short Par|{A},,500000|{B},30000,(5000)|Total,30000,(505000)",
        "Long positions|CUSIP,Par|{B},25000|Total,25000|Short positions|{A},500000|Total,500000|Grand total,-475000",
        "CUSIP,Par|Total,500000|{A},500000|Total,25000|{B},25000",
        "Account,CUSIP,Par|X,{A},5000|Y,{A},2000|Y,{B},1000|Total,,3000",
        "Account,CUSIP,Par|X,{A},5000|Y,{A},2000|Total,{A},7000|X,{B},1000|Grand total,,8000",
        "Account,CUSIP,Par|11,{A},5000|22,{A},2000|11,{B},1000|11,Total,6000|22,Total,2000",
        "Account,CUSIP,Par|X,{A},5000|X Total,,5000|Y,{B},1000|Y Total,,1000",
        "CUSIP,Par|{A},5000|{B},1000|CASH,1234.56|Total,7234.56",
        "CUSIP,Par|{A},5000|{B},1000|CASH,1234.56|Total,6000",
        "CUSIP,Par|{A},5000|{B},1000|Total Municipals,5000|Total Corporates,1000",
        "CUSIP,Par|{A},5000|{B},1000|Total positions,2",
        "Account,CUSIP,Par|X,{A},5000|X,{B},1000|Page,,1",
        "CUSIP,Par|{A},5000|{B},1500|Total,6500",
        "CUSIP,Par|{A},5m|{B},1m|Total,6000",
        "CUSIP,Qty,Unit|{A},-500,Bonds|{B},25000,Par|Total,-475000,",
        "CUSIP,Par,Market Value|{A},5000,4990|{B},1000,990|Total,,5981",
        "CUSIP,Par,Mkt Value (000)|{A},5000,4.9|{B},1000,1.0|Total,,5.8",
        "CUSIP,Par,L/S,Market Value|{A},5000,S,4990.25|{B},1000,L,990|Total,,,(4000.25)",
        "As Of,CUSIP,Par|12/23/2026,{A},7000|12/24/2026,{A},5000|Total,,12000",
    ],
)
def test_a_total_that_fits_the_rows_in_any_usual_way_gives_no_warning(read, text):
    assert read(text, as_of=CLOSE).warnings == ()


def test_the_clearing_firms_report_agrees_with_its_total_until_a_row_is_lost(tmp_path):
    lines = outside_data("cases/desk/clearing_positions.csv").read_text("utf-8").splitlines()
    total = 'GRAND TOTAL,,,,,,"10,995,000",,,,,\n'
    (path := tmp_path / "positions.csv").write_text("\n".join([*lines, total]), "utf-8")
    assert read_positions(path).warnings == ()
    path.write_text("\n".join([*lines[:-1], total]), "utf-8")
    assert "add up to 10,895,000" in read_positions(path).warnings[0]


def test_a_file_whose_last_account_alone_has_no_total_may_be_cut_off(read):
    (warning,) = read("Account,CUSIP,Par|X,{A},5000|X Total,,5000|Y,{B},1000").warnings
    assert "stops on line 4" in warning


@pytest.mark.parametrize(
    "text", ["CUSIP,Par,Market Value|{A},5000,-4990|{B},1000,", "CUSIP,Par,L/S|{A},5000,S|{B},1000,"]
)
def test_a_file_that_stops_before_the_cell_that_says_short_gives_a_warning(tmp_path, text):
    (path := tmp_path / "positions.csv").write_text(text.replace("|", "\n").format(A=A, B=B), "utf-8")
    (warning,) = read_positions(path).warnings
    assert warning.startswith("Line 3: The file stops at a blank")


def test_a_row_that_is_there_twice_is_added_with_a_warning(read):
    file = read("CUSIP,Par|{A},5000|{A},5000")
    assert sizes(file) == {A: 10}
    assert "line 3 repeats line 2" in file.warnings[0]


@pytest.mark.parametrize("row", ["{A},1500,L", "{A},,L", "{A},-5000,L", "{A},5000,?", "{A},5,000,L", "{A},#N/A,L"])
def test_a_bond_with_a_row_that_cannot_be_read_has_no_position(read, row):
    file = read(f"CUSIP,Par,L/S|{A},2000,L|{row}|{B},1000,L")
    assert [each.security for each in file.holdings] == [B]
    assert [(each.line, each.security) for each in file.rejections] == [(3, A)]


def test_workbooks_are_read(tmp_path):
    rows = [["As of 12/24/2026"], ["CUSIP", "L/S", "Quantity", "Market Value"], [A, "S", 500000.0, -498787.83]]
    (old := tmp_path / "old.xls").write_bytes(xls(rows))
    for path in (old, save_workbook(tmp_path / "new.xlsx", Positions=rows)):
        file = read_positions(path)
        assert (sizes(file), file.as_of) == ({A: -500}, CLOSE)


def test_tabs_with_the_same_columns_are_added_unless_they_repeat_the_positions(tmp_path):
    def tab(*rows, day="12/24/2026"):
        return [[f"As of {day}"], ["CUSIP", "Par"], *rows]

    tabs = {
        "Long": tab([B, 25000]),
        "Short": tab([A, 500000], [C, 1500]),
        "Copy": tab([B, 25000]),
        "Prior": tab([C, 7000], day="12/23/2026"),
        "Trades": [["CUSIP", "Par", "Price"], [C, 9000, 99]],
        "Notes": [["None today"]],
    }
    file = read_positions(save_workbook(tmp_path / "positions.xlsx", **tabs))
    assert {each.security: each.size for each in file.holdings} == {A: -500, B: 25}
    assert ["On the tab Short" in str(each) for each in file.rejections] == [True]
    assert "the tab Copy, Prior, Trades." in file.warnings[0]


@pytest.mark.parametrize("remap", [(), [("Trade Date Quantity", "position")]])
def test_opened_as_a_sheet_the_report_gives_no_position_and_says_what_to_do(remap):
    sheet = read_sheet(outside_data("cases/desk/clearing_positions.csv"), remap=remap)
    assert not any(listing.inventory for listing in sheet.listings)
    assert "Import positions" in sheet.warnings[0]


@pytest.mark.parametrize(
    ("text", "position"),
    [
        ("id,bid,position,L/S|{A},99,500,S", None),
        ("id,bid,position,Market Value|{A},99,500000,495000", None),
        ("Account,CUSIP,Position|X,{A},500000", None),
        ("CUSIP,Position|{A},500000", None),
        ("Account,CUSIP,Position|X,{A},50|Y,{A},20", None),
        ("CUSIP,Position,Market Value|{A},500,-495000", None),
        ("Short positions|CUSIP,Position|{A},500", None),
        ("Positions in millions|CUSIP,Position|{A},5", None),
        ("id,bid,position,group|{A},99,500,Short", 500),
        ("id,bid,position|Short|{A},99,500", 500),
        ("id,bid,position,L/S|{A},99,-500,S", -500),
        ("id,bid,position,Market Value|{A},99,500,495000", 500),
        ("id,position,cost|{A},5000,99", 5000),
    ],
)
def test_a_sheet_takes_only_a_position_that_it_reads_rightly(text, position):
    sheet = read_text(text.replace("|", "\n").format(A=A), "sheet.csv")
    inventory = sheet.listings[0].inventory
    assert (inventory and inventory.size) == position
    assert any("No position is taken" in warning for warning in sheet.warnings) == (position is None)
