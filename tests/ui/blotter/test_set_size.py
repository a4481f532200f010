import pytest
from PySide6.QtWidgets import QLabel

from benchmarks.sheets import cusip
from support.builders import sheet
from support.window import AMAZON, resting
from twoway.domain.terms import Status
from twoway.protocol.commands import EditCells
from twoway.protocol.updates import RowView, SideView


def test_one_undo_takes_back_set_size_on_both_sides_and_nothing_more(trader, venue):
    def live():
        book = resting(venue)
        return [(str(book[AMAZON, side][0].normalize()), book[AMAZON, side][1]) for side in ("bid", "offer")]

    trader.send_all()
    trader.press("Ctrl+Home", "Alt+Up")
    trader.fill_form("Ctrl+E", "15")
    trader.wait(lambda: live() == [("99.06", 15), ("100.51", 15)])

    trader.press("Ctrl+Z")
    trader.wait(lambda: live() == [("99.06", 50), ("100.51", 60)])
    trader.wait(lambda: [trader.cell(AMAZON, name) for name in ("bid_size", "offer_size")] == ["50", "60"])


def live_rows(screen, number, product="corporate", held=0):
    ids = [cusip(n) for n in range(number)]
    rows = "".join(f"{security},{product},99,10,101,10\n" for security in ids)
    live = SideView(Status.LIVE)
    views = [
        RowView(each.row, live, live, held)
        for each in sheet(f"id,product,bid,bid_size,offer,offer_size\n{rows}").listings
    ]
    screen.show(rows=tuple(views), order=tuple(ids))
    screen.press("Ctrl+A", "Ctrl+E")
    return screen.dialog(), tuple(ids)


def said(form):
    return " ".join(label.text() for label in form.findChildren(QLabel))


def test_a_larger_size_on_many_live_quotes_shows_the_face_and_takes_a_second_enter(screen):
    form, ids = live_rows(screen, 10)
    screen.type("1mm")
    assert "20 live quotes: $200,000 → $20,000,000 gross face." in said(form)
    screen.press("Return")
    assert (screen.commands, "Press Enter again" in form.complaint.text()) == ([], True)
    screen.answer()
    assert screen.commands == [EditCells(ids, "bid_size", "1mm", ("offer_size",))]


@pytest.mark.parametrize(
    ("number", "product", "size"), [(10, "corporate", "5"), (9, "corporate", "50"), (1, "municipal", "25")]
)
def test_a_smaller_size_or_a_few_rows_take_one_enter(screen, number, product, size):
    live_rows(screen, number, product, held=25)
    screen.type(size)
    screen.answer()
    assert len(screen.commands) == 1


def test_a_size_that_would_sell_a_municipal_short_takes_a_second_enter(screen):
    form, _ = live_rows(screen, 1, "municipal", held=25)
    screen.type("30")
    screen.press("Return")
    assert (screen.commands, "more than we hold in 1 municipal" in said(form)) == ([], True)
    screen.answer("Escape")


def test_pos_on_the_bid_alone_says_that_it_is_for_offers(screen):
    form, _ = live_rows(screen, 1)
    screen.type("pos")
    screen.press("Tab", "Down", "Return")
    assert (screen.commands, "Only an offer's size can be pos" in form.complaint.text()) == ([], True)
    screen.answer("Escape")
