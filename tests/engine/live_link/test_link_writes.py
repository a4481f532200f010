"""What the live link's writes do to the desk, and what each result says."""

from decimal import Decimal

import pytest

from support.builders import A, B, C, sheet
from support.linked import LINK, post, queue, rows_of, tell
from support.rig import only_as_quotes
from twoway.domain.market.curves import curve_table
from twoway.domain.terms import Side, Status
from twoway.engine.publisher import Subscriber
from twoway.protocol import commands
from twoway.protocol.curves import SetCurve, ShiftCurve
from twoway.protocol.envelope import Envelope, Origin
from twoway.protocol.live_link import ArmLiveLink, DisarmLiveLink, RenewLiveLinkTokens, WriteOutcome

RATES = f"""\
id,product,coupon,maturity,reference,benchmark,bid,bid_size,offer,offer_size
{A},corporate,5,2036-03-01,100,,5.02y,100,4.98y,100
{B},corporate,6,2036-03-01,100,{A},+102,100,+98,100
{C},corporate,5,2036-03-01,100,UST,+102,100,+98,100
"""
UST = SetCurve("UST", curve_table({"2Y": 4, "30Y": 4}))


def bid(rig, security=A):
    return rig.resting(security, "bid")


def test_a_write_amends_only_what_it_gives_and_is_audited_with_its_origin(armed):
    undoes, replies = armed.summary.undoes, len(armed.replies)
    result = post(armed, f"id,bid,offer,bid_size,offer_size,reference,position\n{A},99-20,,,75,50,900\n")
    assert (result.outcome, result.taken, result.refused) == (WriteOutcome.TAKEN, (A,), ())
    assert "reference, position" in result.notes[0]
    assert (bid(armed), armed.resting(A, "offer")) == ([(100, "99.625")], [(75, "100.5")])
    assert (armed.rows[A].row.reference, armed.rows[A].position) == (100, 0)
    assert (armed.summary.undoes, len(armed.replies)) == (undoes, replies)
    audit = [" ".join(line.values()) for line in armed.export("audit")]
    assert any(f"{A} bid price 99.625 offer size 75) from link ({result.command_id})" in line for line in audit)


def test_writes_are_refused_until_the_trader_arms_the_link_but_pulls_are_not(make_rig):
    rig = make_rig(limits=LINK)
    rig.go_live()
    rig.do(ArmLiveLink())
    assert post(rig, f"id,bid\n{A},99.6").outcome is tell(rig, UST).outcome is WriteOutcome.NOT_ARMED
    result = tell(rig, commands.Pull((B, "nonsense"), Side.BUY))
    assert (result.taken, [row.line for row in result.refused]) == ((B,), [2])
    assert (bid(rig), bid(rig, B), len(rig.resting(B, "offer"))) == ([(100, "99.5")], [], 1)
    rig.do(rig.questions[-1].command)
    assert post(rig, f"id,bid\n{A},99.6").outcome is WriteOutcome.TAKEN
    rig.do(DisarmLiveLink())
    assert post(rig, f"id,bid\n{A},99.7").outcome is WriteOutcome.NOT_ARMED
    assert set(tell(rig, commands.PullAll()).taken) == {A, B, C}
    assert not rig.venue.resting()


@only_as_quotes
def test_without_the_profiles_section_there_is_no_link_to_arm(rig):
    rig.do(ArmLiveLink(confirmed=True), RenewLiveLinkTokens(confirmed=True), rows_of(f"id,bid\n{A},99"))
    assert [reply.refused for reply in rig.replies[-3:]] == [True] * 3
    assert (rig.summary.live_link, rig.summary.fault) == (None, "")


@only_as_quotes
def test_no_other_command_is_taken_from_the_link(armed):
    armed.do(commands.PullAll())
    others = commands.Send((A,), confirmed=True), commands.Restore(confirmed=True), ShiftCurve("UST", Decimal(1))
    for command in (*others, commands.LoadSheet(sheet()), ArmLiveLink(confirmed=True)):
        assert tell(armed, command).outcome is WriteOutcome.REFUSED
    assert not armed.venue.resting()


def test_no_write_makes_a_side_live(armed):
    armed.do(commands.Pull((A,), Side.BUY))
    armed.trade(A, "offer", 100)
    post(armed, f"id,bid,offer_size\n{C},0,0\n")
    armed.sent.clear()
    result = post(armed, f"id,bid,bid_size,offer,offer_size\n{A},99.6,90,100.4,90\n{C},94.8,50,95.2,50\n")
    assert result.taken == (A, C)
    assert (armed.sent, {each.security for each in armed.venue.resting()}) == ([], {B})


