"""Rules answer requests in bonds that are not on the blotter."""

from datetime import date
from decimal import Decimal

import pytest
from msgspec.structs import replace

from support.builders import A, B, C, terms
from support.masters import store_all
from support.rig import only_as_quotes
from twoway.domain.bonds.bond import Bond, CouponType, Product
from twoway.domain.bonds.levels import parse_level
from twoway.domain.bonds.security import Security, with_fields
from twoway.domain.market.curves import curve_table
from twoway.domain.rules.hit_counts import HitCount
from twoway.domain.rules.rule import parse_rule
from twoway.protocol.commands import AddBond, Answer, Arm, EditCells, PullAll, RemoveBonds, WithdrawAnswers
from twoway.protocol.curves import RemoveCurve, SetCurve, SetCurveStaleTime, ShiftCurve
from twoway.protocol.rules import SampleRule, SetRules
from twoway.protocol.updates import Result
from twoway.securities.writing import store_typed

pytestmark = only_as_quotes
"""An answer is a quote however the blotter is streamed."""

# The rig settles on 2026-03-03, which is a coupon date, so a yield of 5% is a price of par.
MUNI = Security(
    Bond(A, "ALDER GO", Product.MUNICIPAL, Decimal(5), date(2036, 3, 3), state="CA", rating="Aa2"), True, Decimal(100)
)
RULE = {"name": "CA", "match": "state:CA", "benchmark": "AAA", "bid": "+100", "max_size": "50", "daily_size": "120"}


def rule(**cells):
    return parse_rule(RULE | cells)


@pytest.fixture
def make_desk(make_rig):
    def make(*rules, armed=True, feeds=("tr", "rq"), limits="", **fields):
        rig = make_rig("", feeds=feeds, limits=limits)
        other = Security(replace(MUNI.bond, id=B, state="NY"), True, Decimal(100))
        store_all(rig.folder, "master.csv", [with_fields(MUNI, fields), other])
        rig.do(SetCurve("AAA", curve_table({"1Y": 4, "30Y": 4})), SetRules(rules or (rule(),)))
        rig.do(*[Arm(confirmed=True)] * armed)
        return rig

    return make


@pytest.fixture
def desk(make_desk):
    return make_desk()


def asked(rig, size=40, security=A, side="sell", **options):
    request = rig.venue.request(security, side, size, **options)
    rig.settle()
    return request


def answers(rig):
    return [(each.size, float(each.price)) for each in rig.venue.resting() if each.feed == "RQ"]


def test_armed_a_rule_answers_at_once_wins_and_its_fill_remembers_it(desk):
    request = asked(desk, reserve="99")
    assert answers(desk) == [(40, 100)]
    view = desk.requests[request]
    assert (view.rule, view.bond, view.benchmark, view.benchmark_yield) == ("CA", MUNI.bond, "AAA", 4)
    assert view.pricer.spread_over(view.pricer.yield_at(view.answer.price)) == pytest.approx(100)
    desk.pass_time(6)
    view = desk.requests[request]
    assert (view.result, view.position, view.traded_at) == (Result.TRADED, 40, 100)
    assert [fill["rule"] for fill in desk.export("fills")] == ["CA"]
    asked(desk)
    assert (answers(desk), desk.rows) == ([(40, 100)], {})


def test_unarmed_it_is_the_suggestion(make_desk):
    rig = make_desk(armed=False)
    request = asked(rig)
    assert (answers(rig), rig.requests[request].suggested) == ([], terms(40, "100"))
    rig.do(Answer(request))
    assert (answers(rig), rig.rules["CA"].out) == ([(40, 100)], 40)


def test_the_first_rule_that_fits_decides_even_if_it_does_not_answer(make_desk):
    rig = make_desk(rule(bid="", offer="+90"), rule(name="Rest", match="", bid="99"))
    refused = asked(rig)
    asked(rig, security=B)
    assert (answers(rig), rig.requests[refused].reason) == ([(40, 99)], "The rule has no bid")


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"restricted": True}, "restricted"),
        ({"calls_stated": False}, "calls unknown"),
        ({"coupon": None, "product": None}, "product, coupon unknown"),
        ({"maturity": date(2026, 3, 1)}, "redeemed by settlement"),
        ({"state": "TX"}, "No rule fits"),
        ({"evaluated_price": None}, "no reference price"),
        ({"evaluated_price": Decimal(90)}, "outside price_band"),
        ({"min_size": 100}, "least size of 100"),
    ],
)
@pytest.mark.parametrize("bid", ["+100", "100"])
def test_the_request_says_why_no_rule_answers(make_desk, fields, reason, bid):
    rig = make_desk(rule(bid=bid), **fields)
    request = asked(rig)
    assert (rig.sent, reason in rig.requests[request].reason) == ([], True)


def test_a_bond_that_the_master_lacks_is_not_answered(make_desk):
    rig = make_desk(rule(match="", bid="99", no_reference="yes"))
    request = asked(rig, security=C)
    assert (rig.sent, rig.requests[request].reason) == ([], "Not in the blotter or the security master")


