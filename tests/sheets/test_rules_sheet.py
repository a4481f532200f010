"""The rules sheet, and counting the bonds that each rule fits."""

from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from support.masters import store_all
from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.bonds.levels import parse_level
from twoway.domain.bonds.security import Security
from twoway.domain.errors import InputError
from twoway.domain.rules.rule import Rule
from twoway.securities.master import SecurityMaster
from twoway.sheets.rules import read_rules, write_rules
from twoway.tools import rule_fits
from twoway_ui.cli import main

HEADER = "name,match,benchmark,bid,offer,max_size,daily_size,no_reference\n"
GOOD = "CA,product:muni state:CA,aaa,+25,,100m,1mm,yes\n"
RULE = Rule("CA", "product:muni state:CA", 100, 1000, "AAA", parse_level("+25"), None, True)


def read(tmp_path, text):
    (path := tmp_path / "rules.csv").write_text(text, encoding="utf-8")
    return read_rules(path)


def test_rules_keep_their_order_and_each_gets_a_name_of_its_own(tmp_path):
    rules = read(tmp_path, HEADER + GOOD + GOOD + ",years<5,,4y,,5,5,\n,,,,,0,0,\n")
    assert (rules[0], [rule.name for rule in rules]) == (RULE, ["CA", "CA (2)", "years<5", "Any bond"])


def test_a_workbook_gives_its_tab_of_rules(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Something else"])
    tab = book.create_sheet("Rules")
    tab.append(["Name", "Match", "Benchmark", "Bid", "Max size", "Daily size", "No reference", "Note"])
    tab.append(["CA", "product:muni state:CA", "AAA", "25bp", 100, 1000, True, "Checked"])
    book.save(tmp_path / "rules.xlsx")
    assert read_rules(tmp_path / "rules.xlsx") == (RULE,)


def test_saved_rules_read_back_and_hold_no_formula(tmp_path):
    odd = Rule("=1+1", '-state:CA,NY "sch dist"', 5, 10, "UST 10Y", parse_level("99.5"), parse_level("-12.5"))
    write_rules(path := tmp_path / "saved.csv", (RULE, odd))
    assert read_rules(path) == (RULE, odd)
    assert "\n'=1+1," in path.read_text(encoding="utf-8-sig")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("X,yeers<5,,,,0,0,", "yeers<5 cannot be read"),
        ("X,,,99,,,10,", "max_size is required"),
        ("X,,,99,,10", "daily_size is required"),
        ("X,,,+25,,10,10,", "needs a benchmark"),
        ("X,,AAA,85,,10,10,", "plus sign"),
        ("X,,AAA,+90,85,10,10,", "offer: 85 may be a spread"),
        ("X,,,,3.4,10,10,yes", "3.4 looks like a yield"),
        ("X,,,3.5,,10,10,yes", "3.5 looks like a yield"),
        ("X,,AAA,+20,+25,10,10,", "through the offer"),
        ("X,,,99,,10,10,maybe", "no_reference"),
        ("X,,,99,,10,10,,state:NY", "under no heading"),
    ],
)
def test_one_bad_row_refuses_the_sheet_so_that_no_later_rule_takes_its_bonds(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"No rule was loaded.*\nLine 2: .*{cause}"):
        read(tmp_path, f"{HEADER}{row}\n{GOOD}")


def test_a_pair_of_prices_beside_a_benchmark_and_a_low_price_within_the_band_are_prices(tmp_path):
    pair, low = read(tmp_path, f"{HEADER}Pair,,AAA,99.5,100.5,5,5,\nDefaulted,,,12,,5,5,\n")
    assert (pair.bid, pair.offer, low.bid) == tuple(map(parse_level, ("99.5", "100.5", "12")))


def test_a_column_that_might_narrow_the_rules_is_not_ignored(tmp_path):
    with pytest.raises(InputError, match="column state is not one of"):
        read(tmp_path, "match,state,bid,max_size,daily_size\nmuni,CA,99,5,5\n")


def test_the_desk_does_not_open_on_a_bad_rules_sheet(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("twoway_ui.cli.has_display", lambda: False)
    (path := tmp_path / "rules.csv").write_text(f"{HEADER}X,colour:red,,,,0,0,\n", encoding="utf-8")
    assert main(["--practice", "--rules", str(path)]) == 2
    assert "Line 2: colour:red cannot be read" in capsys.readouterr().err


def test_each_rules_bonds_are_estimated_and_then_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(rule_fits, "_ESTIMATED_FROM", 100)
    bonds = [
        Bond(f"B{n}", "", Product.MUNICIPAL, Decimal(4 + n % 2), date(2036, 1, 1), state="CA" if n < 100 else "")
        for n in range(300)
    ]
    store_all(tmp_path, "master.csv", [Security(bond, calls_stated=bond.id != "B1") for bond in bonds])
    rules = [Rule(match, match, 1, 1) for match in ("state:CA coupon>=5", "state!=NY", "pos>0", "")]
    master = SecurityMaster(tmp_path)
    estimate, counts = filter(None, rule_fits.count_fits(master, rules, date(2026, 3, 3), {"B200": 5}, {"B0"}))
    master.close()
    assert (estimate.exact, estimate.rules[3].fits, counts.exact, counts.bonds) == (False, 300, True, 300)
    assert [(fit.fits, fit.decides, fit.barred) for fit in counts.rules] == [
        (50, 50, 1), (100, 49, 0), (1, 1, 0), (300, 199, 0),
    ]  # fmt: skip
    assert counts.rules[0].samples == ("B3", "B5", "B7", "B9", "B11")
