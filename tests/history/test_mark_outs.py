"""What each fill was worth, as the engine notes it and the journal keeps it."""

import contextlib
from datetime import date
from decimal import Decimal

import pytest
from msgspec.structs import replace

from support.builders import A, B, order
from support.masters import store_all
from support.treasuries import TEN, Rival, book, treasury_table
from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.bonds.security import Security
from twoway.domain.history.context import Unknown, state_key
from twoway.domain.history.period import ALL_DAYS
from twoway.domain.history.totals import Grouping, TradeTotals
from twoway.domain.history.worth import net_of_move
from twoway.domain.rules.rule import parse_rule
from twoway.domain.terms import Feed, Side
from twoway.history.reading import read_trades
from twoway.journal.reader import JournalReader
from twoway.protocol.commands import Arm, BookTrade, EditCells, PlaceOrder, PullAll, RemoveBonds
from twoway.protocol.curves import SetCurveStaleTime
from twoway.protocol.rules import SetRules

FEEDS = ("tr", "md", "ob", "dc")
SHEET = f"""\
id,product,coupon,maturity,reference,bid,bid_size,offer,offer_size,book
{A},corporate,5,2036-03-03,100,100,100,100.6,100,Credit
{B},corporate,5,2036-03-03,100,100,100,100.6,100,Other
"""
GAINS = ("edge", "markout_1m", "markout_5m", "markout_30m")


class Others:
    """A rival's market in one bond, by price."""

    def __init__(self, rig, bid, offer, security=A):
        self._rig, self._security, self._orders = rig, security, []
        self.quote(bid, offer)

    def quote(self, bid, offer):
        venue = self._rig.venue
        for each in self._orders:
            venue.withdraw(each)
        sides = (("bid", bid), ("offer", offer))
        self._orders = [venue.post(self._security, side, price, 50) for side, price in sides if price]
        self._rig.settle()


def hit(rig, side="bid", size=20, security=A):
    rig.trade(security, side, size)
    rig.settle()


def skip(rig, seconds):
    rig.settle()
    rig.wait(seconds)
    rig.settle()


def gains(rig):
    return [tuple(fill[name] for name in GAINS) for fill in rig.export("fills")]


def valued(rig):
    rig.journal.commit_and_wait(5)
    with contextlib.closing(JournalReader(rig.folder)) as reader:
        return read_trades(reader, rig.profile, ALL_DAYS)


def causes(rig):
    return [valued(rig)[-1].why_unknown(measure) for measure in range(4)]


@pytest.fixture
def rig(make_rig):
    rig = make_rig(SHEET, feeds=FEEDS)
    rig.others = Others(rig, "99.8", "100.8")
    rig.go_live()
    return rig


def test_a_fill_has_its_yield_its_edge_and_a_mark_out_at_each_time(rig):
    hit(rig)
    assert gains(rig) == [("60", "", "", "")]
    for seconds, bid, offer in ((60, "99.5", "100.7"), (240, "99", "100.7"), (1500, "98.3", "100.7")):
        rig.others.quote(bid, offer)
        skip(rig, seconds - 1)
        assert "" in gains(rig)[0]
        skip(rig, 1)
    assert gains(rig) == [("60", "20", "-30", "-100")]
    (fill,) = rig.export("fills")
    assert (fill["yield"], fill["face"], fill["book"], fill["venue_mpid"]) == ("5", "20000", "Credit", "OYLD")


def test_a_sale_gains_when_the_mid_falls(rig):
    hit(rig, "offer")
    rig.others.quote("99", "100.8")
    skip(rig, 60)
    assert gains(rig) == [("60", "140", "", "")]


def test_our_own_prices_and_our_reaction_move_no_mid(rig):
    hit(rig)
    rig.do(EditCells((A,), "bid", "100.5"))
    assert rig.resting(A, "bid") == [(80, "100.5")]
    skip(rig, 60)
    assert gains(rig) == [("60", "60", "", "")]


@pytest.mark.parametrize("size", [20, 100])
def test_a_market_that_our_own_price_hides_is_unknown(make_rig, size):
    rig = make_rig(SHEET, feeds=("tr", "md"))
    Others(rig, "99.8", "100.5")
    rig.go_live()
    hit(rig, size=size)
    assert (gains(rig)[0][0], causes(rig)[0]) == ("", Unknown.NO_MARKET)


