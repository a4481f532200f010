from datetime import date
from decimal import Decimal

import pytest

from support.builders import A, B
from twoway.api import Follow, LoadSheet, read_sheet

HEADER = "id,reference,bid,bid_size,position,cost,purchase_date\n"


@pytest.mark.parametrize("kind", [LoadSheet, Follow])
def test_prices_alone_leave_positions_costs_and_purchase_dates(make_rig, tmp_path, kind):
    rig = make_rig(f"{HEADER}{A},100,99.5,10,40,98,2026-01-05\n")
    (path := tmp_path / "old.csv").write_text(f"{HEADER}{A},100,99.7,10,75,90,2025-01-06\n{B},88,87,10,5,80,\n")
    rig.do(kind(read_sheet(path), confirmed=True, prices_only=True))
    row = rig.rows[A].row
    assert (rig.questions, rig.held(), rig.positions[A].cost) == ([], {A: 40}, 98)
    assert (row.bid.price, row.purchase_date, B in rig.rows) == (Decimal("99.7"), date(2026, 1, 5), True)
