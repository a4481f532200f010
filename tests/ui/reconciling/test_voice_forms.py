import time
from datetime import timedelta

from support.window import AMAZON
from twoway.domain.bonds.days import trading_day
from twoway_ui.common.widgets import Label
from twoway_ui.dialogs.form import Form


def test_a_voice_trade_is_booked_corrected_and_cancelled_by_keyboard(trader):
    fills = trader.window.fills

    def fill_in(item, *texts):
        trader.choose(item)
        trader.dialog()
        for text in texts:
            trader.type(text)
            trader.press("Tab")
        trader.answer()

    def shown():
        return [trader.column(name, fills) for name in ("size", "principal", "state")]

    trader.choose("Correct a voice trade…")
    assert fills.window().findChild(Form) is None
    trader.click(AMAZON, "bid")
    fill_in("Book a trade…", "", "", "", "25", "99", "ABCD", "by phone")
    trader.wait(lambda: shown() == [["25"], ["24,750.00"], ["Voice"]])
    assert trader.column("settles", fills) != [""]
    fills.table.select_first()
    fill_in("Correct a voice trade…", "20", "", "", "", "misheard")
    trader.wait(lambda: shown() == [["20"], ["19,800.00"], ["▲ Corrected"]] and trader.view(AMAZON).position == 20)
    fill_in("Cancel a voice trade…", "never done")
    trader.wait(lambda: shown()[2] == ["✕ Cancelled"] and trader.view(AMAZON).position == 0)


def test_the_form_says_the_face_value_and_takes_a_missed_trades_date(trader):
    day = trading_day(time.time()) - timedelta(3)
    trader.click(AMAZON, "bid")
    trader.choose("Book a trade…")
    form = trader.dialog()
    for text in ("", "", "", "5000", "99-16", "", "missed", "", str(day)):
        trader.type(text)
        trader.press("Tab")
    assert "We buy 5,000 bonds, $5,000,000 of face, at 99.5." in [each.text() for each in form.findChildren(Label)]
    trader.answer()
    trader.wait(lambda: trader.view(AMAZON).position == 5000)
    trader.wait(lambda: trader.column("age", trader.window.positions) == ["3 d"])
