"""A TIPS in the real window, before and after the CPI is loaded."""

from decimal import Decimal

import pytest

from support.builders import A
from twoway.protocol.commands import RemoveBonds
from twoway.protocol.terms import EditTerms


@pytest.fixture
def sheet():
    return (
        "id,product,coupon_type,coupon,maturity,base_cpi,bid,offer,position,cost\n"
        f"{A},government,inflation,2,2096-01-15,200,99.5,100.5,100,99\n"
    )


def test_the_cash_and_profit_are_unknown_until_the_cpi_is_loaded_from_the_menu(trader, tmp_path):
    positions, figures = trader.window.positions, trader.window.ticket.figures.values
    trader.wait(lambda: trader.window.profit.text() == "Today 0 · Total unknown")
    assert trader.cell(A, "marked", positions) == "unknown" and "index ratio" in trader.cell(A, "note", positions)
    trader.press("F5")
    trader.fill_ticket("10", "2y")
    assert [figures[name].text() for name in ("Yield", "Net cash", "DV01")] == ["2.000", "unknown", "unknown"]

    (tmp_path / "cpi.csv").write_text(f"date,ref_cpi\n{trader.view(A).settlement},300\n", encoding="utf-8")
    trader.choose("Load the CPI…")
    dialog = trader.dialog()
    trader.type(str(tmp_path / "cpi.csv"))
    dialog.accept()
    trader.wait(lambda: trader.window.profit.text() == "Today 0 · Total +1,500")
    assert [trader.cell(A, name, positions) for name in ("marked", "value")] == ["+1,500.00", "+150,000.00"]
    assert round(Decimal(figures["Principal"].text().replace(",", "")), -1) == 15_000


def test_a_held_bond_keeps_its_name_in_the_positions_once_it_has_left_the_blotter(trader):
    positions = trader.window.positions
    trader.window.submit(EditTerms((A,), (("description", "TII 2 01/15/96"),)))
    trader.wait(lambda: trader.cell(A, "bond", positions) == "TII 2 01/15/96")
    trader.window.submit(RemoveBonds((A,)))
    trader.wait(lambda: not trader.window.blotter.model.keys)
    assert trader.cell(A, "bond", positions) == "TII 2 01/15/96"
