from datetime import date
from decimal import Decimal

import pytest

from twoway.simulator.crowd import Crowd
from twoway.simulator.listings import unquoted_listings

LISTINGS = unquoted_listings(date(2026, 10, 16))


@pytest.mark.parametrize(("bp_behind", "least", "most"), [(0, 1, 1), (12, 0.2, 0.8), (38, 0, 0)])
def test_an_answer_wins_only_by_beating_the_rivals(make_firm, bp_behind, least, most):
    firm = make_firm()
    firm.venue.add_listings(LISTINGS)
    firm.venue.connected("RQ")
    crowd, asked = Crowd(firm.venue), []
    for step in range(800):
        firm.wait(0.25)
        if step == 760:
            firm.venue.feeds_up.clear()
        crowd.act()
        for request in (message for message in firm.heard("RQ") if message[35] == "R"):
            listing = firm.venue.listings[request[48]]
            price = round(listing.price - listing.width * Decimal(bp_behind) / 20, 3)
            firm.quote(request[131], "bid", price, request[38], (131, request[131]), security=listing.id, feed="RQ")
            asked.append(request)
    assert len(asked) > 30 and least <= len(firm.venue.fills) / len(asked) <= most
    quoted = {(order.security, order.side) for order in firm.venue._market.theirs.values()}
    assert quoted == {(fill.order.security, side) for fill in firm.venue.fills for side in ("bid", "offer")}
    firm.wait(1860)
    crowd.act()
    assert not firm.venue._market.theirs


def test_a_bond_that_nobody_quotes_is_not_in_the_snapshot(make_firm):
    firm = make_firm(LISTINGS[:3])
    firm.venue.connected("MD")
    assert firm.heard("MD") == []