@pytest.mark.parametrize("armed", [True, False])
def test_no_reference_answers_without_a_band_and_adds_no_row(make_desk, armed):
    rig = make_desk(rule(no_reference="yes"), armed=armed, evaluated_price=None)
    request = asked(rig)
    rig.do(*[Answer(request)] * (not armed))
    assert (answers(rig), rig.rows) == ([(40, 100)], {})


def test_no_reference_lifts_neither_a_band_that_can_be_measured_nor_the_desks_limits(make_desk):
    far = make_desk(rule(no_reference="yes"), evaluated_price=Decimal(90))
    large = make_desk(rule(no_reference="yes"), limits="max_size = 30", evaluated_price=None)
    for rig in (far, large):
        request = asked(rig)
        assert (rig.sent, rig.requests[request].result, rig.rules["CA"].out) == ([], Result.REJECTED, 0)


@pytest.mark.parametrize(
    ("match", "expected"), [("", []), ("-coupon_type:floating", []), ("coupon_type:inflation", [(40, 100)])]
)
def test_a_fixed_yield_is_taken_for_a_real_one_only_by_a_rule_that_asks_for_tips(make_desk, match, expected):
    by_yield = rule(match=f"product:government {match}", benchmark="", bid="5y")
    rig = make_desk(by_yield, product=Product.GOVERNMENT, coupon_type=CouponType.INFLATION, maturity=date(2036, 3, 3))
    asked(rig)
    assert answers(rig) == expected


def test_a_bond_on_the_blotter_never_answers_by_rule(desk):
    asked(desk)
    desk.do(AddBond(A))
    assert answers(desk) == []
    desk.do(EditCells((A,), "bid", "99"), EditCells((A,), "bid_size", "25"))
    request = asked(desk)
    assert (answers(desk), desk.requests[request].rule, desk.requests[request].suggested) == ([], "", terms(25, "99"))
    desk.do(RemoveBonds((A,)))
    asked(desk)
    assert answers(desk) == [(40, 100)]


def test_answers_keep_within_max_size_daily_size_and_denominations(desk):
    for size in (500, 43, 500, 500):
        last = desk.venue.request(A, "sell", size)
    desk.settle()
    assert [size for size, _ in answers(desk)] == [50, 40, 30]
    assert "0 left of its daily_size 120" in desk.requests[last].reason
    desk.do(WithdrawAnswers((next(iter(desk.requests)),)))
    assert [size for size, _ in answers(desk)] == [40, 30, 50]
    desk.pass_time(31)
    assert (answers(desk), desk.rules["CA"].out) == ([], 0)


def test_an_answer_counts_against_the_day_until_the_venue_has_let_it_go(make_desk):
    rig = make_desk(rule(daily_size="40"))
    rig.ask(WithdrawAnswers((asked(rig),)))
    second = rig.venue.request(A, "sell", 40)
    rig.hear()
    assert rig.requests[second].answer is None


def test_rules_totals_and_hit_rates_outlive_a_restart_and_a_new_name_and_only_totals_end_with_the_day(desk):
    asked(desk, 50, reserve="99")
    desk.pass_time(6)
    asked(desk, 50)
    desk.pass_time(31)
    desk.restart()
    desk.log_on()
    assert not desk.summary.armed
    view = desk.rules["CA"]
    assert (view.rule, view.traded, view.today, view.today.hit_rate) == (rule(), 50, HitCount(2, 2, 1), 0.5)
    assert (desk.summary.answered, desk.summary.won) == (2, 1)
    desk.do(SetRules((rule(name="Golden", max_size="500"),)), Arm(confirmed=True))
    asked(desk, 500)
    assert answers(desk) == [(70, 100)]
    desk.pass_time(31)
    desk.wait(86400)
    view = desk.rules["Golden"]
    assert (view.traded, view.today, view.ever) == (0, HitCount(), HitCount(3, 3, 1))


def test_a_fill_that_comes_while_the_desk_is_down_counts_for_its_rule(desk):
    asked(desk, reserve="99")
    desk.clock.now += 6
    desk.venue.advance()
    desk.restart()
    desk.log_on()
    desk.pass_time(5)
    assert (desk.rules["CA"].traded, desk.rules["CA"].out) == (40, 0)


def test_an_answer_retreats_with_its_curve_and_never_advances(desk):
    asked(desk)
    desk.do(ShiftCurve("AAA", Decimal(-5), confirmed=True))
    assert answers(desk) == [(40, 100)]
    desk.do(ShiftCurve("AAA", Decimal(10), confirmed=True))
    assert answers(desk) == [(40, 99.611)]


@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize("trouble", ["stale", "not loaded"])
def test_a_curve_that_fails_withdraws_answers_and_gives_no_more(desk, trouble, typed):
    desk.do(SetCurveStaleTime("AAA", 10))
    first = asked(desk)
    desk.do(*[Answer(first, level=parse_level("+105"))] * typed)
    desk.pass_time(11) if trouble == "stale" else desk.do(RemoveCurve("AAA", confirmed=True))
    second = asked(desk)
    assert answers(desk) == []
    assert trouble in desk.requests[first].reason and trouble in desk.requests[second].reason


