import io
import random
from collections import deque
from decimal import Decimal

import pytest

from support.builders import A, B, order, sheet, terms
from support.linked import LINK, post
from twoway.domain.quotes.sheet import Listing
from twoway.domain.terms import Side, Status
from twoway.protocol import commands
from twoway.protocol.commands import BookTrade, EditCells, LoadSheet, Nudge, PlaceOrder, PullAll, Restore, Send
from twoway.protocol.live_link import ArmLiveLink
from twoway.sheets.reader import read_text
from twoway.sheets.writer import write_rows

ROWS = f"""\
id,product,reference,bid,bid_size,offer,offer_size,position,cost,rfo
{A},corporate,100,99.5,100,100.5,pos,100,99,yes
{B},municipal,88,87.5,25,88.5,POS,0,,no
"""
MODELS = pytest.mark.parametrize("model", ["modern", "traditional"])


@pytest.fixture
def make_desk(make_rig):
    def make(**options):
        rig = make_rig(ROWS, **options)
        rig.go_live()
        return rig

    return make


@pytest.fixture
def desk(make_desk):
    return make_desk()


def offered(rig, security=A):
    return sorted(size for size, _ in rig.resting(security, "offer"))


def voice(side, size, security=A):
    return BookTrade(security, side, size, Decimal(100), "By voice")


@MODELS
def test_the_offer_follows_fills_voice_trades_and_sheets_up_to_max_size(make_desk, model):
    rig = make_desk(quantity_model=model)
    seen = [offered(rig)]
    for side, size in (("offer", 60), ("bid", 30)):
        rig.trade(A, side, size)
        rig.settle()
        seen.append(offered(rig))
    for command in (
        voice(Side.SELL, 45),
        LoadSheet(sheet(f"id,position\n{A},200\n"), True, True),
        voice(Side.BUY, 5000),
    ):
        rig.do(command)
        seen.append(offered(rig))
    assert seen == [[100], [40], [70], [25], [125], [1000]]
    assert (rig.rows[A].row.offer.size, rig.alarms) == (1000, [])


def test_a_busted_purchase_comes_off_the_offer(desk):
    desk.trade(A, "bid", 30)
    fill = next(dict(fields)[17] for _, _, fields in desk.collect() if dict(fields).get(150) == "F")
    desk.settle()
    assert offered(desk) == [130]
    desk.venue.bust(fill)
    desk.settle()
    assert offered(desk) == [100]


@pytest.mark.parametrize("rule", ["leave", "refill 500"])
def test_a_fill_never_makes_the_offer_live(desk, rule):
    desk.do(EditCells((A,), "after_fill", rule))
    desk.trade(A, "offer", 100)
    desk.trade(A, "bid", 40)
    desk.trade(B, "bid", 25)
    desk.settle()
    assert (offered(desk), offered(desk, B), desk.rows[A].offer.status) == ([], [], Status.FILLED)
    desk.go_live()
    assert (offered(desk), offered(desk, B)) == ([40], [25])


def test_a_refill_total_bounds_the_offer(desk):
    desk.do(EditCells((A,), "after_fill", "refill 70"))
    desk.trade(A, "offer", 30)
    desk.settle()
    assert offered(desk) == [40]


def test_it_keeps_to_the_denominations_and_says_when_there_is_nothing_to_offer(desk):
    desk.do(voice(Side.BUY, 4, B), Send((B,), Side.SELL))
    assert "with no bonds to offer" in desk.refusal
    desk.do(voice(Side.BUY, 19, B), Send((B,), Side.SELL))
    assert (offered(desk, B), desk.questions) == ([20], [])
    desk.do(voice(Side.SELL, 20, B))
    assert (offered(desk, B), desk.rows[B].offer.reason) == ([], "We hold no more to offer")


@MODELS
@pytest.mark.parametrize("column", ["offer_size", "long_only"])
def test_a_sale_that_the_drop_copy_shows_first_is_taken_off_once_and_not_put_back(make_desk, model, column):
    rig = make_desk(feeds=("tr", "dc"), quantity_model=model)
    if column == "long_only":
        rig.do(EditCells((A,), "offer_size", "100"), EditCells((A,), column, "yes"))
    rig.trade(A, "offer", 60)
    rig.hear_drop_copy()
    rig.ask(Nudge((A,), 1))
    rig.deliver()
    assert (rig.position(A), offered(rig)) == (40, [40] if model == "modern" else [])
    rig.settle()
    assert (rig.resting(A, "offer"), rig.alarms) == ([(40, "100.51")], [])


def sell(size, price="100.75"):
    return PlaceOrder(order(size, price, Side.SELL), confirmed=True)


def test_the_offer_makes_room_before_a_sell_order_goes_and_takes_it_back_afterwards(desk):
    desk.ask(sell(30))
    desk.deliver()
    assert offered(desk) == [70]
    desk.settle()
    assert offered(desk) == [30, 70]
    desk.do(commands.CancelOrders((desk.order.id,)))
    assert offered(desk) == [100]


def test_an_order_for_all_that_we_hold_leaves_the_offer_to_resume(desk):
    desk.do(sell(150))
    assert (offered(desk), desk.summary.restorable) == ([150], 1)
    desk.do(commands.CancelOrders((desk.order.id,)))
    assert offered(desk) == []
    desk.do(Restore(confirmed=True))
    assert offered(desk) == [100]


def test_an_order_that_the_gate_blocks_leaves_the_offer_alone(desk):
    desk.do(sell(100, "110"))
    assert (desk.sent, offered(desk)) == ([], [100])