def test_after_f12_the_link_keeps_staged_levels_current_for_resume(armed):
    armed.do(commands.PullAll())
    assert post(armed, [{"id": A, "bid": 99.25}]).taken == (A,)
    assert not armed.venue.resting()
    armed.do(commands.Restore(confirmed=True))
    assert bid(armed) == [(100, "99.25")]


def test_an_unchanged_size_does_not_put_back_what_has_filled(armed):
    armed.trade(A, "bid", 40)
    armed.settle()
    post(armed, f"id,bid,bid_size\n{A},99.4,100")
    assert bid(armed) == [(60, "99.4")]
    armed.do(commands.EditCells((A,), "bid_size", "20"))
    assert "size is as it was last sent" in post(armed, f"id,bid,bid_size\n{A},99.3,100").notes[0]
    assert bid(armed) == [(20, "99.3")]
    post(armed, f"id,bid_size\n{A},80")
    assert bid(armed) == [(80, "99.3")]


def test_a_repeated_level_does_not_undo_a_back_off_but_replaces_a_typed_level(armed):
    armed.do(commands.EditCells((A,), "tick", "0.1"), commands.EditCells((A,), "after_fill", "back off 2"))
    post(armed, f"id,bid\n{A},99.6")
    armed.trade(A, "bid", 40)
    armed.settle()
    assert "stays 99.400" in post(armed, f"id,bid\n{A},99.6").notes[0]
    assert bid(armed) == [(60, "99.4")]
    armed.do(commands.EditCells((A,), "bid", "99"))
    post(armed, f"id,bid\n{A},99.6")
    assert bid(armed) == [(60, "99.6")]


@only_as_quotes
def test_a_tier_moves_with_its_level_unless_it_is_given_too(armed):
    def tier(body):
        assert post(armed, body).taken == (B,)
        return armed.rows[B].bid.live.tier

    assert tier(f"id,bid\n{B},88") == Decimal("87.375")
    assert tier(f"id,bid,tier_bid\n{B},88.1,87") == 87
    assert tier(f"id,tier_bid\n{B},0") is None


@pytest.mark.parametrize(
    ("cells", "cause"),
    [("90,100", "band"), ("100.6,100", "at or above our offer"), ("99.5,2000", "max_size"), ("99.5,500", "max_long")],
)
def test_the_result_names_what_the_gate_blocked(make_armed, cells, cause):
    rig = make_armed(limits="max_long = 300")
    result = post(rig, f"id,bid,bid_size\n{C},94.8,\n{A},{cells}\n037833100,99,\n")
    assert (result.outcome, result.taken) == (WriteOutcome.PARTLY_TAKEN, (C,))
    assert [(row.line, row.id) for row in result.refused] == [(3, A), (4, "037833100")]
    assert cause in result.refused[0].cause
    assert (bid(rig), rig.rows[A].bid.status, bid(rig, C)) == ([], Status.BLOCKED, [(50, "94.8")])
    assert not rig.questions
    assert "037833100" not in rig.rows


@only_as_quotes
def test_each_of_two_writes_to_one_row_gets_its_own_verdict(armed):
    good, bad = queue(armed, rows_of(f"id,bid\n{A},99.6")), queue(armed, rows_of(f"id,bid\n{A},80"))
    armed.settle()
    assert (good[0].outcome, bad[0].outcome) == (WriteOutcome.TAKEN, WriteOutcome.REFUSED)
    assert "cannot be sent" in post(armed, f"id,bid\n{A},81").notes[0]


def test_a_bad_row_takes_the_links_last_price_off_until_it_is_mended(armed):
    post(armed, f"id,bid\n{A},99.6")
    result = post(armed, f"id,bid\n{A},#N/A\n{C},#N/A")
    assert (result.outcome, bid(armed), bid(armed, C)) == (WriteOutcome.REFUSED, [], [(50, "94.9")])
    armed.do(commands.Restore(confirmed=True))
    post(armed, f"id,bid\n{A},99.6")
    assert bid(armed) == []
    armed.do(commands.Restore(confirmed=True))
    assert bid(armed) == [(100, "99.6")]


@only_as_quotes
@pytest.mark.parametrize(
    "body",
    [
        f"id,bid\n{B},101",
        f"id,bid\n{B},99.12345",
        f"id,bid\n{A},5.03",
        f"id,bid_spread,benchmark\n{B},101,UST 5Y",
        f"id,bid\n{A},4.9d",
    ],
)
def test_a_figure_that_the_rows_notation_puts_in_doubt_is_refused(make_armed, body):
    rig = make_armed(RATES, first=[UST])
    assert post(rig, body).outcome is WriteOutcome.REFUSED
    assert rig.sent == []


