from decimal import Decimal

import pytest

from twoway.simulator.listings import Listing


def fills(messages):
    return [(m[11], m[32], m[31]) for m in messages if m.get(150) == "F" and 17 in m.parties()]


def test_the_best_price_trades_first_and_then_the_oldest(firm):
    for own_id, price in (("old", 99), ("young", 99), ("best", "99.5")):
        firm.quote(own_id, "bid", price, 10)
    assert fills(firm.hit("bid", 25)) == [("best", "10", "99.5"), ("old", "10", "99"), ("young", "5", "99")]
    assert firm.venue.positions() == {firm.bond: 25}


@pytest.mark.parametrize(("size", "first"), [(5, "old"), (20, "young")])
def test_a_size_cut_keeps_its_place_and_a_rise_loses_it(firm, size, first):
    firm.quote("old", "offer", 101, 10)
    firm.quote("young", "offer", 101, 10)
    firm.quote("old", "offer", 101, size)
    assert fills(firm.hit("offer", 1)) == [(first, "1", "101")]


def test_all_or_none_is_filled_whole_or_skipped(firm):
    firm.quote("whole", "bid", 100, 20, (735, 1), (695, "A"))
    firm.quote("any", "bid", 99, 20)
    assert fills(firm.hit("bid", 10)) == [("any", "10", "99")]
    assert fills(firm.hit("bid", 20)) == [("whole", "20", "100")]


def test_dealers_meet_the_tiered_price(firm):
    firm.quote("tiered", "bid", 100, 20, (645, "98.5"))
    firm.quote("plain", "bid", 99, 5)
    assert fills(firm.hit("bid", 10, dealer=True)) == [("plain", "5", "99"), ("tiered", "5", "98.5")]
    assert fills(firm.hit("bid", 5, dealer=True, price=99)) == []
    assert fills(firm.hit("bid", 5, price=99)) == [("tiered", "5", "100")]


def test_the_firm_trades_with_itself_only_between_accounts(firm):
    firm.quote("bid", "bid", 100, 10)
    assert fills(firm.order("same", "offer", 99, 10)) == []
    assert len(fills(firm.order("other", "offer", 99, 10, (448, "FUND"), (452, 5)))) == 2


def test_a_crossing_amend_is_acknowledged_and_then_trades_at_the_resting_price(firm):
    firm.venue.post(firm.bond, "offer", 100, 4)
    firm.quote("q", "bid", 99, 10)
    ack, fill = firm.quote("q", "bid", 101, 10)
    assert (ack[297], fill[31], fill[151]) == ("0", "100", "6")


@pytest.mark.parametrize(
    ("price", "extra", "done", "rests"),
    [
        (100, [], 4, 6),
        (None, [], 4, 0),
        (100, [(59, 3)], 4, 0),
        (100, [(59, 4)], 0, 0),
        (100, [(18, "G"), (59, 4)], 0, 10),
    ],
    ids=["day", "market", "IOC", "FOK", "all-or-none ignores FOK"],
)
def test_what_becomes_of_an_order_that_outsizes_the_book(firm, price, extra, done, rests):
    firm.venue.post(firm.bond, "offer", 100, 4)
    firm.order("o", "bid", price, 10, *extra)
    assert firm.venue.positions().get(firm.bond, 0) == done
    assert firm.open_sizes().get("o", 0) == rests


@pytest.mark.parametrize(("model", "expected"), [("modern", 50), ("traditional", 75), ("cancel_on_fill", None)])
def test_the_quantity_model_decides_what_an_amend_leaves_open(make_firm, model, expected):
    firm = make_firm(quantity_model=model)
    firm.quote("q", "bid", 99, 100)
    firm.order("o", "offer", 101, 100)
    firm.hit("bid", 25)
    firm.hit("offer", 25)
    firm.quote("q", "bid", 98, 75)
    firm.replace("o", "o2", "offer", 102, 75)
    assert firm.open_sizes() == ({"q": expected, "o2": expected} if expected else {})


def test_notional_units_apply_to_orders_and_fills_but_not_to_quote_sizes(make_firm):
    firm = make_firm(quantity_unit="notional")
    assert firm.quote("q", "bid", 99, 50)[0][134] == "50"
    (fill,) = firm.hit("bid", 10)
    assert [fill[tag] for tag in (38, 32, 14, 151)] == ["50000", "10000", "10000", "40000"]
    assert firm.order("odd", "offer", 101, 2500)[0][103] == "13"
    firm.order("o", "offer", 101, 25_000)
    assert firm.open_sizes() == {"q": 40, "o": 25}


@pytest.mark.parametrize(
    ("id_source", "good", "bad"),
    [
        ("cusip", "037833100", "037833101"),
        ("isin", "US0378331005", "037833100"),
        ("figi", "BBG000BLNNH6", "BBG000BLNNH7"),
    ],
)
def test_any_identifier_with_a_valid_check_digit_trades(make_firm, id_source, good, bad):
    firm = make_firm(id_source=id_source)
    assert firm.order("a", "bid", 99, 1, security=good)[0][150] == "0"
    assert firm.order("b", "bid", 99, 1, security=bad)[0][103] == "1"


def test_a_listing_brings_a_price_band_and_denominations(firm, make_firm):
    firm = make_firm([Listing(firm.bond, Decimal(97), min_size=5, size_step=5)])
    assert firm.order("edge", "bid", 92, 5)[0][150] == "0"
    assert firm.order("far", "bid", "91.99", 5)[0][103] == "8"
    assert firm.order("odd", "bid", 97, 7)[0][103] == "13"


@pytest.mark.parametrize("state", ["halted", "closed"])
def test_a_shut_market_holds_and_takes_nothing(firm, state):
    firm.quote("q", "bid", 99, 10)
    firm.venue.set_state(state)
    assert [m[35] for m in firm.heard()] == ["h"]
    assert firm.order("o", "bid", 99, 10)[0][103] == "2"
    assert firm.open_sizes() == {}


def test_the_pre_open_takes_limit_orders_and_matches_them_at_the_open(firm):
    firm.venue.set_state("pre_open")
    firm.venue.post(firm.bond, "offer", 99, 10)
    assert fills(firm.order("limit", "bid", 100, 10)) == []
    assert firm.order("market", "bid", None, 10)[0][150] == "8"
    firm.venue.set_state("open")
    assert fills(firm.heard()) == [("limit", "10", "99")]


def test_a_replace_may_change_only_price_and_size_of_the_latest_id(firm):
    firm.order("o1", "bid", 99, 10)
    firm.replace("o1", "o2", "bid", 98, 10)
    refused = [
        firm.replace("o1", "stale", "bid", 97, 10),
        firm.replace("o2", "o1", "bid", 97, 10),
        firm.replace("o2", "side", "offer", 97, 10),
        firm.replace("o2", "time", "bid", 97, 10, (59, 3)),
        firm.replace("o2", "investor", "bid", 97, 10, (448, "FUND"), (452, 5)),
    ]
    assert [(m[150], m[103]) for (m,) in refused] == [("8", code) for code in ("5", "6", "99", "99", "99")]
    assert [(r.id, r.price) for r in firm.venue.resting()] == [("o2", 98)]


def test_cancel_all_locks_the_firm_out(firm):
    firm.quote("q", "bid", 99, 10)
    firm.send("Z", [(117, "z"), (298, 4)])
    assert firm.venue.locked_out
    assert firm.quote("again", "bid", 99, 10)[0][297] == "5"
    assert firm.open_sizes() == {}
