"""`max_dv01` and `max_gross_value`: what would pass one comes off, and what reduces risk stays."""

from datetime import date
from decimal import Decimal

import pytest

from support.builders import order, sheet, terms
from support.rig import only_as_quotes
from support.risks import BARE, LONG, OFF_BLOTTER, ROWS, SHORT, audited, both, live, voice
from twoway.domain.positions.position_file import Holding, PositionFile
from twoway.domain.risk.valuation import position_dv01
from twoway.domain.terms import Feed, Side, Status
from twoway.protocol.commands import AmendOrder, Arm, EditCells, LoadSheet, Nudge, PlaceOrder, PullAll, Restore, Send
from twoway.protocol.positions import ImportPositions
from twoway.securities.importing import import_files


def sell(size, security=LONG):
    return PlaceOrder(order(size, "101", Side.SELL, security), confirmed=True)


def buy(size, security=LONG):
    return PlaceOrder(order(size, "99", Side.BUY, security), confirmed=True)


def test_a_long_bond_is_blocked_where_a_short_one_of_the_same_size_goes(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 150")
    rig.go_live()
    assert live(rig) == both(SHORT, BARE)
    assert (rig.rows[LONG].bid.status, rig.rows[LONG].bid.reason) == (
        Status.BLOCKED,
        "DV01 $174 would be over max_dv01 $150",
    )


def test_a_fill_takes_off_what_would_now_pass_the_limit_and_leaves_the_rest(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 180")
    rig.go_live(LONG, SHORT)
    rig.trade(LONG, "bid", 100)
    rig.settle()
    assert live(rig) == {(LONG, "offer"), (SHORT, "offer")}
    assert rig.said("Pulled 1 price that would pass a limit. DV01 $193 would be over max_dv01 $180")
    assert any(line.startswith(f"Pulled buy {SHORT}") for line in audited(rig, "limit"))


@pytest.mark.parametrize("how", ["voice", "import"])
def test_a_position_from_outside_takes_off_quotes_and_orders_that_add_to_it(make_rig, how):
    rig = make_rig(ROWS, limits="max_dv01 = 200")
    rig.go_live()
    rig.do(buy(10, SHORT))
    file = PositionFile("clearing.csv", (Holding(LONG, 500),), date(2026, 2, 27))
    rig.do(voice(LONG, 500) if how == "voice" else ImportPositions(file))
    assert live(rig) == {(LONG, "offer"), (SHORT, "offer")}
    assert "max_dv01" in rig.order.reason and not rig.order.status.at_risk


def test_over_the_limit_a_hedge_goes_unless_it_overshoots_past_the_other_side(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 200")
    rig.do(voice(LONG, 500), sell(50, SHORT), sell(600))
    assert [view.status for view in rig.orders.values()] == [Status.LIVE] * 2
    rig.do(sell(700))
    assert rig.refusal == "Order blocked: DV01 $348 would be over max_dv01 $200"


def test_an_order_cannot_be_amended_past_the_limit_and_keeps_its_size(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 200")
    rig.do(buy(100))
    rig.do(AmendOrder(rig.order.id, terms(120), confirmed=True))
    assert (rig.resting(LONG, "bid"), "max_dv01" in rig.refusal) == ([(100, "99")], True)


def test_an_answer_is_held_to_the_limit(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 150", feeds=("tr", "rq"))
    rig.do(Arm(confirmed=True))
    for security in (LONG, SHORT):
        rig.venue.request(security, "sell", 100)
    rig.settle()
    assert live(rig) == {(SHORT, "bid")}
    rig.do(voice(LONG, 80))
    rig.pass_time(1)
    assert live(rig) == set()
    assert all("max_dv01" in view.reason for view in rig.requests.values())


def test_a_bond_with_no_dv01_offsets_nothing_and_is_shown(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 400")
    rig.do(voice(LONG, 100), voice(BARE, -100))
    risk = rig.summary.risk
    assert (round(risk.dv01), risk.stand_in, risk.estimated, rig.risks[BARE].each.estimated) == (174, 300, 1, True)
    rig.go_live()
    assert live(rig) == {(LONG, "offer"), (SHORT, "offer"), (BARE, "bid")}
    assert rig.rows[BARE].offer.reason.endswith("counting $360 for bonds that have no DV01")


def test_terms_that_come_later_count_at_once(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 250")
    rig.do(voice(BARE, 100))
    with_terms = sheet(ROWS.replace("corporate,,,", "corporate,4,2027-02-15,"))
    rig.do(LoadSheet(with_terms, confirmed=True), Send((LONG,), confirmed=True))
    assert (live(rig), rig.summary.risk.estimated) == (both(LONG), 0)


def test_a_position_off_the_blotter_counts_by_the_masters_terms(make_rig, tmp_path):
    rig = make_rig(ROWS, limits="max_dv01 = 200")
    rig.do(voice(OFF_BLOTTER, -100))
    assert rig.summary.risk.stand_in == 300
    path = tmp_path / "bonds.csv"
    path.write_text(f"id,product,coupon,maturity,reference\n{OFF_BLOTTER},corporate,4,2056-02-15,100\n")
    import_files(rig.folder, [path], today=date(2026, 3, 2))
    rig.pass_time(2)
    rig.go_live(LONG)
    assert (round(rig.summary.risk.dv01), rig.summary.risk.estimated, live(rig)) == (-174, 0, {(LONG, "bid")})


def test_a_mark_that_moves_the_sum_takes_a_quote_off(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 195")
    rig.do(voice(LONG, 100))
    rig.go_live(SHORT)
    assert live(rig) == both(SHORT)
    rig.do(Nudge((LONG,), 300))
    assert live(rig) == {(SHORT, "offer")}


@only_as_quotes
def test_with_no_limit_the_figures_are_published_all_the_same_and_after_a_restart(make_rig):
    rig = make_rig(ROWS)
    rig.do(voice(LONG, 100), voice(SHORT, -300))
    rig.restart()
    for security, size in ((LONG, 100), (SHORT, -300)):
        assert rig.risks[security].dv01 == pytest.approx(position_dv01(size, rig.rows[security]))
    assert rig.summary.risk.gross_value == pytest.approx(400_000)
    rig.do(voice(LONG, -100), voice(SHORT, 300))
    assert (rig.risks[LONG].size, rig.summary.risk.dv01, rig.summary.risk.gross_value) == (0, 0, 0)


def test_a_fill_that_the_drop_copy_shows_first_is_not_counted_twice(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 180\nmax_gross_value = 200000", feeds=("tr", "dc"))
    rig.go_live(LONG)
    rig.trade(LONG, "bid", 40)
    rig.inbound = type(rig.inbound)(sorted(rig.collect(), key=lambda message: message[0] is not Feed.DC))
    rig.hear(1)
    assert rig.position(LONG) == 40
    rig.settle()
    assert live(rig) == both(LONG)


def test_an_order_whose_cancel_is_refused_is_cancelled_again(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 200")
    rig.do(buy(100))
    rig.venue.refuse_next("F", text="Not now")
    rig.do(voice(LONG, 100))
    assert live(rig) == {(LONG, "bid")}
    rig.pass_time(1.5)
    assert live(rig) == set()


def test_gross_value_counts_positions_and_all_that_could_add_to_them(make_rig):
    rig = make_rig(ROWS, limits="max_gross_value = 350000")
    rig.do(voice(LONG, 100))
    rig.go_live(LONG)
    assert rig.summary.risk.gross_value == pytest.approx(200_000)
    rig.go_live(SHORT)
    assert len(live(rig)) == 3
    assert "Gross value $400,000 would be over max_gross_value $350,000" in (
        rig.rows[SHORT].bid.reason,
        rig.rows[SHORT].offer.reason,
    )
    rig.do(PullAll())
    assert rig.summary.risk.gross_value == pytest.approx(100_000)


def test_over_gross_value_only_as_much_comes_off_as_must(make_rig):
    rig = make_rig(ROWS, limits="max_gross_value = 450000")
    rig.go_live()
    rig.do(voice(OFF_BLOTTER, 50))
    assert len(live(rig)) == 5 and live(rig) > both(BARE)
    rig.do(voice(SHORT, 900))
    assert live(rig) <= {(SHORT, "offer")}
    rig.do(sell(500, SHORT))
    assert rig.order.status is Status.LIVE
    rig.do(sell(500, SHORT))
    assert "max_gross_value" in rig.refusal


@pytest.mark.parametrize(("limits", "going"), [("max_dv01 = 200", 2), ("max_gross_value = 400000", 3)])
def test_resume_lists_only_what_the_limits_will_let_go(make_rig, limits, going):
    rig = make_rig(ROWS, limits=limits)
    rig.go_live(LONG, SHORT)
    rig.do(PullAll(), voice(LONG, 120), Restore())
    question = rig.questions[-1]
    assert len(question.command.listed) == going and limits.split()[0] in " ".join(question.details)
    rig.do(question.command)
    assert len(live(rig)) == going


def test_a_larger_size_is_checked_and_a_price_alone_is_not_blocked(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 180")
    rig.go_live(LONG)
    rig.do(Nudge((LONG,), -1), EditCells((LONG,), "offer_size", "110"))
    assert [(each.side, each.price) for each in rig.venue.resting()] == [("bid", Decimal("99.49"))]
