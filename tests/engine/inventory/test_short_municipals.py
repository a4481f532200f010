from decimal import Decimal

import pytest

from support.builders import A, B, C, order, terms
from twoway.domain.terms import Side
from twoway.protocol.commands import AmendOrder, BookTrade, EditCells, PlaceOrder, PullAll, Restore, Send

ROWS = f"""\
id,description,product,reference,bid,bid_size,offer,offer_size,position
{A},Held,municipal,100,99.5,50,100.5,50,50
{B},Not held,municipal,100,99.5,25,100.5,25,
{C},Corporate,corporate,100,99.5,25,100.5,25,
"""
SHORT = "This municipal would be sold short"


@pytest.fixture
def desk(make_rig):
    return make_rig(ROWS)


def sell_by_voice(size):
    return BookTrade(A, Side.SELL, size, Decimal(100), "By voice")


def test_one_row_asks_only_if_it_offers_more_of_a_municipal_than_we_hold(desk):
    desk.do(Send((A,)), Send((C,)), Send((B,), Side.BUY))
    desk.do(Send((A,)))
    assert (desk.questions, desk.summary.live) == ([], 5)
    desk.do(Send((B,)))
    (question,) = desk.questions
    assert f"Not held: {SHORT}: 25 on offer in all, and we hold none." in question.text
    assert desk.resting(B, "offer") == []
    desk.do(question.command)
    assert desk.resting(B, "offer") == [(25, "100.5")]


def test_a_yes_does_not_cover_a_bond_that_was_sold_while_the_question_was_open(desk):
    desk.do(Send((A, B, C)))
    desk.do(sell_by_voice(10), desk.questions[0].command)
    assert (desk.sent, "In 2 municipals this offers more than we hold" in desk.questions[1].text) == ([], True)
    assert f"Held: {SHORT}: 50 on offer in all, and we hold 40" in desk.questions[1].details


def test_resume_warns(desk):
    desk.go_live(A)
    desk.do(PullAll(), sell_by_voice(10))
    desk.do(Restore())
    assert SHORT in desk.questions[0].text
    desk.do(desk.questions[0].command)
    assert desk.resting(A, "offer") == [(50, "100.5")]


def test_the_ticket_counts_what_is_on_offer_already_and_an_amend_only_what_it_adds(desk):
    desk.do(PlaceOrder(order(30, "101", Side.SELL)))
    desk.do(AmendOrder(desk.order.id, terms(50, "101.1")))
    assert (desk.questions, desk.resting(A, "offer")) == ([], [(50, "101.1")])
    desk.do(PlaceOrder(order(5, "101", Side.SELL)), AmendOrder(desk.order.id, terms(60, "101")), Send((A,)))
    totals = [question.text.partition(f"{SHORT}: ")[2].split()[0] for question in desk.questions]
    assert totals == ["55", "60", "100"]


def test_an_offer_of_the_position_gives_way_so_the_ticket_need_not_warn(desk):
    desk.do(EditCells((A,), "offer_size", "pos"), Send((A,)))
    desk.do(PlaceOrder(order(20, "101", Side.SELL)))
    assert (desk.questions, sorted(desk.resting(A, "offer"))) == ([], [(20, "101"), (30, "100.5")])


def test_a_script_that_confirms_from_the_start_is_not_asked(desk):
    desk.do(Send((A, B), confirmed=True), PlaceOrder(order(5, "101", Side.SELL, B), confirmed=True))
    desk.do(PullAll())
    desk.do(Restore(confirmed=True))
    assert (desk.questions, sorted(desk.resting(B, "offer"))) == ([], [(5, "101"), (25, "100.5")])
