import csv
import io
import os
import subprocess
import sys
from decimal import Decimal

import pytest

from support.builders import A, B, outside_data
from twoway_ui.cli import main


@pytest.fixture
def check(tmp_path, capsys):
    def run(text, settle="2026-03-02"):
        (tmp_path / "s.csv").write_text(text)
        code = main(["check-sheet", str(tmp_path / "s.csv"), "--settle", settle])
        out, err = capsys.readouterr()
        return code, list(csv.DictReader(io.StringIO(out))), err, out

    return run


def published(name):
    with outside_data(f"data/{name}.csv").open() as file:
        return list(csv.DictReader(file))


def test_every_published_bill(check):
    for bill in published("treasury_bills"):
        text = f"id,maturity,bid\n{bill['cusip']},{bill['maturity']},{bill['discount_rate']}d\n"
        _, (row,), _, _ = check(text, bill["issue_date"])
        assert Decimal(row["bid"]) == Decimal(bill["price"])
        assert float(row["bid_yield"]) == pytest.approx(float(bill["investment_rate"]), abs=0.000501)


def test_every_published_municipal(check):
    terms = ("coupon", "dated", "first_coupon", "maturity", "call_date", "call_price", "yield")
    for bond in published("municipal_prices"):
        text = f"id,product,{','.join(terms[:-1])},Ask Yield\n{A},Muni,{','.join(bond[name] for name in terms)}\n"
        _, (row,), _, _ = check(text, bond["settlement"])
        assert (Decimal(row["offer"]), row["min_size"]) == (Decimal(bond["price"]), "5")


def test_published_treasury_accrued_and_prices_on_a_coupon_date(check):
    terms, priced = ("cusip", "coupon", "dated", "first_coupon", "maturity", "high_yield"), 0
    for note in published("treasury_notes"):
        text = f"{','.join(terms[:-1])},bid\n{','.join(note[name] for name in terms)}y\n"
        _, (row,), _, _ = check(text, note["issue_date"])
        assert float(row["accrued"]) == pytest.approx(float(note["accrued_per_1000"] or 0) / 10, abs=1.1e-6)
        if not float(row["accrued"]):
            priced += 1
            assert Decimal(row["bid"]) == Decimal(note["price"])
    assert priced == 12


def test_its_own_output_reads_back_the_same(check):
    text = (
        "id,description,coupon,maturity,bid,offer,bid_size,benchmark\n"
        f"US91282CHZ77,=T,4.625,9/30/2030,100-16,,1mm,\n{A},,5,3/1/2034,+85,+80,25,91282CHZ7\n{B},FRN,5,3/1/2034,99,,,\n"
    )
    code, (note, spread, floater), err, out = check(text)
    assert (code, err, note["id"], note["bid"], note["bid_size"]) == (0, "", "91282CHZ7", "100.500", "1000")
    assert float(spread["bid_yield"]) == pytest.approx(float(note["bid_yield"]) + 0.85)
    assert (floater["bid_yield"], floater["accrued"]) == ("", "")
    assert check(out)[3] == out


def test_exit_codes_and_stderr(check):
    code, rows, err, _ = check(f"id,bid\n{A},4.25y\n{B},99\n91282CHZ7,99-32\n")
    assert (code, [row["id"] for row in rows]) == (1, [B])
    assert [line[:7] for line in err.splitlines()] == ["Line 2:", "Line 4:"]
    code, _, err, out = check("bid,offer\n99,100\n")
    assert (code, out) == (2, "") and "no id column" in err


def test_a_last_line_with_no_line_end_is_read_with_a_warning(check):
    code, (row,), err, _ = check(f"id,bid_size\n{A},10")
    assert (code, row["bid_size"]) == (0, "10") and "half written" in err


def test_it_loads_neither_qt_nor_quickfix(tmp_path):
    (tmp_path / "s.csv").write_text(f"id,bid\n{A},99\n")
    command = [sys.executable, "-m", "twoway_ui", "check-sheet", tmp_path / "s.csv"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0 and A in done.stdout and "twoway.sheets.reader" in done.stderr
    assert "PySide6" not in done.stderr and "quickfix" not in done.stderr
