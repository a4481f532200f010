"""Practice mode's book against the simulator's crowd, with the clock turned by hand."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import partial
from unittest.mock import patch

import pytest

from support import rig as rig_module
from support.builders import sheet
from support.rig import Rig, only_as_quotes
from twoway.domain.bonds.bond import Product
from twoway.domain.terms import Side, Status
from twoway.protocol.commands import BookTrade, LoadSheet, Send
from twoway.simulator.crowd import Crowd
from twoway.simulator.listings import sample_listings
from twoway.tools.practice_book import bonds_with_history, practice_commands
from twoway_resources.sample import sample_sheet

pytestmark = only_as_quotes


def hear_all_at_once(rig):
    """The rig lets the desk think after each message, which would take minutes for a market this busy."""
    with patch.object(rig, "think"):
        Rig.hear(rig)
    rig.think()


@pytest.fixture
def open_practice(make_rig, monkeypatch):
    def start(today, earlier=None):
        monkeypatch.setattr(
            rig_module, "MONDAY", datetime(today.year, today.month, today.day, 15, tzinfo=UTC).timestamp()
        )
        rig = make_rig("", feeds=("tr", "md", "ob"), listings=sample_listings(today))
        monkeypatch.setattr(rig, "hear", partial(hear_all_at_once, rig))
        if earlier:
            rig.do(*earlier)
            rig.restart()
            rig.log_on()
        rig.do(*practice_commands(today, bonds_with_history(rig.folder)))
        crowd = Crowd(rig.venue)
        rig.pass_time(1)
        return rig, crowd

    return start


def send_all(rig):
    rig.do(Send(tuple(rig.rows)))
    for question in rig.questions:
        rig.do(question.command)


def assert_all_is_live_around_fair_value(rig, crowd):
    assert not any(view.bid.reason or view.offer.reason for view in rig.rows.values())
    assert (rig.summary.live, [alert.text for alert in rig.alerts]) == (82, [])
    for security, view in rig.rows.items():
        listing = rig.venue.listings[security]
        assert abs(view.row.mid - crowd.curve.fair_value(listing)) < listing.width / 4, security


@pytest.mark.parametrize("today", [date(2026, 12, 31), date(2028, 2, 29), date(2061, 1, 1)])
def test_the_whole_sample_goes_live_on_any_day(open_practice, today):
    rig, crowd = open_practice(today)
    send_all(rig)
    assert_all_is_live_around_fair_value(rig, crowd)
    assert all(view.cash_factor for view in rig.rows.values())


@pytest.mark.parametrize("left_by", ["this version", "a sample in prices"])
def test_it_does_so_over_what_an_earlier_start_left(open_practice, left_by):
    today = date(2026, 3, 2)
    then = today - timedelta(368)
    in_prices = [LoadSheet(sheet(sample_sheet(then)), confirmed=True)]
    rig, crowd = open_practice(today, earlier=practice_commands(then) if left_by == "this version" else in_prices)
    rig.alerts.clear()
    send_all(rig)
    assert_all_is_live_around_fair_value(rig, crowd)


def test_it_starts_with_positions_to_hedge_and_a_later_start_leaves_them_as_they_stand(open_practice):
    today, held = date(2026, 3, 2), "994992AA3"
    rig, _ = open_practice(today)
    views = [rig.rows[security] for security in rig.held()]
    assert all(view.row.book and view.row.purchase_date < today and view.inventory.cost for view in views)
    assert (rig.rows[held].row.offer.size, sum(view.bid.leaned is not None for view in views)) == (150, 2)
    rig.do(BookTrade(held, Side.SELL, 50, Decimal(100), "By voice"))
    before = rig.held()
    rig.wait(86400)
    rig.do(*practice_commands(today + timedelta(1), bonds_with_history(rig.folder)))
    assert (rig.held(), rig.rows[held].row.offer.size, rig.said("stale position")) == (before, 100, [])


def test_corporates_follow_the_treasuries_and_municipals_stay_on_their_scale(open_practice):
    rig, crowd = open_practice(date(2026, 3, 2))
    send_all(rig)
    before = {security: view.pricer.mid_yield(view.row) for security, view in rig.rows.items()}
    for _ in range(600):
        crowd.act()
        rig.pass_time(0.5)
        if abs(crowd.curve.level) > 1.2:
            break
    assert abs(crowd.curve.level) > 1.2
    for security, view in rig.rows.items():
        bond = view.row.bond
        follows = bond.product is not Product.MUNICIPAL and bond.coupon and not bond.is_tips
        move = crowd.curve.move_at((bond.maturity - view.settlement).days / 365.25) if follows else 0
        assert (view.pricer.mid_yield(view.row) - before[security]) * 100 == pytest.approx(move, abs=0.6), security
        assert {view.bid.status, view.offer.status} <= {Status.LIVE, Status.PART_FILLED, Status.FILLED}
    assert rig.trades and not rig.alerts
