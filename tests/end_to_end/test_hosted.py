"""The engine in its own process: what crosses the pipe, and what each side does when the other fails."""

import os
import signal

import pytest
from msgspec.structs import replace

from benchmarks.sheets import cusip
from support.builders import SHEET, A, profile_for, sheet, wait_for
from support.live import HostedDesk, LiveDesk
from twoway.domain.errors import TwowayError
from twoway.engine import commands
from twoway.hosted import process


@pytest.fixture
def desk(simulator, tmp_path):
    hosted = HostedDesk(simulator, tmp_path / "data")
    yield hosted.go_live()
    hosted.engine.stop()


def long_sheet(rows):
    return sheet(SHEET + "".join(f"{cusip(number)},corporate,100,99,5,101,5,,,no\n" for number in range(rows)))


def test_the_window_is_shown_what_a_script_would_be(desk, simulator, tmp_path):
    desk.trade(A, "bid", 20)
    wait_for(lambda: desk.rows[A].position == 20)
    desk.submit(commands.PullAll())
    wait_for(lambda: desk.statuses() == {"Off"})
    desk.engine.stop()
    assert not simulator.connected() and simulator.received("5")
    direct = LiveDesk(simulator, tmp_path / "data", rows="").ready()
    try:
        assert [view.row for view in direct.rows.values()] == [view.row for view in desk.rows.values()]
        assert direct.trades == desk.trades != {} and direct.positions == desk.positions
    finally:
        direct.engine.stop()


def test_a_long_sheet_crosses_whole_there_and_back_in_its_question(desk):
    moved = long_sheet(700)
    first = moved.listings[0]
    row = replace(first.row, bid=first.row.bid.sized(7))
    desk.submit(commands.LoadSheet(replace(moved, listings=(replace(first, row=row), *moved.listings[1:]))))
    (question,) = wait_for(lambda: desk.questions)
    assert len(desk.rows) == 3 and "7 at 99.500" in question.details[0]
    desk.submit(question.command)
    wait_for(lambda: len(desk.rows) == 703 and desk.rows[A].bid.live.size == 7)
    assert [view.row for view in desk.rows.values()] == [row, *(listing.row for listing in moved.listings[1:])]


def test_text_that_is_no_unicode_crosses_too(desk):
    desk.submit(commands.EditCells((A,), "group", "caf\udce9"))
    wait_for(lambda: desk.rows[A].row.group == "caf\udce9")
    assert not desk.summary.fault


def test_f12_does_not_wait_behind_a_long_sheet_and_still_has_its_turn(desk, simulator):
    load = commands.LoadSheet(long_sheet(5000), confirmed=True)
    # Stopped, the engine reads nothing, so F12 is pressed while the sheet is still on its way.
    os.kill(desk.engine.pid, signal.SIGSTOP)
    for command in (load, commands.Send((A,), confirmed=True), commands.PullAll()):
        desk.submit(command)
    os.kill(desk.engine.pid, signal.SIGCONT)
    wait_for(lambda: len(desk.rows) == 5003 and not desk.summary.live and not desk.resting())
    said = [reply.text.split()[0] for reply in desk.replies]
    assert said[:3] == ["Loaded", "Pulling", "Loaded"] and len(said) == 4


def test_a_refusal_to_open_keeps_its_words(desk, simulator):
    second = process.EngineProcess(print)
    with pytest.raises(TwowayError, match="Another Twoway has the data folder"):
        second.open(profile_for(simulator.settings, simulator.port), desk.folder)
    second.stop()
    assert len(desk.resting()) == 6


@pytest.mark.parametrize(("blow", "words"), [(signal.SIGKILL, "has ended"), (signal.SIGSTOP, "stopped responding")])
def test_an_engine_that_dies_or_hangs_loses_its_link_and_the_window_says_so(desk, blow, words):
    os.kill(desk.engine.pid, blow)
    wait_for(lambda: desk.alarms and not desk.resting(), 40)
    assert words in desk.summary.fault and words in desk.alarms[0]
    assert not any(link.up for link in desk.summary.links)
    assert desk.summary.live == desk.summary.unconfirmed == 6


def test_a_frozen_window_has_its_quotes_pulled_and_then_misses_nothing(desk):
    desk.frozen = True
    desk.trade(A, "bid", 20)
    wait_for(lambda: not desk.resting(), 40)
    desk.thaw()
    wait_for(lambda: desk.statuses() == {"Off"} and desk.said("The window did not respond"))
    assert desk.held() == {A: 20} and desk.up
