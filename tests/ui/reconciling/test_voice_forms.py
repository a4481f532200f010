from support.window import AMAZON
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
