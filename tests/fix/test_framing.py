from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from twoway.fix.session.framing import Framer, shortened
from twoway.fix.wire import frame, value_of
from twoway.simulator.damage import DAMAGE

SEEDED = settings(derandomize=True, deadline=None, max_examples=300)


def fill(number, rest=""):
    return f"35=8|34={number}|49=V|56=US|{rest}17=E{number}|48=X|150=F|453=1|448=C|452=17|".replace(
        "|", "\x01"
    ).encode()


@SEEDED
@given(st.lists(st.sampled_from([*DAMAGE, None]), max_size=8), st.lists(st.integers(0, 1200), max_size=6))
def test_every_byte_is_in_one_piece_and_damage_costs_no_neighbour(damages, cuts):
    messages = [DAMAGE.get(how, frame)(fill(number)) for number, how in enumerate(damages, 1)]
    stream, framer = b"".join(messages), Framer()
    pieces = [piece for a, b in pairwise([0, *sorted(cuts), None]) for piece in framer.feed(stream[a:b])]
    assert pieces + framer.rest() == [message for message in messages if message]


@SEEDED
@given(st.lists(st.sampled_from([frame(fill(1)), b"8=FIX.4.4\x019=", b"\x0110=", b"7", b"\x01", b"\xff"]), max_size=12))
def test_no_byte_of_noise_is_dropped(parts):
    framer = Framer()
    pieces = [piece for part in parts for piece in framer.feed(part)]
    assert b"".join(pieces + framer.rest()) == b"".join(parts)


def test_a_data_field_may_hold_what_looks_like_a_trailer():
    message = frame(fill(1, "354=8|355=|10=000||"))
    assert [(type(piece), piece) for piece in Framer().feed(message)] == [(bytes, message)]


def test_a_number_that_is_cut_short_cannot_be_read_as_a_smaller_one():
    assert not value_of(shortened(frame(fill(1, f"31=1{'0' * 5000}|"))).decode(), "31").isdigit()


@SEEDED
@given(st.lists(st.tuples(st.sampled_from([*DAMAGE, *[None] * 60]), st.integers(0, 480)), min_size=20, max_size=30))
def test_a_long_read_is_cut_as_short_ones_are(drawn):
    stream = b"".join(
        DAMAGE.get(how, frame)(fill(number, f"58={'~' * length}|")) for number, (how, length) in enumerate(drawn, 1)
    )
    slowly = Framer()
    expected = [piece for at in range(0, len(stream), 500) for piece in slowly.feed(stream[at : at + 500])]
    assert [(type(piece), piece) for piece in Framer().feed(stream)] == [(type(piece), piece) for piece in expected]