def test_yields_and_spreads_are_priced_as_a_sheet_prices_them(make_armed):
    linked, loaded = make_armed(RATES, first=[UST]), make_armed(RATES, first=[UST])
    text = f"id,bid,offer\n{B},105bp,+95\n{A},5.12y,5.08y\n{C},$99.5,100-08\n"
    assert set(post(linked, text).taken) == {A, B, C}
    loaded.do(commands.LoadSheet(sheet(text), merge=True, confirmed=True))
    for place in ((security, side) for security in (A, B, C) for side in ("bid", "offer")):
        assert linked.resting(*place) == loaded.resting(*place) != []


def test_a_curve_reprices_unasked_and_an_implausible_one_is_refused(make_armed):
    rig = make_armed(RATES, first=[UST])
    ((_, before),) = bid(rig, C)
    assert tell(rig, SetCurve("ust", curve_table({"2Y": 4.05, "30Y": 4.05}))).taken == ("UST",)
    assert Decimal(bid(rig, C)[0][1]) < Decimal(before)
    result = tell(rig, SetCurve("UST", curve_table({"2Y": 9, "30Y": 9})))
    assert (result.outcome, bid(rig, C), rig.questions) == (WriteOutcome.REFUSED, [], [])
    assert "looks wrong" in result.refused[0].cause


def test_the_link_can_offer_the_position_and_leaves_a_standing_lean_in_force(armed):
    armed.do(commands.BookTrade(A, Side.BUY, 70, Decimal(99), "voice"))
    armed.do(commands.EditCells((A,), "tick", "0.1"), commands.EditCells((A,), "standing_lean", "tick per 50 max 3"))
    post(armed, f"id,offer,offer_size\n{A},100.6,pos")
    assert armed.resting(A, "offer") == [(70, "100.5")]
    post(armed, f"id,offer_size\n{A},30")
    assert armed.resting(A, "offer") == [(30, "100.5")]


@only_as_quotes
def test_f12_goes_ahead_of_every_waiting_write_and_stops_one_between_rows(armed):
    results = [queue(armed, rows_of(f"id,bid\n{A},{99 + step / 1000:.3f}")) for step in range(1, 500)]
    armed.loop.turn()
    done, armed.sent = sum(map(len, results)), []
    assert 0 < done < len(results)
    armed.submit(commands.PullAll())
    armed.settle()
    assert {message[132] for message in armed.sent if 132 in message} == {"0"}
    assert (armed.venue.resting(), armed.rows[A].row.bid.price) == ([], Decimal("99.499"))
    assert all(len(each) == 1 for each in results)


@only_as_quotes
def test_a_pull_from_the_link_goes_ahead_of_its_own_waiting_writes(armed):
    write, pull = queue(armed, rows_of(f"id,bid\n{A},99.6")), queue(armed, commands.Pull((A,)))
    armed.settle()
    assert (write[0].taken, pull[0].taken) == ((A,), (A,))
    assert {message[132] for message in armed.sent} == {"0"}


@only_as_quotes
def test_a_reader_of_the_link_that_raises_does_not_stop_the_desk(armed):
    def fail(_):
        raise BrokenPipeError

    armed.loop.subscribe(reader := Subscriber(fail, essential=False))
    armed.loop.live_link.submit(Envelope(rows_of(f"id,bid\n{A},99.6"), Origin.LINK), fail)
    armed.settle()
    assert (reader.is_open, bid(armed)) == (False, [(100, "99.6")])


@only_as_quotes
def test_a_scripts_reader_that_raises_is_a_fault_but_the_other_readers_are_served(armed):
    seen = []
    armed.loop.subscribe(Subscriber(lambda _: 1 / 0))
    armed.loop.subscribe(Subscriber(seen.append))
    with pytest.raises(ZeroDivisionError):
        armed.loop.turn(with_frame=True)
    armed.loop.publisher.announce_fault("A fault")
    assert [update.summary.fault for update in seen] == ["", "A fault"]


@only_as_quotes
@pytest.mark.parametrize(
    "body",
    [
        [{"id": A, "bid": -0.25}],
        [{"id": C, "bid": -0.0}],
        [{"id": B, "bid_spread": 1.02}],
        [{"id": B, "offer_spread": 0.0098}],
    ],
)
def test_a_figure_that_is_unlikely_to_be_a_spread_in_basis_points_is_refused(make_armed, body):
    rig = make_armed(RATES.replace(",,5.02y", ",UST,5.02y"), first=[UST])
    before = dict(rig.rows)
    assert "Write " in post(rig, body).refused[0].cause
    assert rig.rows == before


