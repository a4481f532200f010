"""What happens to the live link's rows and curves when it stops writing."""

import pytest

from support.builders import A, B, C, sheet, wait_for
from support.linked import post, queue, rows_of, tell
from support.rig import only_as_quotes
from twoway.domain.market.curves import curve_table
from twoway.protocol import commands
from twoway.protocol.curves import SetCurve
from twoway.protocol.live_link import ArmLiveLink, DisarmLiveLink, UnreadCurve, WriteOutcome
from twoway.protocol.updates import Severity
from twoway.sheets.reader import read_sheet

LEVELS = f"id,bid,offer\n{A},99.6,100.4\n"
OVER = f"""\
id,product,coupon,maturity,reference,benchmark,bid,bid_size,offer,offer_size
{A},corporate,5,2036-03-01,100,,99.5,100,100.5,100
{B},corporate,6,2036-03-01,100,{A},+102,100,+98,100
{C},corporate,5,2036-03-01,100,UST,+102,100,+98,100
"""
UST = SetCurve("UST", curve_table({"2Y": 4, "30Y": 4}))
RESUME = commands.Restore(confirmed=True)


def live(rig):
    return {each.security for each in rig.venue.resting()}


def wait(rig, seconds):
    rig.wait(seconds)
    rig.settle()


def test_silence_warns_then_pulls_what_it_priced_and_all_that_rests_on_that(make_armed):
    rig = make_armed(OVER, first=[UST])
    post(rig, LEVELS)
    tell(rig, UST)
    rig.alerts.clear()
    wait(rig, 25)
    assert (rig.summary.live_link.age, live(rig)) == (25, {A, B, C})
    wait(rig, 6)
    wait(rig, 60)
    assert live(rig) == set()
    assert [alert.severity for alert in rig.alerts] == [Severity.WARNING, Severity.ALARM]
    assert "The live link has written nothing for 30 s. Pulled 6 quotes. The 1 row and 1 curve" in rig.alerts[1].text
    rig.do(RESUME, commands.Send((A, B, C), confirmed=True))
    assert live(rig) == set()
    tell(rig, UST)
    assert live(rig) == set()
    rig.do(RESUME)
    assert live(rig) == {C}
    post(rig, LEVELS)
    rig.do(RESUME)
    assert (live(rig), rig.summary.live_link.stale) == ({A, B, C}, 0)


@only_as_quotes
def test_only_a_write_that_is_taken_keeps_it_fresh(armed):
    post(armed, LEVELS)
    wait(armed, 20)
    post(armed, LEVELS)
    wait(armed, 20)
    assert A in live(armed)
    for body in ("id,bid\n037833100,99", f"id,bid\n{B},", f"id,bid\n{C},50"):
        assert post(armed, body).outcome is WriteOutcome.REFUSED
    tell(armed, commands.Pull((C,)))
    wait(armed, 11)
    assert live(armed) == {B}


@only_as_quotes
def test_the_side_that_passed_in_a_blocked_row_goes_stale_too(armed):
    assert post(armed, f"id,bid,offer\n{A},50,100.4").outcome is WriteOutcome.REFUSED
    assert armed.resting(A, "offer") == [(100, "100.4")]
    wait(armed, 31)
    assert live(armed) == {B, C}


@only_as_quotes
def test_a_late_write_does_not_hide_the_silence_before_it(armed):
    post(armed, LEVELS)
    armed.clock.now += 31
    post(armed, LEVELS)
    assert live(armed) == {B, C}


@only_as_quotes
def test_setting_the_wall_clock_neither_ages_it_nor_keeps_it_young(armed):
    post(armed, LEVELS)
    armed.set_clock(100)
    wait(armed, 1)
    assert A in live(armed)
    armed.set_clock(-100)
    wait(armed, 30)
    assert A not in live(armed)


@only_as_quotes
def test_a_stale_row_needs_each_of_its_levels_again(armed):
    post(armed, LEVELS)
    wait(armed, 31)
    for body in (f"id,bid\n{C},94.8", f"id,bid_size\n{A},50", f"id,bid\n{A},99.7"):
        post(armed, body)
        armed.do(RESUME)
        assert A not in live(armed)
    post(armed, f"id,offer\n{A},100.4")
    armed.do(RESUME)
    assert armed.resting(A, "bid") == [(50, "99.7")]


@only_as_quotes
@pytest.mark.parametrize(
    "reprice", [commands.EditCells((A,), "bid", "99.6"), commands.Nudge((A,), 1), commands.LoadSheet(sheet())]
)
def test_the_trader_may_reprice_a_stale_row_and_it_is_then_not_the_links(armed, reprice):
    post(armed, LEVELS)
    wait(armed, 31)
    armed.do(reprice, RESUME)
    post(armed, f"id,bid\n{C},94.8")
    wait(armed, 31)
    assert live(armed) == {A, B}