@pytest.mark.parametrize(
    ("fields", "left"),
    [({"coupon": Decimal(6)}, []), ({"restricted": True}, []), ({"state": "TX"}, []), ({"sector": "GO"}, [(40, 100)])],
)
def test_a_change_to_the_terms_withdraws_the_answer(desk, fields, left):
    asked(desk)
    store_typed(desk.folder, A, fields)
    desk.settle()
    assert answers(desk) == left


@pytest.mark.parametrize(
    ("rules", "left"),
    [
        ([], []),
        ([rule(name="First", match="muni"), rule()], []),
        ([rule(bid="+105", max_size="20")], [(20, 99.611)]),
        ([rule(daily_size="10")], [(10, 100)]),
        ([rule(bid="+50")], [(40, 100)]),
    ],
)
def test_a_change_to_the_rules_withdraws_or_cuts_back_the_answer(desk, rules, left):
    asked(desk)
    desk.do(SetRules(tuple(rules), confirmed=True))
    assert answers(desk) == left


def test_a_yes_to_arming_covers_only_the_rules_that_it_listed_and_new_rules_ask_while_armed(make_desk):
    rig = make_desk(armed=False)
    rig.do(Arm())
    assert "by 1 rule, for up to 120 bonds a day" in rig.questions[0].text
    rig.do(SetRules((rule(bid="+50"),)), rig.questions[0].command)
    assert not rig.summary.armed
    rig.do(rig.questions[1].command, SetRules((rule(),)))
    assert (rig.summary.armed, rig.rules["CA"].rule) == (True, rule(bid="+50"))
    rig.do(rig.questions[2].command)
    assert rig.rules["CA"].rule == rule()


def test_first_rules_never_replace_a_list_even_an_empty_one(make_rig):
    rig, first = make_rig(), SetRules((rule(),), only_first=True)
    rig.do(first)
    assert list(rig.rules) == ["CA"]
    rig.do(SetRules(()))
    rig.restart()
    rig.do(first)
    assert rig.rules == {}


def test_rules_from_a_later_twoway_are_neither_used_nor_overwritten(desk):
    desk.journal.put("state", "rules", {"format": 2, "rules": "in some new form"})
    desk.restart()
    assert (desk.rules, len(desk.said("from a later Twoway"))) == ({}, 1)
    assert desk.data.reader.state("rules", dict, {})["format"] == 2


def test_f12_pulls_a_rules_answers_and_disarms(desk):
    asked(desk)
    desk.do(PullAll())
    asked(desk)
    assert (answers(desk), desk.summary.armed) == ([], False)


def test_a_typed_yield_or_spread_is_priced_for_any_known_bond_and_asks_if_its_calls_are_unknown(make_desk):
    rig = make_desk(armed=False, calls_stated=False)
    known, doubtful = asked(rig, security=B), asked(rig)
    rig.do(Answer(known, level=parse_level("+105"), size=25), Answer(doubtful, level=parse_level("5y")))
    assert (answers(rig), "calls unknown" in rig.questions[0].text) == ([(25, 99.611)], True)
    rig.do(rig.questions[0].command)
    assert answers(rig) == [(25, 99.611), (40, 100)]


def test_a_rule_waits_for_the_bonds_market_and_never_trades_through_it(make_desk):
    rig = make_desk(feeds=("tr", "rq", "md"))
    rig.venue.post(A, "sell", "99.5", 10)
    rig.settle()
    rig.cache.stuck = True
    request = asked(rig)
    assert (rig.sent, "market is unknown" in rig.requests[request].reason) == ([], True)
    rig.cache.stuck = False
    rig.settle()
    assert (rig.sent, "Would trade at once" in rig.requests[request].reason) == ([], True)


def test_the_market_is_a_reference_and_shows_where_a_lost_request_traded(make_desk):
    rig = make_desk(feeds=("tr", "rq", "md"), evaluated_price=None)
    rig.venue.post(A, "buy", "100.25", 100)
    rig.venue.post(A, "sell", "101", 100)
    request = asked(rig, reserve="99")
    assert answers(rig) == [(40, 100)]
    rig.pass_time(35)
    assert (rig.requests[request].result, rig.requests[request].traded_at) == (Result.EXPIRED, Decimal("100.25"))
    assert rig.desk.blotter.markets.known == {}


def test_samples_price_a_rule_that_is_not_in_the_list(desk):
    desk.do(SampleRule(rule(bid="+105"), (A, C)))
    priced, unknown = desk.samples[0].prices
    assert (priced.bid, priced.bid_yield, priced.reason) == (Decimal("99.611"), pytest.approx(5.05, abs=1e-3), "")
    assert (unknown.bid, bool(unknown.reason), desk.sent) == (None, True, [])


def test_a_burst_of_answers_all_retreat_in_the_turn_that_moves_their_curve(make_desk):
    rig = make_desk(rule(daily_size="5000"))
    for _ in range(40):
        rig.venue.request(A, "sell", 5)
    rig.settle()
    rig.sent.clear()
    rig.submit(ShiftCurve("AAA", Decimal(5), confirmed=True))
    rig.loop.turn()
    assert len(rig.sent) + rig.desk.dispatcher.queued == 40
