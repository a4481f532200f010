import pytest

both_ways = pytest.mark.parametrize("on", [False, True])


@both_ways
def test_a_rejected_amend_can_kill_the_quote(make_firm, on):
    firm = make_firm(rejected_amend_kills_quote=on)
    firm.quote("q", "bid", 99, 10)
    assert firm.quote("q", "bid", -1, 10)[0][297] == "5"
    assert firm.open_sizes() == ({} if on else {"q": 10})


@both_ways
def test_a_disconnect_cancels_everything_with_or_without_reports(make_firm, on):
    firm = make_firm(reports_after_disconnect=on)
    firm.quote("q", "bid", 99, 10)
    firm.order("o", "offer", 101, 10)
    firm.venue.disconnected("TR")
    assert [m[35] for m in firm.heard()] == (["AI", "8"] if on else [])
    assert firm.open_sizes() == {}


@pytest.mark.parametrize(("switch", "kind"), [("reports_after_halt", "AI"), ("cancel_all_on_halt", "Z")])
def test_a_halt_can_say_more_than_the_state(make_firm, switch, kind):
    firm = make_firm(**{switch: True})
    firm.quote("q", "bid", 99, 10)
    firm.venue.set_state("halted")
    assert [m[35] for m in firm.heard()] == ["h", kind]


@both_ways
def test_a_cancel_ack_names_the_order_or_the_request(make_firm, on):
    firm = make_firm(cancel_ack_uses_order_id=on)
    firm.order("o", "bid", 99, 10)
    (ack,) = firm.cancel("o", "c", "bid")
    assert (ack[11], ack.get(41)) == (("o", None) if on else ("c", "o"))


@both_ways
def test_a_pulled_quotes_id_can_come_back_with_a_suffix(make_firm, on):
    firm = make_firm(cancel_suffix=on)
    firm.quote("q", "bid", 99, 10)
    (ack,) = firm.quote("q", "bid", 0, 0)
    assert (ack[297], ack[117]) == ("1", "q-CANCEL" if on else "q")


@both_ways
def test_a_refused_cancel_can_come_as_35_9(make_firm, on):
    assert make_firm(refuse_with_35_9=on).cancel("unknown", "c", "bid")[0][35] == ("9" if on else "8")


@both_ways
def test_a_finished_quote_id_can_start_a_new_quote(make_firm, on):
    firm = make_firm(reuses_quote_ids=on)
    firm.quote("q", "bid", 99, 10)
    firm.hit("bid", 10)
    assert firm.quote("q", "bid", 0, 0)[0][297] == "5"
    firm.quote("q", "bid", 98, 10)
    assert firm.open_sizes() == ({"q": 10} if on else {})


@both_ways
def test_an_unfilled_order_can_get_a_ticket(make_firm, on):
    firm = make_firm(ticket_for_unfilled=on)
    firm.order("o", "bid", 99, 10)
    assert len(firm.cancel("o", "c", "bid")) == (2 if on else 1)


@both_ways
def test_a_total_no_higher_than_the_fills_is_rejected_or_ends_the_quote(make_firm, on):
    firm = make_firm(spent_total_cancels=on)
    firm.quote("q", "bid", 99, 50)
    firm.hit("bid", 20)
    assert firm.quote("q", "bid", 99, 20)[0][297] == ("1" if on else "5")
    assert firm.open_sizes() == ({} if on else {"q": 30})


@both_ways
def test_a_busted_fill_can_still_count_toward_the_total(make_firm, on):
    firm = make_firm(total_counts_busted_fills=on)
    firm.quote("q", "bid", 99, 50)
    firm.venue.bust(firm.hit("bid", 20)[0][17])
    firm.quote("q", "bid", 98, 50)
    assert firm.open_sizes() == {"q": 30 if on else 50}


@both_ways
def test_the_depth_feed_can_open_with_an_image(make_firm, on):
    firm = make_firm(opening_image=on)
    firm.venue.post(firm.bond, "bid", 99, 10)
    firm.venue.connected("OB")
    assert len(firm.heard("OB")) == (1 if on else 0)


@both_ways
def test_losing_rq_alone_can_cancel_its_answers(make_firm, on):
    firm = make_firm(rq_disconnect_cancels=on)
    firm.quote("tr", "bid", 99, 10)
    firm.quote("rq", "bid", 99, 10, feed="RQ")
    firm.venue.disconnected("RQ")
    assert set(firm.open_sizes()) == ({"tr"} if on else {"tr", "rq"})


@pytest.mark.parametrize(("how", "kind"), [("venue", "8"), ("9", "9"), ("j", "j"), ("3", "3")])
def test_one_message_can_be_refused_to_order(firm, how, kind):
    firm.order("o", "bid", 99, 10)
    firm.venue.refuse_next("G", text="No", how=how)
    assert [(m[35], m[58]) for m in firm.replace("o", "o2", "bid", 98, 20)] == [(kind, "No")]
    assert firm.open_sizes() == {"o": 10}
    assert firm.replace("o", "o3", "bid", 98, 20)[0][150] == "5"


def test_a_misspelt_setting_names_the_choices(make_firm):
    with pytest.raises(ValueError, match="modern, traditional, cancel_on_fill"):
        make_firm(quantity_model="Modern")
