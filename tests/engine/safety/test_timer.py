"""The timer that pulls at a set time. The rig's day is a Monday, and starts at 10:00 in New York."""

from datetime import UTC, datetime, time

import pytest

from benchmarks.sheets import cusip
from support.builders import A, order
from support.rig import MONDAY
from twoway.domain.errors import InputError
from twoway.domain.risk.pull_time import parse_pull_time
from twoway.protocol.commands import CancelTimer, PlaceOrder, PullAt, Restore, Send


@pytest.fixture
def timed(rig):
    rig.go_live()
    rig.do(PullAt(time(10, 1)))
    return rig


def test_it_counts_down_acts_once_as_f12_does_and_what_it_pulled_can_be_resumed(timed):
    timed.do(PlaceOrder(order(), True))
    timed.wait(59.5)
    assert (timed.summary.timer.seconds_left, timed.summary.live) == (1, 6)
    timed.pass_time(0.5)
    assert (len(timed.venue.resting()), timed.summary.timer) == (1, None)
    assert timed.rows[A].bid.reason == "Pulled by the timer for 10:01:00"
    timed.do(Restore(True))
    timed.pass_time(2)
    assert (len(timed.venue.resting()), timed.summary.timer_pulls) == (7, 1)


def test_once_cancelled_it_stays_so_after_a_restart(timed):
    timed.do(CancelTimer())
    timed.restart()
    timed.wait(120)
    assert (timed.summary.timer, timed.summary.timer_pulls) == (None, 0)


def test_it_outlives_a_restart(timed):
    timed.restart()
    timed.log_on()
    timed.settle()
    timed.do(Restore(True))
    assert len(timed.venue.resting()) == 6
    timed.wait(60)
    timed.settle()
    assert timed.venue.resting() == []


@pytest.mark.parametrize(("fast", "seconds"), [(-3600, 60), (3600, 0), (0, 7200)])
def test_no_step_of_the_clock_and_no_sleep_gets_past_it(timed, fast, seconds):
    timed.set_clock(fast)
    timed.wait(seconds)
    timed.settle()
    assert (timed.venue.resting(), timed.summary.timer_pulls) == ([], 1)


def test_a_clock_that_was_slow_all_along_does_not_make_it_late(rig):
    rig.set_clock(-30)
    rig.go_live()
    rig.do(PullAt(datetime(2026, 3, 2, 15, 1, tzinfo=UTC)))
    rig.wait(60)
    rig.settle()
    assert rig.venue.resting() == []


def test_a_price_that_is_queued_when_the_time_comes_is_never_sent(rig):
    rig.do(PullAt(time(10, 1)))
    rig.submit(Send((A,)))
    rig.wait(60)
    assert rig.sent == []


@pytest.mark.parametrize("at", [time(9, 59, 50), *map(datetime.fromisoformat, ["2026-03-01T08:30", "9999-12-31"])])
def test_a_time_that_cannot_be_meant_is_refused_and_the_timer_stands(timed, at):
    timed.do(PullAt(at))
    assert timed.refusal and timed.summary.timer.at == MONDAY + 60


@pytest.mark.parametrize(
    ("text", "days_on", "meant"),
    [
        ("10:29:50", 0, "2026-03-02T10:29:50-05:00"),
        ("1:59", 0, "2026-03-02T13:59:00-05:00"),
        ("1:59 PM", 0, "2026-03-02T13:59:00-05:00"),
        ("0830", 0, "2026-03-03T08:30:00-05:00"),
        ("8:30", 4, "2026-03-09T08:30:00-04:00"),
    ],
)
def test_a_typed_time_is_the_next_one_that_a_trader_could_mean(text, days_on, meant):
    assert parse_pull_time(text, MONDAY + days_on * 86400).isoformat() == meant


def test_just_after_midnight_an_early_hour_is_still_the_mornings():
    half_past_midnight = MONDAY - 9.5 * 3600
    assert parse_pull_time("6:30", half_past_midnight).isoformat() == "2026-03-02T06:30:00-05:00"


@pytest.mark.parametrize("text", ["", "8", "24:00", "8:60", "13:00pm", "9:30", "soon"])
def test_what_is_no_time_or_has_just_passed_is_refused(text):
    with pytest.raises(InputError):
        parse_pull_time(text, MONDAY)


def test_it_pulls_from_the_middle_of_a_long_send_and_none_of_that_goes_out(make_rig, monkeypatch):
    ids = tuple(cusip(number) for number in range(300))
    rig = make_rig("id,product,reference,bid,bid_size\n" + "".join(f"{each},corporate,100,99,1\n" for each in ids))
    rig.do(Send(ids[:1], confirmed=True), PullAt(time(10, 1)))
    rig.sent.clear()
    line, sent_meanwhile = rig.desk.blotter.line, []

    def slow_line(security, side):
        rig.clock.now += 0.25
        sent_meanwhile.append(len(rig.sent))
        return line(security, side)

    with monkeypatch.context() as patch:
        patch.setattr(rig.desk.blotter, "line", slow_line)
        rig.do(Send(ids[1:], confirmed=True))
    assert (sent_meanwhile[0], sent_meanwhile[298]) == (0, 1)
    assert (len(rig.sent), rig.venue.resting(), rig.summary.restorable) == (1, [], 300)
