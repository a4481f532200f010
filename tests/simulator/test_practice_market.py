import argparse
import csv
import io
import itertools
import subprocess
import sys
import tomllib
from dataclasses import replace
from datetime import date, timedelta

import pytest
from stdnum import cusip

from twoway.simulator import command
from twoway.simulator.crowd import Crowd
from twoway.simulator.listings import sample_listings
from twoway.simulator.marketplace.settlement import yield_to_maturity
from twoway_resources.sample import sample_sheet

LISTINGS = sample_listings(date(2026, 10, 16))
STANDING = [bond for bond in LISTINGS if bond.product == "municipal" or bond.is_tips or not bond.coupon]
"""A fixed price in any other bond is traded through, in full, as the curve drifts."""
RUN_COMMAND = """
import argparse, sys
from twoway.simulator import command
parser = argparse.ArgumentParser()
command.add_arguments(parser)
sys.exit(command.run(parser.parse_args()))
"""


def let_run(firm, crowd, seconds):
    """The times at which the firm was filled."""
    times = []
    for step in range(seconds * 4):
        before = len(firm.venue.fills)
        firm.wait(0.25)
        crowd.act()
        if len(firm.venue.fills) > before:
            times.append(step / 4)
    return times


def quote_both_sides(firm, listing):
    for side, price in (("bid", listing.price - listing.width / 2), ("offer", listing.price + listing.width / 2)):
        (ack,) = firm.quote(f"{listing.id}-{side}", side, price, 50, security=listing.id)
        assert ack[297] == "0"


@pytest.mark.parametrize("today", [date(2026, 1, 1), date(2026, 12, 31), date(2028, 2, 29), date(2061, 7, 31)])
def test_the_sample_never_goes_stale(today):
    rows = list(csv.DictReader(io.StringIO(sample_sheet(today))))
    assert len({row["id"] for row in rows}) == 41
    for row, listing in zip(rows, sample_listings(today), strict=True):
        assert cusip.is_valid(listing.id)
        assert listing.dated < today < date.fromisoformat(row["call_date"] or row["maturity"]) - timedelta(60)
        assert listing.width > 0
        least, most = (1.5, 2.5) if listing.is_tips else (2.5, 6)
        assert least < yield_to_maturity(listing, listing.price, today + timedelta(1)) < most


def test_the_samples_treasury_yields_rise_with_maturity():
    nominal = (bond for bond in LISTINGS if bond.product == "government" and not bond.is_tips)
    treasuries = sorted(nominal, key=lambda bond: bond.maturity)
    yields = [yield_to_maturity(bond, bond.price, date(2026, 10, 17)) for bond in treasuries]
    assert yields == sorted(yields)


@pytest.mark.parametrize("seed", range(3))
def test_rivals_never_reach_the_samples_prices_moved_with_the_curve(make_firm, seed):
    firm = make_firm(LISTINGS, seed=seed)
    firm.venue.connected("RQ")
    let_run(firm, crowd := Crowd(firm.venue), 120)
    assert 8 <= len(firm.heard("RQ")) <= 17
    for listing in LISTINGS:
        quote_both_sides(firm, replace(listing, price=crowd.curve.fair_value(listing)))
    assert firm.venue.fills == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("quoted", [STANDING, LISTINGS[-1:], []], ids=["many rows", "one row", "their own bond"])
def test_a_newcomer_is_soon_filled_and_keeps_being_filled(make_firm, seed, quoted):
    firm = make_firm(LISTINGS, seed=seed)
    crowd = Crowd(firm.venue)
    for listing in quoted:
        quote_both_sides(firm, listing)
    if not quoted:
        firm.quote("own", "bid", 80, 100)
    times = let_run(firm, crowd, 45)
    assert max(later - earlier for earlier, later in itertools.pairwise([0, *times, 45])) < 8
    statuses = [m[39] for m in firm.heard()]
    assert statuses.count("1") > len(statuses) / 2


@pytest.mark.parametrize("seed", range(2))
def test_the_treasuries_markets_stay_tight_and_sizeable_around_one_moving_curve(make_firm, seed):
    firm = make_firm(LISTINGS, seed=seed)
    crowd, levels, settle = Crowd(firm.venue), [], date(2026, 10, 19)
    notes = [bond for bond in LISTINGS if bond.product == "government" and bond.coupon and not bond.is_tips]
    for _ in range(30):
        let_run(firm, crowd, 2)
        levels.append(crowd.curve.level)
        for note in notes:
            bid, offer = (next(iter(firm.venue._market.books[note.id].orders(side))) for side in ("bid", "offer"))
            high, low, first = (100 * float(yield_to_maturity(note, each.price, settle)) for each in (bid, offer, note))
            move = crowd.curve.move_at((note.maturity - settle).days / 365.25)
            assert min(bid.leaves, offer.leaves) >= 100 and 0 < high - low < 4.5
            assert (high + low) / 2 - first == pytest.approx(move, abs=0.5)
    assert max(levels) - min(levels) > 0.5


def test_a_seed_gives_the_same_market_each_time(make_firm):
    def market(seed):
        firm = make_firm(LISTINGS, seed=seed)
        firm.venue.connected("MD")
        let_run(firm, Crowd(firm.venue), 10)
        return list(firm.venue.outbox)

    assert market(1) == market(1) != market(2)


def test_the_security_list_comes_in_fragments_in_the_firms_identifiers(make_firm):
    fragments = make_firm(LISTINGS, id_source="isin").send("x", [(320, "all"), (559, 4)])
    assert [(m[393], m[146], m[48][:4]) for m in fragments] == [("41", "8", "US99")] * 5 + [("41", "1", "US99")]


@pytest.mark.parametrize("ending", ["stdin closes", "terminated"])
def test_the_command_prints_a_profile_that_connects_and_then_ends_cleanly(dial, ending):
    if ending == "terminated" and sys.platform == "win32":
        pytest.skip("Windows has no SIGTERM to catch")
    arguments = [sys.executable, "-c", RUN_COMMAND, "--until-stdin-closes", "--quantity-model", "traditional"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        profile = tomllib.loads("".join(itertools.takewhile("# end of profile\n".__ne__, process.stdout)))
        assert profile["venue"]["quantity_model"] == "traditional"
        client = dial(profile["sessions"]["md"]["port"], "MD")
        client.log_on()
        client.expect("W")
        if ending == "terminated":
            process.terminate()
        else:
            process.stdin.close()
        assert process.wait(10) == 0


def test_a_port_in_use_is_a_clear_error(server):
    arguments = [sys.executable, "-c", RUN_COMMAND, "--port", str(server.port)]
    result = subprocess.run(arguments, capture_output=True, text=True, timeout=30)
    assert (result.returncode, result.stdout) == (2, "")
    assert f"cannot listen on port {server.port}" in result.stderr


def test_a_port_out_of_range_is_refused(capsys):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    with pytest.raises(SystemExit):
        parser.parse_args(["--port", "70000"])
    assert "70000 is not a port" in capsys.readouterr().err


@pytest.mark.parametrize(("inside", "firms"), [(False, {"CUST", "ADVR", "RETL"}), (True, {"HAWK"})])
def test_one_customer_takes_only_generous_prices(make_firm, inside, firms):
    listing = next(bond for bond in STANDING if bond.product == "municipal")
    firm = make_firm(listings=[listing])
    crowd = Crowd(firm.venue)
    firm.quote("bid", "bid", listing.price - (0 if inside else listing.width), 500, security=listing.id)
    let_run(firm, crowd, 40)
    assert {fill.contra for fill in firm.venue.fills} == firms
