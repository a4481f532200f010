"""Shuffles the races and the venue's faults against the simulated venue, and holds the promise at every step:

the screen never shows less risk than the venue holds, the venue holds nothing after Kill, and no fill is lost or
counted twice without an alarm. Resume sends what it promised, the timer is never late, and nothing is wanted on a
stale benchmark. The live link makes no side live, and its prices do not outlast its silence.
"""

import itertools
import os
import shutil
import tempfile
from collections import Counter
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from support.builders import A, B, C, order, terms
from support.linked import queue, rows_of
from support.rig import Rig
from twoway.domain.orders.lines import Purpose
from twoway.domain.orders.order import TimeInForce
from twoway.domain.orders.reports import Skipped
from twoway.domain.terms import Feed, Side
from twoway.engine.inbound.acks import MISMATCH
from twoway.protocol import commands
from twoway.protocol.live_link import ArmLiveLink, DisarmLiveLink

ROWS = f"""\
id,reference,bid,bid_size,offer,offer_size,tier_bid,tick,rfo,after_fill,coupon,maturity,benchmark
{A},100,99.9,30,100.1,30,,0.1,yes,,4,2036-02-15,
{B},100,99.5,20,100.5,20,99,0.1,yes,refill 50,4,2031-02-15,
{C},100,+105,20,,,,0.1,no,,5,2036-02-15,{A}
"""
STALE_SECONDS = 6
SWITCHES = (
    "rejected_amend_kills_quote",
    "reports_after_disconnect",
    "reports_after_halt",
    "cancel_all_on_halt",
    "cancel_ack_uses_order_id",
    "cancel_suffix",
    "refuse_with_35_9",
    "reuses_quote_ids",
    "ticket_for_unfilled",
    "spent_total_cancels",
    "cancels_answers",
    "total_counts_busted_fills",
    "rq_disconnect_cancels",
    "echoes_both_sides",
    "requires_both_sides",
    "bare_summons",
    "says_why_gone",
)
READABLE_FAULTS = [{54: "5"}, {54: None}, {31: None}, {31: "1e999999"}, {31: ("99", "98")}, {48: None, 55: None}]
FATAL_FAULTS = [{17: ""}, {32: None}, {32: ("5", "6")}, {32: "1e999999"}, {150: None}, {452: None}]
FAULTS = [
    "venue_refuses_everything_for_a_second",
    "venue_sends_35_z",
    "venue_replays_a_notice",
    "an_order_is_acknowledged_under_another_id",
    "a_fill_is_spoiled_or_lost",
    "a_summons_comes",
    "the_workstations_clock_is_set",
    "kill_is_pressed",
]
OUT_AND_BACK_IN = [
    "resume_sends_what_it_promised",
    "all_goes_back_to_normal",
    "every_row_is_sent",
    "the_timer_comes_due",
]
LIVE_LINK = [
    "the_link_gives_a_new_level",
    "the_link_gives_a_new_level",
    "the_link_repeats_itself_or_errs",
    "the_link_pulls_past_its_own_write",
    "the_link_falls_silent_and_the_trader_sends",
]
bonds = st.sampled_from([A, A, A, B])
sides = st.sampled_from(list(Side))
sizes = st.sampled_from([5, 10, 20, 30, 40])
some = st.integers(1, 3)