@only_as_quotes
@pytest.mark.parametrize("reprice", [commands.EditCells((A,), "bid", "99.1"), commands.Nudge((A,), 1)])
def test_undoing_the_repricing_of_a_stale_row_makes_it_stale_again(armed, reprice):
    post(armed, LEVELS)
    wait(armed, 31)
    armed.do(reprice)
    armed.do(commands.Undo(), RESUME)
    assert live(armed) == {B, C}
    post(armed, LEVELS)
    armed.do(RESUME)
    assert live(armed) == {A, B, C}


@only_as_quotes
def test_an_answer_that_follows_a_stale_row_is_withdrawn_and_no_other_is_made(make_armed):
    rig = make_armed(feeds=("tr", "rq"))
    rig.do(commands.EditCells((A,), "rfo", "yes"), commands.Arm(confirmed=True))
    post(rig, LEVELS)
    rig.venue.request(A, "sell", 10, collect=100, firm=100)
    rig.settle()
    post(rig, f"id,bid\n{A},99.2")
    assert [str(view.answer.price) for view in rig.requests.values()] == ["99.2"]
    wait(rig, 31)
    rig.venue.request(A, "sell", 10, collect=100, firm=100)
    rig.settle()
    assert [bool(view.status and view.status.at_risk) for view in rig.requests.values()] == [False, False]


@only_as_quotes
def test_a_typed_level_is_the_traders_but_a_nudged_one_is_still_the_links(armed):
    post(armed, f"id,bid,bid_size\n{A},99.6,\n{B},,20\n{C},94.8,")
    armed.do(commands.EditCells((A,), "bid", "99.4"), commands.Nudge((C,), -1))
    wait(armed, 31)
    assert live(armed) == {A, B}


@only_as_quotes
def test_disarming_does_not_leave_its_prices_up(armed):
    post(armed, LEVELS)
    wait(armed, 10)
    armed.do(DisarmLiveLink())
    assert "will be pulled in 20 s" in armed.alerts[-1].text
    wait(armed, 21)
    assert live(armed) == {B, C}


@only_as_quotes
def test_the_death_of_its_server_pulls_at_once(armed):
    armed.loop.live_link.note_listening("http://127.0.0.1:1")
    post(armed, LEVELS)
    assert armed.summary.live_link.url == "http://127.0.0.1:1"
    armed.loop.live_link.note_lost("Its process ended")
    armed.settle()
    assert (live(armed), armed.summary.live_link.fault) == ({B, C}, "Its process ended")


def test_after_a_restart_it_is_unarmed_and_what_it_priced_waits_for_it(make_armed):
    rig = make_armed(OVER, first=[UST])
    post(rig, LEVELS)
    tell(rig, UST)
    for _ in range(2):
        rig.restart()
        rig.log_on()
        rig.settle()
    rig.do(RESUME, commands.Send((A, B, C), confirmed=True))
    assert (live(rig), post(rig, LEVELS).outcome) == (set(), WriteOutcome.NOT_ARMED)
    assert "before the desk last closed" in rig.rows[A].unpriced
    rig.do(ArmLiveLink(confirmed=True))
    post(rig, LEVELS)
    tell(rig, UST)
    rig.do(commands.Send((A, B, C), confirmed=True))
    assert live(rig) == {A, B, C}


def typed(side="bid", text="99.1"):
    return commands.EditCells((A,), side, text)


@only_as_quotes
@pytest.mark.parametrize("change", [typed(), commands.LoadSheet(sheet(), confirmed=True), commands.RemoveBonds((A,))])
@pytest.mark.parametrize("silence", [0, 31])
def test_a_level_that_an_undo_brings_back_is_the_links_again(armed, change, silence):
    post(armed, f"id,bid\n{A},99.6")
    armed.do(change)
    wait(armed, silence)
    armed.do(commands.Undo(), commands.Send((A,), confirmed=True))
    assert armed.resting(A, "bid") == ([] if silence else [(100, "99.6")])
    wait(armed, 31)
    assert live(armed) == {B, C}


@only_as_quotes
def test_undoing_an_earlier_nudge_does_not_reprice_a_stale_row(armed):
    post(armed, LEVELS)
    armed.do(commands.Nudge((A,), 1))
    wait(armed, 31)
    armed.do(commands.Undo())
    armed.do(RESUME)
    assert live(armed) == {B, C}


@only_as_quotes
def test_an_undo_leaves_a_row_that_the_link_has_given_again_or_that_the_trader_has_taken(armed):
    post(armed, LEVELS + f"{C},94.8,\n")
    armed.do(commands.Nudge((A,), 1))
    wait(armed, 31)
    post(armed, LEVELS)
    armed.do(commands.Undo(), commands.EditCells((C,), "bid", "94.8"), commands.Nudge((C,), 1), commands.Undo(), RESUME)
    assert live(armed) == {A, B, C}
    wait(armed, 31)
    assert live(armed) == {B, C}


