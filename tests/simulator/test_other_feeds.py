import pytest


def entries(messages):
    """Each MD entry as (action, type, price, size); a snapshot's have no action."""
    found = []
    for message in messages:
        values = [[value for tag, value in message.pairs if tag == wanted] for wanted in (279, 269, 270, 271)]
        found += zip(values[0] or [""] * len(values[1]), *values[1:], strict=True)
    return found


def test_top_of_book_is_a_snapshot_and_then_changes(firm):
    firm.venue.post(firm.bond, "bid", 99, 10)
    firm.quote("q", "bid", 99, 5)
    firm.venue.connected("MD")
    (snapshot,) = firm.heard("MD")
    assert (snapshot[35], entries([snapshot])) == ("W", [("", "0", "99", "15")])
    firm.venue.post(firm.bond, "bid", 98, 10)
    assert firm.heard("MD") == []
    firm.quote("q", "bid", 0, 0)
    (change,) = firm.heard("MD")
    assert (entries([change]), change[278]) == ([("1", "0", "99", "10")], snapshot[299])
    firm.hit("bid", 20)
    assert entries(firm.heard("MD")) == [
        ("0", "2", "99", "10"),
        ("0", "2", "98", "10"),
        ("2", "0", "0", "0"),
        ("0", "7", "99", "0"),
        ("0", "8", "98", "0"),
    ]


def test_an_increment_holds_at_most_ten_entries(firm):
    for price in range(90, 102):
        firm.venue.post(firm.bond, "bid", price, 1)
    firm.venue.connected("MD")
    firm.heard("MD")
    firm.hit("bid", 12)
    assert [m[268] for m in firm.heard("MD")] == ["10", "5"]


def test_depth_follows_each_order_and_says_whose_it_is(make_firm):
    firm = make_firm(quantity_unit="notional")
    firm.venue.connected("OB")
    firm.venue.withdraw(firm.venue.post(firm.bond, "offer", 101, 10, aon=True))
    firm.quote("q", "bid", 99, 5)
    firm.hit("bid", 2)
    firm.hit("bid", 3)
    assert [(m[28], m[25], m[44], m[27], m.get(104)) for m in firm.heard("OB")] == [
        ("N", "H", "101", "10000", "A"),
        ("C", "H", "0", "0", "A"),
        ("N", "L", "99", "5000", None),
        ("R", "L", "99", "3000", None),
        ("C", "L", "0", "0", None),
    ]


def test_a_request_hides_its_reserve_and_trades_with_the_answer_when_collection_ends(firm):
    firm.now += 0.5
    request_id = firm.venue.request(firm.bond, "buy", 10, reserve=101)
    (request,) = firm.heard("RQ")
    assert [request[tag] for tag in (54, 62, 126)] == ["1", "20261016-14:00:05.000", "20261016-14:00:30.000"]
    assert 44 not in request
    assert firm.quote("wrong", "bid", 100, 10, (131, request_id), feed="RQ")[0][297] == "5"
    assert firm.quote("a", "offer", 100, 10, (131, request_id), feed="RQ")[0][297] == "0"
    firm.wait(4)
    assert firm.heard("RQ") == []
    firm.wait(1)
    assert [(m[11], m[150], m[31]) for m in firm.heard("RQ")] == [("a", "F", "100")] * 2


@pytest.mark.parametrize("cancels", [False, True])
def test_a_losing_answer_is_cancelled_at_expiry_only_if_the_firm_asked_for_that(make_firm, cancels):
    firm = make_firm(cancels_answers=cancels)
    request_id = firm.venue.request(firm.bond, "sell", 10, reserve=100)
    firm.quote("a", "bid", 99, 10, (131, request_id), feed="RQ")
    firm.wait(30)
    assert [(m[117], m[297], m[132]) for m in firm.heard("RQ")] == ([("a-CANCEL", "1", "99")] if cancels else [])
    assert firm.open_sizes() == ({} if cancels else {"a": 10})
    assert firm.quote("late", "bid", 99, 10, (131, request_id), feed="RQ")[0][297] == "5"


def test_a_cancelled_request_is_sent_again_with_no_size(firm):
    firm.venue.cancel_request(firm.venue.request(firm.bond, "buy", 10))
    assert [m[38] for m in firm.heard("RQ")] == ["10", "0"]


def test_the_firms_own_request_is_staged_goes_live_under_another_order_id_and_expires(firm):
    firm.venue.post(firm.bond, "offer", 100, 4)
    (staged,) = firm.request("r", "bid", 99, 10)
    assert firm.request("r", "bid", 100, 12) == []
    firm.wait(5)
    live, fill = firm.heard("RQ")
    assert [(m[11], m[39], m[151]) for m in (staged, live, fill)] == [
        ("r", "A", "10"),
        ("r", "0", "12"),
        ("r", "1", "8"),
    ]
    assert staged[37] != live[37]
    firm.wait(25)
    assert [(m[150], m[39]) for m in firm.heard("RQ")] == [("0", "4"), ("4", "4")]


def test_a_request_cancelled_while_staged_never_reaches_the_book(firm):
    firm.request("r", "bid", 99, 10)
    assert [(m[150], m[38]) for m in firm.request("r", "bid", 0, 0)] == [("4", "0")]
    firm.wait(5)
    assert (firm.heard("RQ"), firm.open_sizes()) == ([], {})
