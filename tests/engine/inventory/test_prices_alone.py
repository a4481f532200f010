from datetime import date
from decimal import Decimal

import pytest

from support.builders import A, B, wait_for
from twoway.api import Follow, LoadSheet, read_sheet

HEADER = "id,reference,bid,bid_size,position,cost,purchase_date\n"


@pytest.mark.parametrize("kind", [LoadSheet, Follow])
def test_prices_alone_leave_positions_costs_and_purchase_dates(make_rig, tmp_path, kind):
    rig = make_rig(f"{HEADER}{A},100,99.5,10,40,98,2026-01-05\n")
    (path := tmp_path / "old.csv").write_text(
        f"{HEADER}{A},100,99.7,10,75,90,2025-01-06\n{B},88,87,10,5,80,2025-02-03\n"
    )
    rig.do(kind(read_sheet(path), confirmed=True, prices_only=True))
    row = rig.rows[A].row
    assert (rig.questions, rig.held(), rig.positions[A].cost) == ([], {A: 40}, 98)
    assert (row.bid.price, row.purchase_date, B in rig.rows) == (Decimal("99.7"), date(2026, 1, 5), True)
    assert rig.rows[B].row.purchase_date is None


def test_a_followed_file_goes_on_giving_prices_alone(make_rig, tmp_path):
    rig = make_rig(f"{HEADER}{A},100,99.5,10,40,98,2026-01-05\n")
    (path := tmp_path / "old.csv").write_text(f"{HEADER}{A},100,99.7,10,75,90,2025-01-06\n")
    rig.do(Follow(read_sheet(path), confirmed=True, prices_only=True))
    path.write_text(f"{HEADER}{A},100,99.75,10,80,90,2025-01-07\n")
    wait_for(lambda: rig.settle() or rig.rows[A].row.bid.price == Decimal("99.75"))
    assert (rig.held(), rig.rows[A].row.purchase_date) == ({A: 40}, date(2026, 1, 5))