@only_as_quotes
def test_a_small_or_negative_spread_is_taken_where_it_leaves_no_doubt(make_armed):
    rig = make_armed(RATES, first=[UST])
    rig.do(commands.PullAll())
    for column, cell in (("bid_spread", "1.5bp"), ("bid_spread", 0.05), ("bid", -2), ("bid_spread", 90)):
        assert post(rig, [{"id": B, column: cell}]).taken == (B,)
    assert rig.rows[B].row.bid.level.value == 90


@only_as_quotes
@pytest.mark.parametrize(("cells", "count"), [("100.6,", 1), (",99.4", 1), ("50,150", 2)])
def test_the_result_names_every_side_that_was_pulled(armed, cells, count):
    (refused,) = post(armed, f"id,bid,offer\n{A},{cells}").refused
    assert armed.resting(A, "bid") == armed.resting(A, "offer") == []
    assert refused.cause.endswith("Both sides are pulled.") and refused.cause.count(": ") == count


@only_as_quotes
@pytest.mark.parametrize("tier", ["", "99"])
def test_a_spread_over_a_curve_that_is_not_loaded_pulls_its_row_and_says_so(make_armed, tier):
    head = "id,product,coupon,maturity,reference,benchmark,bid,bid_size,offer,offer_size,tier_bid\n"
    rig = make_armed(f"{head}{A},corporate,5,2036-03-01,100,UST,99.125,100,100.125,100,{tier}")
    assert "UST" in post(rig, f"id,bid_spread\n{A},102").refused[0].cause
    assert not rig.venue.resting()
    tell(rig, UST)
    assert not rig.venue.resting()


@only_as_quotes
@pytest.mark.parametrize(("cells", "cause"), [("100.6,100", "at or above our offer"), ("99.5,500", "max_long")])
def test_a_staged_row_is_told_what_resume_would_stop_it_for(make_armed, cells, cause):
    rig = make_armed(limits="max_long = 300")
    rig.do(commands.PullAll())
    assert cause in post(rig, f"id,bid,bid_size\n{A},{cells}").notes[0]
    assert post(rig, f"id,bid,bid_size\n{A},99.5,300").notes == ()


@only_as_quotes
@pytest.mark.parametrize("limit", ["max_dv01 = 200", "max_gross_value = 700000"])
def test_a_size_from_the_link_is_held_to_the_dollar_limits(make_armed, limit):
    rig = make_armed(RATES, first=[UST], limits=limit)
    assert len(rig.venue.resting()) == 6
    assert limit.split()[0] in post(rig, f"id,bid_size\n{A},900").refused[0].cause
    assert bid(rig) == []


@only_as_quotes
def test_a_pull_of_no_known_row_pulls_nothing(armed):
    assert tell(armed, commands.Pull(("nonsense",))).outcome is WriteOutcome.REFUSED
    assert (armed.summary.fault, len(armed.venue.resting())) == ("", 6)


@only_as_quotes
def test_disarming_refuses_the_writes_that_wait(armed):
    results = [queue(armed, rows_of(f"id,bid\n{A},{99 + step / 1000:.3f}")) for step in range(1, 300)]
    armed.loop.turn()
    staged = armed.desk.blotter.rows[A].bid.price
    armed.do(DisarmLiveLink())
    assert (results[-1][0].outcome, bid(armed)) == (WriteOutcome.NOT_ARMED, [(100, str(staged.normalize()))])


@only_as_quotes
def test_a_size_that_the_trader_cut_stays_cut_after_a_restart(armed):
    post(armed, f"id,bid,bid_size\n{A},99.4,100")
    armed.do(commands.EditCells((A,), "bid_size", "20"))
    armed.restart()
    armed.log_on()
    armed.do(ArmLiveLink(confirmed=True))
    post(armed, f"id,bid,bid_size\n{A},99.4,100")
    armed.go_live(A)
    assert bid(armed) == [(20, "99.4")]


@only_as_quotes
def test_a_tier_or_its_repeat_does_not_undo_a_back_off(armed):
    armed.do(commands.EditCells((A,), "tick", "0.1"), commands.EditCells((A,), "after_fill", "back off 2"))
    writes = f"id,bid\n{A},99.6", f"id,tier_bid\n{A},99.5"
    for body in writes:
        post(armed, body)
    armed.trade(A, "bid", 40)
    armed.settle()
    for body in writes:
        post(armed, body)
    assert (bid(armed), armed.rows[A].bid.live.tier) == ([(60, "99.4")], Decimal("99.3"))


@only_as_quotes
def test_the_result_does_not_deny_a_side_that_was_taken_beside_a_blocked_one(armed):
    text = post(armed, f"id,bid,offer\n{A},50,100.4").text
    assert text.startswith("No row was taken whole.") and text.endswith("The offer stands, for 100 at 100.4.")
