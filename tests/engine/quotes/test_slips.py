"""What one key too many, or one figure wrong, does to live quotes, and what the trader is told."""

import pytest

from support.builders import SHEET, A, B, C, order, sheet
from twoway.domain.terms import Side, Status
from twoway.protocol.commands import (
    EditCells,
    ForgetChanges,
    LoadSheet,
    Nudge,
    PlaceOrder,
    Restore,
    Send,
    Undo,
)

MUNIS = f"""\
id,product,reference,bid,bid_size,offer,offer_size,position,cost
{A},municipal,100,99.5,25,100.5,25,25,99
{B},corporate,100,99.5,25,100.5,25,,
"""


def test_undoing_a_sheet_under_live_quotes_asks_and_restores_the_order_of_the_rows(rig):
    rig.do(LoadSheet(sheet(f"id,reference,bid,bid_size\n{C},95,94,5\n{A},100,99,5\n")))
    rig.go_live()
    rig.do(Undo())
    question = rig.questions[-1]
    assert ("live quotes in 2 bonds" in question.text, rig.sent, list(rig.rows)) == (True, [], [C, A])
    rig.do(question.command)
    assert (list(rig.rows), rig.resting(A, "bid")) == ([A, B, C], [(100, "99.5")])


@pytest.mark.parametrize(("seconds", "bid"), [(59, "99.5"), (61, "99.4")])
def test_a_slip_is_undone_at_once_but_an_old_change_asks(rig, seconds, bid):
    rig.go_live()
    rig.do(Nudge((A, C), -10))
    rig.wait(seconds)
    rig.do(Undo())
    assert (rig.resting(A, "bid"), len(rig.questions)) == ([(100, bid)], seconds > 60)


def test_a_yes_undoes_only_the_change_that_was_named(rig):
    rig.go_live()
    rig.do(Nudge((A, C), -10))
    rig.wait(61)
    rig.do(Undo(), Nudge((A,), -10))
    rig.do(rig.questions[-1].command)
    assert (rig.resting(A, "bid"), rig.refusal.startswith("Nothing was undone")) == ([(100, "99.3")], True)


def test_what_has_been_forgotten_cannot_be_undone(rig):
    rig.do(Nudge((A,), 1), ForgetChanges(), Undo())
    assert rig.refusal == "There is nothing to undo."


@pytest.mark.parametrize(("side", "through", "stays"), [("bid", "100.5", "99.5"), ("offer", "99", "100.5")])
def test_a_live_side_cannot_be_typed_through_the_other_that_is_off(rig, side, through, stays):
    rig.do(Send((A,), Side.BUY if side == "bid" else Side.SELL, confirmed=True))
    rig.do(EditCells((A,), side, through))
    assert (rig.resting(A, side), "would cross the row's own" in rig.refusal) == ([(100, stays)], True)


def test_a_live_side_may_still_retreat_while_it_is_through_the_other(rig):
    rig.do(Send((A,), Side.BUY, confirmed=True))
    rig.do(EditCells((A,), "offer", "99"), EditCells((A,), "bid", "99.25"))
    assert rig.resting(A, "bid") == [(100, "99.25")]


def test_live_quotes_that_a_limit_pulls_raise_one_alert(rig):
    rig.go_live()
    rig.do(EditCells((A, B, C), "bid_size", "5000"))
    rig.pass_time(1)
    (alert,) = rig.said("Blocked and pulled")
    assert ("3 live quotes" in alert.text, "max_size" in alert.text) == (True, True)


def test_a_blocked_side_says_when_its_reason_is_about_an_earlier_price(rig):
    rig.go_live(A)
    rig.do(EditCells((A,), "bid", "90"))
    reason = rig.rows[A].bid.reason
    rig.do(Undo(), Nudge((A,), 1))
    bid = rig.rows[A].bid
    assert (bid.status, bid.reason) == (Status.BLOCKED, f"Edited since it was blocked: {reason}")


def test_a_typed_size_that_sells_a_municipal_short_raises_an_alert(make_rig):
    rig = make_rig(MUNIS)
    rig.go_live()
    rig.do(EditCells((A, B), "offer_size", "20"), EditCells((A, B), "bid_size", "50"))
    rig.pass_time(1)
    assert not rig.said("more than we hold")
    rig.do(EditCells((A, B), "offer_size", "40"))
    rig.pass_time(6)
    rig.do(EditCells((A, B), "offer_size", "30"))
    rig.pass_time(6)
    assert [alert.text for alert in rig.said("more than we hold")] == [
        f"The offer is now more than we hold in 1 municipal: {A}."
    ]


def test_a_sheet_opened_again_says_what_it_refills_sells_short_and_untiers(make_rig):
    rig = make_rig(MUNIS)
    rig.go_live()
    rig.do(EditCells((B,), "tier_bid", "99"))
    rig.trade(A, "offer", 10)
    rig.settle()
    rig.do(LoadSheet(sheet(MUNIS)))
    assert rig.questions[-1].text.splitlines()[1:] == [
        "It takes the tiers off 1 live quote.",
        "It puts back what has filled on 1 live quote.",
        "It leaves more on offer than we hold in 1 municipal.",
    ]


def test_a_sheet_that_only_moves_prices_has_no_warning(rig):
    rig.go_live()
    rig.do(LoadSheet(sheet(SHEET.replace("99.5", "99.25"))))
    assert len(rig.questions[-1].text.splitlines()) == 1


def test_resume_lists_an_order_ahead_of_the_quotes(rig):
    rig.go_live()
    rig.do(PlaceOrder(order(security=C, price="94"), confirmed=True))
    rig.drop()
    rig.log_on()
    rig.pass_time(3)
    rig.do(Restore())
    assert f"{C} buy order" in rig.questions[-1].details[0]


def test_a_tier_cannot_be_typed_through_the_side_that_is_off(rig):
    rig.do(Send((A,), Side.BUY, confirmed=True))
    rig.sent.clear()
    rig.do(EditCells((A,), "tier_bid", "101"))
    assert (rig.sent, "would cross the row's own offer" in rig.refusal) == ([], True)


def test_quotes_that_are_blocked_one_after_another_are_gathered(rig):
    rig.go_live()
    for security in (A, B, C):
        rig.do(EditCells((security,), "bid_size", "5000"))
        rig.pass_time(1)
    rig.pass_time(5)
    assert [alert.text.partition(".")[0] for alert in rig.said("Blocked and pulled")] == [
        "Blocked and pulled 1 live quote",
        "Blocked and pulled 2 live quotes",
    ]


def test_an_offer_that_is_cut_to_the_holding_is_not_called_a_refill_and_alerts_when_it_is_let_go(make_rig):
    rig = make_rig(larger := MUNIS.replace("100.5,25,25", "100.5,50,25"))
    rig.do(EditCells((A,), "long_only", "yes"))
    rig.go_live()
    rig.do(LoadSheet(sheet(larger.replace("99.5", "99.25"))))
    assert len(rig.questions[-1].text.splitlines()) == 1
    rig.do(EditCells((A,), "long_only", "no"))
    rig.pass_time(1)
    assert len(rig.said("more than we hold")) == 1


def test_a_sheet_that_cuts_the_position_under_a_municipals_offer_says_so(make_rig):
    rig = make_rig(MUNIS)
    rig.go_live()
    rig.do(LoadSheet(sheet(MUNIS.replace("100.5,25,25", "100.5,25,5"))))
    assert "more on offer than we hold in 1 municipal" in rig.questions[-1].text