def test_an_orders_fill_on_the_drop_copy_does_not_cut_the_offer_again(make_desk):
    rig = make_desk(feeds=("tr", "dc"))
    rig.do(sell(60, "100.25"))
    rig.trade(A, "offer", 60)
    rig.hear_drop_copy()
    rig.settle()
    assert (rig.position(A), offered(rig)) == (40, [40])


def test_an_answer_and_the_offer_share_what_we_hold(make_desk):
    rig = make_desk(feeds=("tr", "rq"))
    rig.do(commands.Arm(confirmed=True))
    request = rig.venue.request(A, "buy", 40)
    rig.settle()
    assert (offered(rig), rig.requests[request].reason) == ([100], "We hold none that is not on offer already")
    rig.do(commands.Answer(request, terms(40, "100.5"), confirmed=True))
    assert offered(rig) == [40, 60]
    rig.do(commands.WithdrawAnswers((request,)))
    assert offered(rig) == [100]


def test_resume_after_a_restart_offers_what_is_left(desk):
    desk.trade(A, "offer", 30)
    desk.restart()
    desk.log_on()
    desk.settle()
    desk.do(Restore(confirmed=True))
    assert offered(desk) == [70]
    desk.do(PullAll(), voice(Side.BUY, 10))
    desk.do(Restore(confirmed=True, size_percent=Decimal(50)))
    assert offered(desk) == [40]


def test_a_number_replaces_it_undo_brings_it_back_and_a_merge_of_prices_keeps_it(desk):
    desk.do(EditCells((A,), "offer_size", "10"))
    assert offered(desk) == [10]
    desk.do(commands.Undo(), LoadSheet(sheet(f"id,offer\n{A},100.6\n"), True, True))
    assert desk.resting(A, "offer") == [(100, "100.6")]
    desk.do(EditCells((A,), "bid_size", "pos"))
    assert "Only an offer's size can be pos" in desk.refusal


def test_a_saved_sheet_says_pos_and_a_bid_cannot(desk):
    write_rows(saved := io.StringIO(), [Listing(desk.rows[A].row)])
    assert sheet(saved.getvalue()).listings[0].row.offers_position
    (rejection,) = read_text(f"id,bid,bid_size\n{A},99,pos\n", "sheet.csv").rejections
    assert "Only an offer's size can be pos" in rejection.cause


def test_undo_does_not_offer_again_what_was_sold_from_the_position(desk):
    desk.do(EditCells((A,), "offer_size", "100"), EditCells((A,), "offer_size", "pos"))
    desk.trade(A, "offer", 60)
    desk.settle()
    desk.do(commands.Undo())
    assert (offered(desk), desk.rows[A].row.offers_position) == ([40], False)


def test_undo_leaves_a_size_that_the_link_has_set_since(make_desk):
    rig = make_desk(limits=LINK)
    rig.do(EditCells((A,), "offer_size", "10"), ArmLiveLink(confirmed=True))
    post(rig, f"id,offer_size\n{A},20\n")
    rig.do(commands.Undo())
    assert offered(rig) == [20]


def test_send_all_offers_what_was_bought_after_the_position_sold_out(desk):
    desk.trade(A, "offer", 100)
    desk.trade(A, "bid", 40)
    desk.settle()
    desk.do(Send((A, B)))
    desk.do(desk.questions[0].command)
    assert offered(desk) == [40]


@MODELS
@pytest.mark.parametrize("column", ["offer_size", "long_only"])
def test_an_amend_that_crosses_a_fill_does_not_offer_those_bonds_again(make_desk, model, column):
    rig = make_desk(quantity_model=model)
    if column == "long_only":
        rig.do(EditCells((A,), "offer_size", "100"), EditCells((A,), column, "yes"))
    rig.ask(Nudge((A,), 1))
    rig.trade(A, "offer", 60)
    rig.deliver()
    assert sum(offered(rig)) <= 40
    rig.settle()
    assert (rig.resting(A, "offer"), rig.alarms) == ([(40, "100.51")], [])


def test_it_is_not_offered_twice_while_a_pull_goes_unanswered(desk):
    desk.ask(commands.Pull((A,), Side.SELL))
    desk.outbound.clear()
    desk.wait(desk.profile.limits.ack_seconds + 0.5)
    desk.outbound.clear()
    desk.ask(Send((A,), Side.SELL, confirmed=True))
    desk.outbound = deque(message for message in desk.outbound if "100.5" in dict(message[1]).values())
    desk.deliver()
    assert offered(desk) == [100]


@MODELS
@pytest.mark.parametrize("seed", range(4))
def test_however_messages_cross_the_venue_never_holds_more_than_we_do(make_desk, model, seed):
    rig = make_desk(feeds=("tr", "dc"), limits="breaker_fills = 1000", quantity_model=model)
    held, dice = 100, random.Random(seed)
    if seed % 2:
        rig.do(EditCells((A,), "standing_lean", "tick per 5 max 30"), EditCells((A,), "tier_offer", "100.7"))
    for _ in range(70):
        match dice.randrange(8):
            case 0:
                held -= rig.venue.trade(A, "offer", dice.randint(1, 12))
            case 1:
                held += rig.venue.trade(A, "bid", dice.randint(1, 12))
            case 2:
                rig.ask(Nudge((A,), dice.choice((-1, 1))))
            case 3:
                if working := [view.id for view in rig.orders.values() if view.status.at_risk]:
                    rig.ask(commands.CancelOrders(tuple(working)))
                elif held > 40:
                    rig.ask(sell(10, dice.choice(("100.2", "100.9"))))
            case 4:
                rig.hear_drop_copy()
            case 5:
                rig.hear(dice.randint(1, 3))
            case _:
                rig.deliver(dice.randint(1, 2))
        assert sum(offered(rig)) <= held
    rig.settle()
    assert (sum(offered(rig)), rig.position(A), rig.alarms) == (held, held, [])
