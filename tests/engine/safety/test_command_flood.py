"""A script that gives commands faster than the desk can take them."""

import pytest

from support.builders import A, B, C
from twoway.protocol.commands import EditCells, Kill, PullAll, Send

FLOOD = 1000


@pytest.fixture
def flooded(make_rig):
    """`taken` has, for each command that the desk takes, how many messages it had sent by then."""
    rig = make_rig()
    rig.go_live(A, B)
    rig.taken, take = [], rig.desk.command
    rig.desk.command = lambda envelope: (rig.taken.append(len(rig.sent)), take(envelope))
    for number in range(FLOOD):
        rig.submit(EditCells((A,), "bid", f"98.{number:03}"))
    return rig


def test_prices_still_go_out_and_fills_are_still_booked(flooded):
    flooded.trade(B, "bid", 25)
    flooded.receive_all()
    flooded.loop.turn(with_frame=True)
    assert len(flooded.taken) < FLOOD
    assert [message[48] for message in flooded.sent] == [A]
    assert flooded.rows[B].position == 25
    flooded.settle()
    assert flooded.resting(A, "bid") == [(100, "98.999")]


@pytest.mark.parametrize("stop", [PullAll(), Kill()], ids=repr)
def test_f12_does_not_wait_behind_it_and_nothing_before_f12_goes_out(flooded, stop):
    flooded.submit(Send((C,), confirmed=True))
    flooded.submit(stop)
    flooded.loop.turn()
    assert flooded.taken[FLOOD // 2] == 4
    flooded.settle()
    assert len(flooded.sent) == 4
    assert not flooded.venue.resting()


def test_a_closing_desk_takes_every_command_in_its_last_turn(flooded):
    flooded.loop.ask_to_close()
    flooded.loop.turn()
    assert len(flooded.taken) == FLOOD


def test_a_command_that_comes_while_acks_are_read_is_taken_first_and_holds_up_no_price(rig):
    rig.go_live(A, B)
    rig.ask(EditCells((B,), "bid", "98.1"))
    rig.deliver()
    rig.receive_all()
    rig.sent.clear()
    report = rig.desk.report
    rig.desk.report = lambda *heard: (report(*heard), rig.submit(EditCells((A,), "bid", "98.3")))
    rig.submit(EditCells((A,), "bid", "98.2"))
    rig.loop.turn()
    rig.desk.report = report
    rig.deliver()
    assert (len(rig.sent), rig.resting(A, "bid")) == (1, [(100, "98.3")])
