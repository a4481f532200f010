"""The limits in the header, the Desk menu and the profile editor."""

import tomllib

import pytest

from support.risks import write_firm_limits
from support.window import AMAZON, resting
from twoway.domain.terms import Side
from twoway.profile import parse_profile
from twoway.protocol.commands import BookTrade
from twoway.simulator.profile import practice_profile
from twoway.simulator.settings import Settings
from twoway_ui.connections import fields
from twoway_ui.connections.pages import Pages
from twoway_ui.connections.toml_text import toml_text


@pytest.fixture
def firm():
    return write_firm_limits("max_dv01 = 2000\nmax_size = 400\nprice_band = 4.5")


def test_reduce_only_and_the_firms_limits_in_the_window(firm, trader, venue):
    window, header = trader.window, trader.window.header
    trader.send_all()
    window.submit(BookTrade(AMAZON, Side.BUY, 100, trader.view(AMAZON).mark, "By phone"))
    # The sheet gives no maturities, so each bond counts as $3.
    trader.wait(lambda: "$300 of max_dv01 $2,000" in header.dollar_limit.toolTip())
    assert header.dollar_limit.text() == "DV01 ≈15%"

    trader.choose("Reduce-only")
    trader.wait(lambda: header.reduce_only.isVisible() and set(resting(venue)) == {(AMAZON, "offer")})
    assert window.limits.reduce_only.isChecked()

    trader.choose("Limits in force")
    card = window.limits.card
    shown = {key: [cell.text() for cell in cells.values()][2:] for key, cells in card.cells.items()}
    assert shown["max_size"] == ["400", "", "Firm", "400", "5,000"]
    assert shown["price_band"][0] == "4.5"
    assert shown["max_dv01"][:3] == ["$2,000", "$300 · 15%", "Firm"]
    assert all(words in card.notes.text() for words in (str(firm), "$300 for 1 position with no DV01", "by hand"))

    trader.choose("Reduce-only")
    trader.wait(lambda: not header.reduce_only.isVisible() and not window.limits.reduce_only.isChecked())


def test_the_editor_takes_the_dollar_limits_and_lists_the_firms(qtbot, firm):
    keys = tomllib.loads(practice_profile(Settings(), port=1))
    qtbot.addWidget(pages := Pages(keys))
    assert "max_dv01 $2,000; max_size 400" in pages.firm.text()
    for name, text in (("max_dv01", "50,000"), ("max_gross_value", "5e7"), ("max_loss", "2500.50")):
        qtbot.keyClicks(pages.controls[f"limits.{name}"], text)
    limits = parse_profile(toml_text(fields.with_texts(keys, pages.texts()))).limits
    assert (limits.max_dv01, limits.max_gross_value, limits.max_loss) == (50_000, 5e7, 2500.5)


def test_the_editor_names_a_firms_file_that_cannot_be_used(qtbot):
    path = write_firm_limits("max_dvo1 = 5")
    qtbot.addWidget(pages := Pages({}))
    assert f"{path}: limits.max_dvo1 is not a known key" in pages.firm.text()