@only_as_quotes
def test_an_undo_that_brings_back_a_stale_level_pulls_what_rests_on_it(make_armed):
    rig = make_armed(OVER, first=[UST])
    post(rig, LEVELS)
    wait(rig, 31)
    rig.do(typed(), RESUME)
    assert live(rig) == {A, B, C}
    rig.do(commands.Undo())
    assert live(rig) == {C}
    rig.do(RESUME)
    assert live(rig) == {C}


@only_as_quotes
@pytest.mark.parametrize("silence", [0, 31])
def test_a_curve_that_an_undo_brings_back_is_as_stale_as_the_link(make_armed, silence):
    rig = make_armed(OVER, first=[UST])
    tell(rig, UST)
    rig.do(SetCurve("UST", curve_table({"2Y": 4.01, "30Y": 4.01}), confirmed=True))
    wait(rig, silence)
    rig.do(commands.Undo())
    assert live(rig) == ({A, B} if silence else {A, B, C})


@only_as_quotes
def test_nothing_is_resumed_over_a_stale_spread(make_armed):
    rig = make_armed(OVER.replace("5,2036-03-01,100,UST,", f"7,2036-03-01,100,{B},"))
    assert live(rig) == {A, B, C}
    post(rig, f"id,bid_spread\n{B},103")
    wait(rig, 31)
    rig.do(RESUME)
    assert live(rig) == {A}
    post(rig, f"id,bid_spread\n{B},103")
    rig.do(RESUME)
    assert live(rig) == {A, B, C}


@only_as_quotes
def test_after_a_restart_nothing_is_sent_over_a_curve_point_that_it_priced(make_armed):
    rig = make_armed(
        "id,product,coupon,maturity,reference,curve_point,benchmark,bid,bid_size\n"
        f"{A},government,5,2036-03-01,100,UST,,99.5,100\n{C},corporate,6,2036-03-01,100,,UST,+102,100\n"
    )
    post(rig, f"id,bid\n{A},99.6")
    assert live(rig) == {A, C}
    rig.restart()
    rig.log_on()
    rig.do(commands.Send((A, C), confirmed=True))
    assert live(rig) == set()


@only_as_quotes
def test_a_write_that_waited_through_a_sleep_is_refused(armed):
    results = queue(armed, rows_of(LEVELS))
    wait(armed, 31)
    assert (results[0].outcome, armed.resting(A, "bid")) == (WriteOutcome.UNAVAILABLE, [(100, "99.5")])


@pytest.fixture
def prices(armed, tmp_path):
    """A followed file that prices both sides of one row."""
    (path := tmp_path / "prices.csv").write_text(f"id,bid,offer\n{A},99.5,100.5\n")
    armed.do(commands.Follow(read_sheet(path), stale_seconds=20, confirmed=True))
    return path


@only_as_quotes
def test_a_bid_from_the_link_does_not_make_good_a_stale_files_offer(armed, prices):
    wait(armed, 21)
    assert "cannot be sent" in post(armed, f"id,bid\n{A},99.6").notes[0]
    armed.do(RESUME)
    assert live(armed) == {B, C}
    post(armed, f"id,offer\n{A},100.5")
    armed.do(RESUME)
    assert live(armed) == {A, B, C}


@only_as_quotes
def test_a_repeated_level_replaces_one_that_a_followed_file_has_changed(armed, prices):
    post(armed, LEVELS)
    prices.write_text(f"id,bid,offer\n{A},99.75,100.5\n")
    wait_for(lambda: armed.settle() or armed.resting(A, "bid") == [(100, "99.75")])
    post(armed, LEVELS)
    assert armed.resting(A, "bid") == [(100, "99.6")]


@only_as_quotes
def test_a_curve_that_cannot_be_taken_takes_the_links_last_one_off(make_armed):
    rig, bad = make_armed(OVER, first=[UST]), UnreadCurve("UST", "10Y: #N/A is no yield.")
    assert (tell(rig, bad).outcome, live(rig)) == (WriteOutcome.REFUSED, {A, B, C})
    tell(rig, UST)
    assert "is pulled" in tell(rig, bad).refused[0].cause
    assert (live(rig), "#N/A" in rig.rows[C].unpriced) == ({A, B}, True)
    tell(rig, UST)
    rig.do(RESUME)
    assert live(rig) == {A, B, C}


@only_as_quotes
def test_widening_many_rows_does_not_reprice_the_stale_ones(armed):
    post(armed, LEVELS)
    wait(armed, 31)
    armed.do(commands.Widen((A, B, C), 1))
    armed.do(RESUME)
    assert live(armed) == {B, C}
    post(armed, LEVELS)
    armed.do(RESUME)
    assert armed.resting(A, "bid") == [(100, "99.59")]
