"""Shuffles fills, voice trades, orders and edits with messages in flight, and holds the limits whenever all is at rest.

The sums are worked out afresh from what the venue holds, and not from the engine's running totals.
"""

import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support.builders import order
from support.rig import Rig
from support.risks import BARE, LONG, ROWS, SHORT, voice
from twoway.domain.risk.valuation import position_dv01
from twoway.domain.terms import Side
from twoway.protocol.commands import EditCells, Nudge, PlaceOrder, PullAll, Restore, Send
from twoway.protocol.risk import SetReduceOnly

MAX_DV01, MAX_GROSS_VALUE = 260, 520_000
bonds, sizes = st.sampled_from([LONG, LONG, SHORT, BARE]), st.sampled_from([10, 40, 90, 150])
sides = st.sampled_from(["bid", "offer"])


def place(bond, side, size):
    buys = side == "bid"
    return PlaceOrder(order(size, "97" if buys else "103", Side.BUY if buys else Side.SELL, bond), confirmed=True)


commands = st.one_of(
    st.builds(voice, bonds, sizes | sizes.map(int.__neg__)),
    st.builds(place, bonds, sides, sizes),
    st.builds(lambda bond, side, size: EditCells((bond,), f"{side}_size", str(size)), bonds, sides, sizes),
    st.builds(lambda bond, ticks: Nudge((bond,), ticks), bonds, st.sampled_from([-10, 10])),
    st.sampled_from([Send((LONG, SHORT, BARE), confirmed=True)] * 4 + [PullAll(), Restore(confirmed=True)]),
    st.builds(SetReduceOnly, st.sampled_from([True, False, False])),
)
steps = st.one_of(
    commands.map(lambda command: ("ask", command)),
    st.tuples(st.just("trade"), bonds, sides, sizes),
    st.tuples(st.sampled_from(["deliver", "hear"]), st.integers(1, 3)),
    st.just(("rest",)),
)


def dv01_used(rig, held):
    known = sum(position_dv01(held[bond], rig.rows[bond]) for bond in (LONG, SHORT))
    stand_in = abs(held[BARE]) * max(float(rig.rows[BARE].mark), 100) * 10 * 30 / 10_000
    return known, abs(known) + stand_in


def check_at_rest(rig):
    rig.settle()
    held, working = Counter(rig.held()), Counter()
    net, used = dv01_used(rig, held)
    assert rig.summary.risk.dv01_used == pytest.approx(used, abs=1e-6)
    for resting in rig.venue.resting():
        bond, sign = resting.security, 1 if resting.side == "bid" else -1
        working[bond, sign] += resting.size
        filled = Counter({**held, bond: held[bond] + sign * resting.size})
        net_after, after = dv01_used(rig, filled)
        flips = held[bond] * filled[bond] < 0 if bond == BARE else net * net_after < -1e-6
        assert after <= MAX_DV01 + 1e-6 or (after <= used + 1e-6 and not flips)
    adding = {place: max(size - max(-place[1] * held[place[0]], 0), 0) for place, size in working.items()}
    bonds_at_risk = [*((bond, abs(size)) for bond, size in held.items()), *((b, n) for (b, _), n in adding.items())]
    gross = sum(size * float(rig.rows[bond].mark) * 10 for bond, size in bonds_at_risk)
    assert gross <= MAX_GROSS_VALUE + 1e-6 or not any(adding.values())
    assert rig.summary.risk.gross_value >= gross - 1e-6
    assert not (rig.summary.risk.reduce_only and any(adding.values()))


@settings(max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(
    steps=st.lists(steps, min_size=25, max_size=40),
    model=st.sampled_from(["modern", "traditional", "cancel_on_fill"]),
    way=st.sampled_from(["quotes", "orders"]),
    feeds=st.sampled_from([("tr",), ("tr", "dc")]),
)
def test_nothing_that_would_pass_a_limit_is_left_at_the_venue(steps, model, way, feeds):
    limits = f"max_dv01 = {MAX_DV01}\nmax_gross_value = {MAX_GROSS_VALUE}"
    options = {"feeds": feeds, "venue": f'stream_as = "{way}"', "limits": limits, "quantity_model": model}
    with tempfile.TemporaryDirectory() as folder, closing(Rig(Path(folder), ROWS, **options)) as rig:
        rig.go_live()
        acts = {"trade": rig.venue.trade, "rest": lambda: check_at_rest(rig)}
        for name, *arguments in steps:
            (acts.get(name) or getattr(rig, name))(*arguments)
        check_at_rest(rig)
