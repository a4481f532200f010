"""A row's history, from the real engine's journal."""

import contextlib

from support.window import AMAZON, NOTE, PHONE, both_ways, resting
from twoway.journal.folder import DataFolder
from twoway.journal.reader import JournalReader


def lines(trader):
    panel = trader.window.history
    columns = [trader.column(name, panel) for name in ("what", "side", "size", "price", "tier")]
    return [" ".join(" ".join(cells).split()[1:]) for cells in zip(*columns, strict=True)][::-1]


@both_ways
def test_one_key_shows_the_rows_prices_acks_and_fills_and_the_keys_stay_in_the_blotter(trader, venue):
    trader.press("Ctrl+Home", "F10", "Ctrl+F7")
    trader.wait(lambda: trader.cell(AMAZON, "bid_status") == "● Live")
    trader.retype(AMAZON, "bid", "99.1")
    trader.wait(lambda: len(lines(trader)) == 4)
    venue.call(lambda v: v.trade(AMAZON, "bid", 20))
    trader.wait(lambda: trader.cell(AMAZON, "position") == "+20")
    trader.press("Del")
    trader.wait(lambda: lines(trader)[-1].startswith("Off"))
    ours = [line for line in lines(trader) if not line.startswith("Accepted")]
    assert ours == [
        "Sent Bid 50 99.050 98.300", "Sent Bid 50 99.100 98.350", "Fill Bought 20 99.100", "Pull sent Bid", "Off Bid",
    ]  # fmt: skip
    assert sum(line.startswith("Accepted Bid 50") for line in lines(trader)) == 2

    trader.press("Down")
    trader.wait(lambda: "Nothing has been sent" in trader.window.history.table.hint)
    assert lines(trader) == [] and PHONE in trader.window.history.about.text()


def test_a_price_that_a_limit_blocked_is_there_with_its_cause(trader, venue):
    trader.retype(NOTE, "bid", "50")
    trader.press("F10", "Ctrl+F7")
    trader.wait(lambda: lines(trader) == ["Blocked Bid"])
    assert "50-00" in trader.column("note", trader.window.history)[0] and not resting(venue)


def test_the_start_of_a_day_is_found_in_the_trail(tmp_path):
    with contextlib.closing(DataFolder(tmp_path)) as data, contextlib.closing(data.start_run()) as journal:
        journal.start()
        with contextlib.closing(JournalReader(tmp_path)) as reader:
            assert journal.commit_and_wait(10) and reader.last_before(5) == reader.last_id("trail") == 0
            for at in (1, 2, 2, 3, 7):
                journal.log(at, "notice", b"")
            assert journal.commit_and_wait(10)
            assert [reader.last_before(moment) for moment in (0, 2, 2.5, 7, 8)] == [0, 1, 3, 4, 5]


def test_the_history_takes_no_height_until_it_has_had_something_to_show(trader):
    history = trader.window.history
    trader.press("Ctrl+Home", "F10")
    trader.wait(lambda: history.in_front and history.height() < trader.window.height() / 5)
    trader.send_all()
    trader.wait(lambda: history.height() > trader.window.height() / 5)