@pytest.mark.parametrize("feeds", [("tr", "md"), ("tr", "ob"), FEEDS], ids="+".join)
@pytest.mark.parametrize("stream_as", ["quotes", "orders"])
@pytest.mark.parametrize("event", ["amend", "pull", "restart", "amend and restart"])
def test_our_own_market_is_no_mid_while_the_venue_has_yet_to_hear_from_us(make_rig, feeds, stream_as, event):
    rig = make_rig(SHEET, feeds=feeds, venue=f'stream_as = "{stream_as}"')
    rig.go_live()
    hit(rig)
    skip(rig, 59)
    moves = EditCells((A,), "bid", "99.9"), EditCells((A,), "offer", "100.7")
    if event == "amend and restart":
        rig.do(*moves)
    if "restart" in event:
        rig.restart()
        # The venue has yet to notice that the old trading link is gone, so its snapshots have our prices.
        rig.linked = True
        for feed in rig.feeds:
            if feed is not Feed.TR:
                rig.venue.disconnected(feed.name)
                rig.venue.connected(feed.name)
            rig.listener(feed).link_up(feed)
        rig.tell(Feed.TR, "0", [])
        rig.hear()
    else:
        rig.ask(*moves if event == "amend" else [PullAll()])
    rig.wait(1)
    assert rig.resting(A, "bid") and rig.resting(A, "offer")
    assert gains(rig) == [("", "", "", "")] and causes(rig)[:2] == [Unknown.NO_MARKET] * 2


def test_a_move_that_leaves_no_sane_price_is_unknown():
    strip = Bond(A, "", Product.GOVERNMENT, Decimal(0), date(2126, 3, 3))
    assert net_of_move(strip, Decimal(50), 50, date(2026, 3, 3)).why is Unknown.NO_BENCHMARK


def test_an_order_is_judged_by_the_market_that_it_took_though_the_market_data_comes_before_its_fill(rig):
    rig.others.quote("99.8", "100.4")
    rig.venue.post(A, "offer", "100.55", 50)
    rig.settle()
    rig.ask(PlaceOrder(order(50, "100.4"), confirmed=True))
    rig.deliver()
    market_first = sorted(rig.collect(), key=lambda message: message[0].name not in ("MD", "OB"))
    rig.inbound.clear()
    for message in market_first:
        rig.tell(*message)
    assert gains(rig)[0][0] == "-150"


def test_a_correction_and_a_bust_are_followed_also_after_a_restart(rig):
    hit(rig)
    skip(rig, 60)
    rig.restart()
    rig.log_on()
    rig.venue.correct(exec_id := rig.venue.fills[0].exec_id, size=10, price="100.1")
    rig.settle()
    skip(rig, 240)
    assert gains(rig) == [("20", "20", "20", "")]
    assert float(rig.export("fills")[0]["yield"]) == pytest.approx(4.987, abs=0.001)
    rig.venue.bust(exec_id)
    rig.settle()
    assert gains(rig) == [("", "", "", "")]


def test_a_time_at_which_the_desk_was_closed_stays_unknown(rig):
    hit(rig)
    rig.clock.now += 100
    rig.restart()
    rig.log_on()
    rig.settle()
    skip(rig, 200)
    assert gains(rig) == [("60", "", "60", "")]
    assert causes(rig)[1] is Unknown.NOT_RUNNING


def test_a_fill_that_is_heard_late_has_no_edge_and_only_the_mark_outs_still_to_come(rig):
    rig.drop()
    rig.trade(A, "bid", 20)
    rig.wait(100)
    rig.log_on()
    rig.settle()
    skip(rig, 200)
    assert gains(rig) == [("", "", "60", "")]
    assert causes(rig)[:2] == [Unknown.HEARD_LATE] * 2


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rig: rig.others.quote("99.8", None), Unknown.NO_MARKET),
        (lambda rig: rig.others.quote("94", "100.8"), Unknown.NO_MARKET),
        (lambda rig: rig.drop(), Unknown.STALE),
        (lambda rig: (rig.venue.set_state("halted"), rig.settle()), Unknown.NOT_OPEN),
    ],
)
def test_without_a_market_to_trust_a_mark_out_is_unknown_for_good(rig, spoil, cause):
    hit(rig)
    spoil(rig)
    skip(rig, 60)
    assert (gains(rig), causes(rig)[1]) == ([("60", "", "", "")], cause)


def test_a_wrong_clock_on_the_desk_moves_no_mark_out(rig):
    hit(rig)
    rig.set_clock(600)
    assert gains(rig) == [("60", "", "", "")]
    skip(rig, 60)
    assert gains(rig) == [("60", "60", "", "")]


