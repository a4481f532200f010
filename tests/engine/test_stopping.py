"""Kills, faults and restarts at awkward moments."""

import pytest

from support.builders import A, order, profile_for
from twoway.domain.terms import Feed, Status
from twoway.engine.commands import Answer, Kill, PlaceOrder, Reconnect, Restore


@pytest.fixture
def answering(make_rig):
    rig = make_rig(feeds=("tr", "rq"))
    request = rig.venue.request(A, "sell", 10)
    rig.settle()
    rig.do(Answer(request, order().terms, confirmed=True))
    assert rig.summary.live == 1
    return rig


def test_an_unconfirmed_kill_drops_rq_even_with_tr_down(answering):
    answering.intake.link_down(Feed.TR, "The connection was lost")
    answering.ask(Kill())
    answering.wait(3)
    assert answering.dropped == ["Dropped because the venue did not confirm the kill"]


def test_an_answer_on_a_session_that_the_profile_has_since_lost_holds_up_no_restore(answering):
    rig = answering
    rig.go_live(A)
    rig.profile, rig.feeds = profile_for(rig.settings), [Feed.TR]
    rig.restart()
    assert rig.said("no [sessions.rq]")
    rig.log_on()
    rig.settle()
    rig.do(Restore(confirmed=True))
    assert (rig.rows[A].bid.status, rig.summary.unconfirmed) == (Status.LIVE, 0)


def test_an_order_is_in_the_journal_before_it_is_sent(rig):
    rig.desk.command(PlaceOrder(order()))
    rig.desk.pump()
    rig.journal.commit_and_wait(5)
    rig.desk.pump()
    rig.deliver()
    rig.restart()
    assert (rig.order.status, rig.order.open, len(rig.export("orders"))) == (Status.UNCONFIRMED, 10, 1)


def test_reconnecting_after_a_journal_fault_clears_no_other_fault(rig):
    rig.desk.controls.journal_failed("disk full")
    rig.desk.controls.fail("Twoway met an error of its own")
    rig.ask(Reconnect())
    assert "error of its own" in rig.summary.fault