class Promise(RuleBasedStateMachine):
    def __init__(self, model):
        super().__init__()
        self.model, self.folder, self.rig = model, Path(tempfile.mkdtemp()), None
        self.amended_a_fill = self.spoiled_a_fill = self.lost_a_fill = self.was_warned = self.said_no = False
        self.link_level, self.written_at, self.serials = None, 0, itertools.count(1)

    @initialize(
        switches=st.fixed_dictionaries(dict.fromkeys(SWITCHES, st.booleans())),
        stream_as=st.sampled_from(["quotes", "orders"]),
        unit=st.sampled_from(["bonds", "notional"]),
        feeds=st.sampled_from([("tr",), ("tr", "dc"), ("tr", "rq", "md", "ob")]),
    )
    def open(self, switches, stream_as, unit, feeds):
        venue = f'stream_as = "{stream_as}"'
        switches |= {"quantity_model": self.model, "quantity_unit": unit}
        limits = f"benchmark_seconds = {STALE_SECONDS}\n[link]\nstale_seconds = {STALE_SECONDS}"
        self.rig = Rig(self.folder, ROWS, feeds=feeds, venue=venue, limits=limits, **switches)
        self.rig.go_live()
        self.vouched_at, self.pulled = self.rig.clock.now, set()

    def wanted(self):
        return {
            (line.security, line.side): line.wanted
            for line in self.rig.desk.exposure.active()
            if line.wanted and line.purpose is Purpose.QUOTE
        }

    def vouch(self, bond):
        if bond == A:
            self.vouched_at = self.rig.clock.now

    @rule(bond=bonds)
    def send(self, bond):
        self.rig.ask(commands.Unlock(confirmed=True), commands.Send((bond,)))
        self.pulled.discard(bond)
        self.vouch(bond)

    @rule(bond=bonds, ticks=st.sampled_from([-3, -1, 1, 3]))
    def nudge(self, bond, ticks):
        self.rig.ask(commands.Nudge((bond,), ticks))
        # A stale row that is moved is the trader's, even if it is moved back.
        self.link_level = None if bond == B else self.link_level
        self.vouch(bond)

    @rule(bond=bonds, column=st.sampled_from(["bid_size", "offer_size"]), size=sizes)
    def resize(self, bond, column, size):
        self.rig.ask(commands.EditCells((bond,), column, str(size)))

    @rule(data=st.data())
    def the_live_link_is_used(self, data):
        step = data.draw(st.sampled_from(LIVE_LINK))
        getattr(self, step)(self.rig, lambda *choices: data.draw(st.sampled_from(choices)))

    def write(self, bid, size):
        """A write makes no side live, and one that repeats a size adds no bonds."""
        rig = self.rig
        before, full_size = self.wanted(), rig.desk.blotter.rows[B].offer.full_size
        results = queue(rig, rows_of(f"id,bid,offer_size\n{B},{bid},{size}"))
        rig.think()
        # A result waits for a price that is queued, and the rig's clock stands still.
        if not results or results[0].taken:
            self.written_at = rig.clock.now
        after = self.wanted()
        assert after.keys() <= before.keys()
        if size == full_size and (offer := (B, Side.SELL)) in after:
            assert after[offer].size <= before[offer].size

    def the_link_gives_a_new_level(self, rig, pick):
        """No one else gives such a level, so wherever it is wanted it is the link's."""
        rig.ask(ArmLiveLink(confirmed=True))
        self.link_level = Decimal("99.4") + Decimal(next(self.serials)) / 10_000
        self.write(self.link_level, pick(20, 20, 5, 40))

    def the_link_repeats_itself_or_errs(self, rig, pick):
        self.write(pick(self.link_level or "", "50", "#N/A", "0", ""), pick(20, 0, 40))

    def the_link_pulls_past_its_own_write(self, rig, pick):
        queue(rig, rows_of(f"id,offer,offer_size\n{B},100.6,30"))
        queue(rig, pick(commands.Pull((B,)), commands.PullAll()))
        rig.think()
        self.written_at = rig.clock.now if rig.summary.live_link.armed else self.written_at
        assert B not in {security for security, _ in self.wanted()}

    def the_link_falls_silent_and_the_trader_sends(self, rig, pick):
        rig.ask(*pick((), (DisarmLiveLink(),), (commands.EditCells((B,), "bid", "99.3"),)))
        rig.wait(STALE_SECONDS + 1)
        rig.ask(*pick((), (commands.Undo(),)), pick(commands.Restore(confirmed=True), commands.Send((B,))))

    @invariant()
    def nothing_is_wanted_on_a_silent_live_link(self):
        if (bid := self.wanted().get((B, Side.BUY))) and bid.price == self.link_level:
            assert self.rig.clock.now - self.written_at <= STALE_SECONDS + 0.5

    @rule(bond=bonds, aon=st.sampled_from(["yes", "no"]))
    def set_all_or_none(self, bond, aon):
        self.rig.ask(commands.EditCells((bond,), "aon", aon))

    @rule(
        command=st.sampled_from(
            [commands.Pull((A,)), commands.PullAll(), commands.Restore(confirmed=True), commands.Undo()]
        )
    )
    def pull_or_restore(self, command):
        self.rig.ask(command)
        if isinstance(command, commands.Pull):
            self.pulled.add(A)

    @rule(data=st.data())
    def out_or_back_in(self, data):
        step = data.draw(st.sampled_from(OUT_AND_BACK_IN))
        getattr(self, step)(self.rig, lambda *choices: data.draw(st.sampled_from(choices)))

    def resume_sends_what_it_promised(self, rig, pick):
        rig.ask(commands.PullAll())
        rig.settle()
        rig.questions.clear()
        rig.ask(pick(commands.Restore(), commands.Restore(wider_bp=5, size_percent=50)))
        if rig.questions:
            agreed = rig.questions.pop().command
            promised = {(name, side): terms for name, side, terms in agreed.listed if name in rig.rows}
            rig.ask(agreed)
            assert self.wanted() == promised

    def all_goes_back_to_normal(self, rig, pick):
        before = self.wanted()
        rig.ask(commands.BackToNormal())
        assert self.wanted().keys() <= before.keys() and not rig.summary.cautious

    def every_row_is_sent(self, rig, pick):
        rig.ask(commands.Send((A, B, C), confirmed=True))
        self.pulled.clear()

    def the_timer_comes_due(self, rig, pick):
        seconds = pick(0.5, 2.5)
        rig.set_clock(0)
        rig.ask(commands.PullAt(datetime.fromtimestamp(rig.clock.now + seconds, UTC)))
        rig.set_clock(pick(0, -3600))
        rig.wait(seconds + 0.01)
        assert (self.wanted(), rig.summary.timer, rig.summary.armed) == ({}, None, False)

    @invariant()
    def nothing_is_wanted_on_a_stale_benchmark_or_after_a_pull(self):
        bonds = {security for security, _ in self.wanted()}
        assert C not in bonds or self.rig.clock.now - self.vouched_at <= STALE_SECONDS + 0.5
        assert not bonds & self.pulled

    @rule(bond=bonds, side=sides, size=sizes, tif=st.sampled_from([TimeInForce.DAY, TimeInForce.DAY, TimeInForce.IOC]))
    def place(self, bond, side, size, tif):
        self.rig.ask(commands.PlaceOrder(order(size, "99.8" if side is Side.BUY else "100.2", side, bond, tif)))

    @precondition(lambda self: self.rig.orders)
    @rule(size=st.none() | sizes, by=st.sampled_from([0, 1]))
    def amend_or_cancel(self, size, by):
        view = self.rig.order
        price = view.order.terms.price - Decimal("0.01") * by * view.order.side.sign
        self.rig.ask(commands.AmendOrder(view.id, terms(size, price)) if size else commands.CancelOrders((view.id,)))

    @precondition(lambda self: Feed.RQ in self.rig.feeds)
    @rule(bond=bonds, side=st.sampled_from(["buy", "sell"]), size=sizes)
    def a_request_comes_while_armed(self, bond, side, size):
        self.rig.ask(commands.Arm(confirmed=True))
        self.rig.venue.request(bond, side, size, collect=2, firm=2)

    @rule(count=some)
    def venue_reads(self, count):
        self.rig.deliver(count)

    @rule(count=some)
    def desk_reads(self, count):
        self.rig.hear(count)

    @rule()
    def all_arrives(self):
        self.rig.settle()

    @rule(bond=bonds, side=st.sampled_from(["bid", "offer"]), size=sizes)
    def customer_trades(self, bond, side, size):
        self.rig.venue.trade(bond, side, size)

    @rule(how=st.sampled_from(["venue", "9", "j", "3"]))
    def venue_refuses(self, how):
        if self.rig.outbound:
            self.rig.venue.refuse_next(dict(self.rig.outbound[0][1])[35], text="Rate limit exceeded", how=how)
            self.rig.deliver(1)

    # The faults share one rule, or they would crowd out the races.
    @rule(data=st.data())
    def something_misbehaves(self, data):
        fault = data.draw(st.sampled_from(FAULTS))
        getattr(self, fault)(self.rig, lambda *choices: data.draw(st.sampled_from(choices)))

    def venue_refuses_everything_for_a_second(self, rig, pick):
        # Words that we do not know are believed once they have lasted for seconds, so they come only once.
        text = "Rate limit exceeded" if self.said_no else pick("Rate limit exceeded", "No")
        self.said_no |= text == "No"
        rig.venue.throttle(1, text=text, how=pick("venue", "j"))

    def venue_sends_35_z(self, rig, pick):
        rig.venue.cancel_bond(A) if pick(True, False) else rig.venue.cancel_all()

    def venue_replays_a_notice(self, rig, pick):
        rig.venue.replay_notice(pick(None, "halted", "open"))

    def an_order_is_acknowledged_under_another_id(self, rig, pick):
        rig.settle()
        rig.ask(commands.PlaceOrder(order(pick(5, 40), "98", Side.BUY, A)))
        if rig.outbound and dict(rig.outbound[0][1])[35] == "D":
            rig.venue.misname_next_order()
            rig.deliver(1)

    def a_fill_is_spoiled_or_lost(self, rig, pick):
        venue, bond, changes = rig.venue, pick(A, B), pick(*READABLE_FAULTS, *FATAL_FAULTS, None, None)
        offered = any((each.security, each.side, each.aon) == (bond, "offer", False) for each in venue.resting())
        if offered and venue.state == "open":
            self.spoiled_a_fill |= changes in FATAL_FAULTS
            self.lost_a_fill |= changes is None
            venue.lose_next_fill() if changes is None else venue.spoil_next_fill(changes)
            venue.trade(bond, "offer", pick(5, 40))

    def a_summons_comes(self, rig, pick):
        if Feed.RQ in rig.feeds:
            rig.ask(commands.Arm(confirmed=True))
            rig.venue.request(pick(A, B), "sell", 10, summon=True, collect=2, firm=2)

    def the_workstations_clock_is_set(self, rig, pick):
        rig.set_clock(pick(0, 6, -3600, 86400))

    def kill_is_pressed(self, rig, pick):
        if rig.linked:
            self.kill(rig)

    def kill(self, rig):
        """The link is dropped only if the desk asks for it, and whatever the venue may be refusing."""
        rig.dropped.clear()
        rig.ask(commands.Kill())
        rig.pass_time(3)
        assert rig.dropped
        rig.drop()
        rig.log_on()
        rig.settle()
        self.note_warning()
        assert (rig.venue.resting(), bool(rig.summary.locked)) == ([], True)

    @invariant()
    def note_warning(self):
        self.was_warned |= bool(self.rig.said("fills may be missing"))

    @precondition(lambda self: self.rig.venue.fills)
    @rule(size=st.none() | sizes, twice=st.booleans())
    def venue_corrects_or_busts(self, size, twice):
        self.amended_a_fill = True
        self.rig.clock.now += 0.01
        fill = self.rig.venue.fills[-1]
        if size is None:
            self.rig.venue.bust(fill.exec_id)
        elif twice:
            self.rig.venue.correct_twice(fill.exec_id, (size + 1, size), 100)
        else:
            self.rig.venue.correct(fill.exec_id, size=size, price=100)

    @rule()
    def a_fill_comes_twice_or_early_on_the_drop_copy(self):
        rig = self.rig
        fills = [message for message in rig.collect() if dict(message[2]).get(150) == "F"]
        if fills and rig.linked:
            rig.inbound.append(fills[0])
            if Feed.DC in rig.feeds:
                rig.tell(Feed.DC, *fills[0][1:])

    @precondition(lambda self: self.rig.outbound and Feed.RQ not in self.rig.feeds)
    @rule()
    def a_gap_fill_skips_what_is_in_flight(self):
        rig = self.rig
        first, last = int(dict(rig.outbound[0][1])[34]), rig.number
        rig.outbound.clear()
        rig.hear()
        rig.desk.report(Feed.TR, Skipped(first, last))
        rig.think()

    @rule(state=st.sampled_from(["halted", "open", "open", "closed"]))
    def market_changes(self, state):
        self.rig.venue.set_state(state)

    @rule(seconds=st.sampled_from([0.5, 2.5]))
    def time_passes(self, seconds):
        self.rig.wait(seconds)

    @rule(restart=st.booleans())
    def link_drops_or_returns(self, restart):
        if not self.rig.linked:
            self.rig.log_on()
        elif restart:
            self.rig.restart()
            self.vouched_at = self.written_at = 0
        else:
            self.rig.drop()

    @invariant()
    def the_screen_shows_all_that_the_venue_holds(self):
        rig, held = self.rig, Counter()
        for resting in rig.venue.resting():
            held[resting.security, resting.side] += resting.size
        for (security, name), size in held.items():
            side = Side.BUY if name == "bid" else Side.SELL
            assert rig.desk.exposure.working_on(security, side) >= size
        assert rig.summary.gross >= sum(held.values())
        assert rig.summary.live + rig.summary.open_orders >= len(held)

    @invariant()
    def our_own_prices_never_cross(self):
        for bond in (A, B):
            bids, offers = ([Decimal(price) for _, price in self.rig.resting(bond, side)] for side in ("bid", "offer"))
            assert not bids or not offers or max(bids) < min(offers)

    @invariant()
    def no_race_is_taken_for_a_wrong_quantity_model(self):
        fault = self.amended_a_fill or self.spoiled_a_fill or self.lost_a_fill
        assert fault or not self.rig.said(MISMATCH)
        assert fault or not (self.rig.said("fills add up to") or self.rig.said("last fill never came"))

    def teardown(self):
        try:
            if self.rig:
                self.comes_to_rest_in_agreement(self.rig)
        finally:
            if self.rig:
                self.rig.close()
            shutil.rmtree(self.folder)

    def comes_to_rest_in_agreement(self, rig):
        if not rig.linked:
            rig.log_on()
        rig.set_clock(0)
        rig.settle()
        rig.pass_time(2.5)
        self.note_warning()
        exported = {row["id"]: int(row["position"]) for row in rig.export("positions")}
        assert {security: size for security, size in exported.items() if size} == rig.held()
        # A fill that is reported on no feed shows only if the venue states that order's total again.
        assert rig.held() == rig.venue.positions() or self.lost_a_fill or (self.spoiled_a_fill and self.was_warned)
        if not (rig.summary.unconfirmed or self.lost_a_fill):
            shown = [
                (view.order.security, view.open, view.order.terms.price)
                for view in rig.orders.values()
                if view.status.at_risk
            ]
            answers = [view for view in rig.requests.values() if view.status and view.status.at_risk]
            shown += [(view.security, view.answer.size, view.answer.price) for view in answers]
            for security, view in rig.rows.items():
                for side, staged in ((view.bid, view.row.bid), (view.offer, view.row.offer)):
                    quote = side.cautious or staged
                    shown += [(security, quote.size, quote.price)] if side.status.at_risk else []
            assert sorted(shown) == sorted((each.security, each.size, each.price) for each in rig.venue.resting())
        self.kill(rig)
        rig.pass_time(8)
        assert (rig.summary.live, rig.summary.open_orders, rig.venue.locked_out) == (0, 0, False)


@pytest.mark.timeout(0)
@pytest.mark.parametrize("model", ["modern", "traditional", "cancel_on_fill"])
def test_the_promise_holds_however_the_races_fall(model):
    chosen = settings(
        max_examples=int(os.environ.get("TWOWAY_EXAMPLES", "80")),
        stateful_step_count=50,
        derandomize=True,
        # Shrinking a failure takes many minutes, and its steps are printed either way.
        phases=[Phase.generate],
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Promise(model), settings=chosen)