def test_a_bond_that_leaves_the_blotter_is_still_marked_out(rig):
    hit(rig)
    rig.do(RemoveBonds((A,)))
    skip(rig, 2)
    assert A not in rig.rows
    rig.others.quote("99", "100")
    skip(rig, 58)
    (fill,) = rig.export("fills")
    assert (fill["markout_1m"], fill["book"], fill["yield"]) == ("-100", "Credit", "5")


def test_a_voice_trade_has_a_yield_and_no_guess_at_its_market(rig):
    rig.do(BookTrade(A, Side.BUY, 10, Decimal(100), "By phone", contra="BANK"))
    skip(rig, 60)
    (fill,) = rig.export("fills")
    assert (fill["yield"], fill["venue_mpid"], causes(rig)) == ("5", "", [Unknown.BY_HAND] * 4)


@pytest.mark.parametrize("track", ["market", ""])
def test_the_benchmarks_move_at_other_peoples_prices_is_taken_off(make_rig, track):
    rig = make_rig(book(track=track), feeds=FEEDS)
    note, bond = (Rival(lambda run: run(rig.venue), security) for security in (TEN, A))
    note.quote(4)
    bond.quote(5, 20)
    rig.pass_time(1)
    rig.go_live(A)
    hit(rig)
    rig.do(EditCells((A,), "bid", ""), EditCells((A,), "offer", ""))
    note.quote(4.05)
    bond.quote(5.05, 20)
    skip(rig, 60)
    bond.quote(5.15, 20)
    skip(rig, 240)
    edge, minute, five, _ = gains(rig)[0]
    assert float(edge) == pytest.approx(79, abs=2) and float(minute) == pytest.approx(float(edge), abs=0.5)
    assert float(five) == pytest.approx(float(edge) - 155, abs=2)
    assert float(rig.export("fills")[0]["spread"]) == pytest.approx(105, abs=0.05)
    note.withdraw("bid")
    skip(rig, 1500)
    assert causes(rig)[3] is Unknown.NO_BENCHMARK


def test_a_rules_fill_off_the_blotter_is_marked_out_over_the_rules_curve_until_that_is_stale(make_rig):
    rig = make_rig("", feeds=(*FEEDS, "rq"))
    bond = Bond(A, "ACME 5", Product.CORPORATE, Decimal(5), date(2036, 3, 3))
    store_all(rig.folder, "master.csv", [Security(bond, True, Decimal(100))])
    cells = {"name": "All", "match": "acme", "benchmark": "UST", "bid": "+100", "max_size": "50", "daily_size": "99"}
    rig.do(treasury_table(), SetRules((parse_rule(cells),)), Arm(confirmed=True))
    others = Others(rig, "99.8", "100.8")
    rig.venue.request(A, "sell", 20, reserve="99.9")
    rig.pass_time(6)
    assert gains(rig) == [("60", "", "", "")]
    rig.do(treasury_table(ten="4.1"), SetCurveStaleTime("UST", 900))
    others.quote("99", "100")
    rig.wait(valued(rig)[0].context.at + 60 - rig.clock.now)
    assert float(gains(rig)[0][1]) == pytest.approx(-100 + 155, abs=2)
    skip(rig, 240)
    skip(rig, 1500)
    assert causes(rig)[1:] == [None, None, Unknown.NO_BENCHMARK]


def test_totals_count_what_is_known_leave_out_busts_and_put_the_worst_first(rig):
    hit(rig)
    hit(rig, security=B)
    rig.venue.trade(A, "offer", 10, dealer=True)
    hit(rig, size=5)
    rig.venue.bust(rig.venue.fills[-1].exec_id)
    rig.others.quote("98", "100.8")
    skip(rig, 60)
    by_firm, by_book = TradeTotals(Grouping.CONTRA), TradeTotals(Grouping.BOOK)
    for each in valued(rig):
        by_firm.add(each)
        by_book.add(each)
    firms = [(each.fills, each.gains[1].fills, each.gains[1].total) for each in by_firm.worst_first()]
    assert firms == [(2, 1, -120), (1, 1, 120)]
    assert [(each.name, each.gains[0].total) for each in by_book.worst_first()] == [("Credit", 90), ("Other", None)]


def test_a_context_from_a_later_version_is_neither_misread_nor_overwritten(rig):
    hit(rig)
    context = valued(rig)[0].context
    rig.journal.put("state", state_key(context.key), later := replace(context, format=2))
    rig.restart()
    assert gains(rig) == [("", "", "", "")]
    assert rig.data.reader.state(state_key(context.key), type(context), None) == later
