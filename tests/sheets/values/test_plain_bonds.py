"""The short cut for plain bonds gives what the full reading gives."""

import random

from support.builders import A
from twoway.sheets.reader import read_text
from twoway.sheets.values import bond_terms

CELLS = {
    "id": [A, "912797GL5", "91282CHZ7"],
    "description": ["", "ACME 5 2040", "ACME FRN", "JPM V4.323 04/26/28", "CD INT AT MAT", "US TREASURY", "FXD/FLTG"],
    "product": ["corp", "muni", "agency", "Taxable Muni", "govt", ""],
    "coupon": ["5", "5", "4 1/8", "0", "", "FRN"],
    "maturity": ["2040-08-01", "8/1/40", ""],
    "dated": ["", "2020-08-01"],
    "call_date": ["", "", "2030-08-01", "2050-08-01"],
    "call_price": ["", "102"],
    "book": ["", "Credit", "Callable"],
    "rating": ["", "AA", "Pre-refunded"],
    "bid": ["99", "4.1y"],
}


def test_whatever_a_row_says_the_short_cut_changes_nothing(monkeypatch):
    chance, slow, shortened = random.Random(1), [], 0
    monkeypatch.setattr(
        bond_terms, "inferred_bond", lambda *row, real=bond_terms.inferred_bond: slow.append(1) or real(*row)
    )
    for _ in range(300):
        text = f"{','.join(CELLS)}\n{','.join(map(chance.choice, CELLS.values()))}\n"
        slow.clear()
        quick = read_text(text, "sheet")
        shortened += bool(quick.listings) and not slow
        with monkeypatch.context() as patch:
            patch.setattr(bond_terms, "_PLAIN", frozenset())
            assert read_text(text, "sheet") == quick, text
    assert shortened >= 5
