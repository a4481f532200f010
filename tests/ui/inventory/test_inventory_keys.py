from decimal import Decimal

import pytest

from support.window import AMAZON, PHONE, PRICED_SHEET, forecast, resting
from twoway_ui.importing.preview import Preview


@pytest.fixture
def sheet():
    return PRICED_SHEET


def test_pos_is_typed_into_the_cell_and_the_offer_follows_a_fill(trader, venue):
    trader.retype(AMAZON, "offer_size", "pos")
    trader.wait(lambda: trader.cell(AMAZON, "offer_size") == "pos 100")
    trader.press("Ctrl+Return")
    trader.wait(lambda: (AMAZON, "offer") in resting(venue))
    venue.call(lambda v: v.trade(AMAZON, "bid", 20))
    trader.wait(lambda: resting(venue)[AMAZON, "offer"][1] == 120 and trader.cell(AMAZON, "offer_size") == "pos 120")
    trader.press("F2")
    assert trader.editor.text() == "pos"


def test_set_size_gives_pos_to_the_offers_alone(trader):
    trader.press("Ctrl+A")
    trader.fill_form("Ctrl+E", "pos")
    trader.wait(lambda: trader.cell(PHONE, "offer_size") == "pos")
    assert (trader.cell(AMAZON, "offer_size"), trader.cell(AMAZON, "bid_size")) == ("pos 100", "50")


def test_a_standing_lean_is_set_shown_and_cleared_by_keys(trader, venue):
    trader.click(PHONE, "bid")
    trader.press("Ctrl+Return")
    trader.wait(lambda: trader.cell(PHONE, "bid_status") == "● Live")
    trader.press("Ctrl+Shift+P")
    trader.dialog()
    trader.type("10")
    assert "0.04" in forecast(trader)
    trader.answer()
    trader.wait(lambda: resting(venue)[PHONE, "bid"][0] == Decimal("99.79") and trader.cell(PHONE, "bid") == "99.790")
    trader.wait(lambda: trader.cell(PHONE, "note") == "Leans up 0.040 from 99.750 / 100.250")
    trader.wait(lambda: trader.cell(PHONE, "bid_status") == "● Live ↑")
    trader.press("F2")
    assert trader.editor.text() == "99.750"
    trader.press("Esc", "Ctrl+Shift+U")
    trader.wait(lambda: resting(venue)[PHONE, "bid"][0] == Decimal("99.75") and not trader.cell(PHONE, "note"))


def test_the_preview_takes_prices_alone(trader, tmp_path):
    (path := tmp_path / "old.csv").write_text(f"id,bid,bid_size,position,cost\n{AMAZON},99.25,10,5,90\n")
    trader.window.files.open_sheet(path)
    preview = trader.dialog()
    assert isinstance(preview, Preview)
    trader.wait(preview.confirm.isEnabled)
    trader.press("Alt+P")
    trader.wait(preview.prices_only.isChecked)
    trader.answer()
    trader.wait(lambda: trader.cell(AMAZON, "bid") == "99.250")
    assert trader.view(AMAZON).position == 100
