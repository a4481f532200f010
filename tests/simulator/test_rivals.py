from collections import Counter
from datetime import date

import pytest

from twoway.simulator.crowd import Crowd
from twoway.simulator.listings import sample_listings


@pytest.mark.parametrize("seed", range(3))
def test_rivals_beat_tie_and_trail_the_sample(make_firm, seed):
    listings = sample_listings(date(2026, 10, 16))
    firm = make_firm(listings, seed=seed)
    crowd = Crowd(firm.venue)
    for listing in listings:
        firm.quote(listing.id, "bid", listing.price - listing.width / 2, 500, security=listing.id)
    for _ in range(300):
        firm.wait(0.1)
        crowd.act()
    standings = Counter()
    for ours in firm.venue.resting():
        book = firm.venue._market.books[ours.security].orders("bid")
        standings[ours.price.compare(max(order.price for order in book if not order.feed))] += 1
    assert min(standings[way] for way in (-1, 0, 1)) >= 3
