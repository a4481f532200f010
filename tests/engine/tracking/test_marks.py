import pytest

from support.builders import A, sheet
from support.treasuries import TEN, book, treasury_table
from twoway.domain.positions.marks import MarkSource
from twoway.protocol.commands import EditCells, LoadSheet, RemoveBonds

SOURCES = {
    "bond": {},
    "curve of bonds": {"over": "UST", "point": "UST"},
    "table": {"over": "UST", "table": treasury_table()},
    "point of a table": {"over": "10Y", "table": treasury_table()},
}


def profits(rig):
    return [float(rig.profits[each].unrealized) for each in (A, TEN)]


def change_on(rig, percent):
    before = profits(rig)
    rig.ten.quote(percent)
    rig.settle()
    return [now - then for now, then in zip(profits(rig), before, strict=True)]


@pytest.mark.parametrize("live", [False, True], ids=["staged", "live"])
@pytest.mark.parametrize("track", ["", "market"], ids=["typed", "tracked"])
@pytest.mark.parametrize("source", SOURCES)
def test_a_move_of_the_venues_treasury_leaves_a_hedged_book_flat(make_desk, source, track, live):
    rig = make_desk(track=track, live=live, **SOURCES[source])
    # The first move is too small to amend anything. Five basis points are worth $2,035 on the hedge.
    for percent, on_hedge in ((4.002, 81), (3.952, -2035)):
        corporate, hedge = change_on(rig, percent)
        assert hedge == pytest.approx(on_hedge, rel=0.01) and corporate == pytest.approx(-hedge, rel=0.02)
    assert [rig.rows[each].marked.source for each in (A, TEN)] == [MarkSource.SPREAD_OVER_MARKET, MarkSource.OTHERS]


@pytest.mark.parametrize("track", ["", "market"], ids=["typed", "tracked"])
@pytest.mark.parametrize("source", SOURCES)
def test_the_book_stays_flat_while_the_market_is_too_poor_to_track(make_desk, source, track):
    rig = make_desk(track=track, **SOURCES[source])
    flat = pytest.approx(sum(profits(rig)), abs=50)
    rig.ten.quote(3.95, width_bp=12)
    rig.pass_time(2)
    assert sum(profits(rig)) == flat and rig.rows[TEN].marked.source is MarkSource.MARKET


def test_a_lost_feed_leaves_a_tracked_hedge_and_its_bond_at_their_last_marks(make_desk):
    rig = make_desk()
    change_on(rig, 3.95)
    before = profits(rig)
    for feed in rig.feeds[1:]:
        rig.cache.link_down(feed, "The connection was lost")
    rig.pass_time(1)
    assert profits(rig) == before and rig.rows[TEN].marked.source is MarkSource.LAST_TRACKED


def test_a_treasury_that_is_itself_quoted_by_spread_is_marked_at_its_market(make_desk):
    rig = make_desk(track="", **SOURCES["table"])
    rows = book(track="", over="UST").replace("4.005y,200,3.995y,200,", "+3,200,+2,200,UST")
    rig.do(LoadSheet(sheet(rows), confirmed=True))
    corporate, hedge = change_on(rig, 3.95)
    assert hedge < -2000 and corporate == pytest.approx(-hedge, rel=0.02)


def test_a_wider_spread_is_a_loss_and_with_no_market_the_mark_is_our_mid(make_desk):
    rig = make_desk(feeds=(), track="")
    before = profits(rig)[0]
    rig.do(EditCells((A,), "bid", "+115"))
    assert profits(rig)[0] - before == pytest.approx(-2015, rel=0.01)
    assert rig.rows[A].marked == (rig.rows[A].row.mid, MarkSource.SPREAD)


def test_a_hedge_that_leaves_the_blotter_no_longer_moves_the_table(make_desk):
    rig = make_desk(track="", **SOURCES["table"])
    before = profits(rig)[0]
    change_on(rig, 3.95)
    rig.do(RemoveBonds((TEN,)))
    assert float(rig.profits[A].unrealized) == pytest.approx(before, abs=100)
