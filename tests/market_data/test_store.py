"""The quick ways of reading and keeping best prices give what the plain ones give."""

import random

import pytest

from twoway.domain.market.depth import EntryType, TopChanged, TopsMoved, TopsReplaced
from twoway.domain.terms import Feed
from twoway.fix.messages.market_data import decode_all, decode_market_data, read_move
from twoway.fix.wire import frame
from twoway.market_data import store

USUAL = "34=2 49=V 52=20270104-15:00:00 56=US 268=1 279=1 269=0 278=7 55=ABC 48=ABC 22=1 460=3 270=99.5 271=50 811=4.2"
ODD = ("279=2", "269=2", "48=", "48=XYZ", "270=", "270=1", "271=0", "58=caf\xe9", "268=2", "279=0", "278=" + "9" * 200)


def in_full(change):
    return map(read_move, (change.bids | change.offers).values()) if isinstance(change, TopsMoved) else [change]


@pytest.mark.parametrize("most_waiting", [0, 1000])
def test_a_run_of_messages_is_read_as_each_would_be_alone(monkeypatch, most_waiting):
    monkeypatch.setattr(store, "MOST_WAITING", most_waiting)
    chance, texts = random.Random(1), []
    for number in range(3000):
        fields = USUAL.replace("269=0", f"269={chance.randrange(2)}").replace("271=50", f"271={number}").split()
        for _ in range(chance.randrange(3)):
            place = chance.randrange(len(fields))
            fields[place : place + chance.randrange(2)] = chance.sample(ODD, chance.randrange(2))
        texts.append(frame("\x01".join(["35=X", *fields, ""]).encode()).decode())
    for text in texts:
        assert [each for change in decode_all([text]) for each in in_full(change)] == decode_market_data(text)
    together, alone = store.Store(), store.Store()
    for start in range(0, len(texts), 6):
        run = texts[start : start + 6]
        together.apply(decode_all(run))
        alone.apply([change for text in run for change in decode_market_data(text)])
        assert [together.tops(code) for code in ("ABC", "XYZ")] == [alone.tops(code) for code in ("ABC", "XYZ")]


@pytest.mark.parametrize("most_waiting", [0, 3, 1000])
def test_the_latest_best_price_is_given_wherever_it_is_kept(monkeypatch, most_waiting):
    monkeypatch.setattr(store, "MOST_WAITING", most_waiting)
    monkeypatch.setattr(store, "_MOVED_AT_ONCE", 1)
    chance, kept, expected = random.Random(1), store.Store(), {}
    for number in range(3000):
        code, entry, entry_id = chance.choice("ABCDEFGH"), chance.choice(list(EntryType)), chance.choice("12")
        match chance.choices(["set", "delete", "snapshot", "logon"], [70, 20, 9, 1]):
            case ["set"]:
                kept.apply([TopChanged(code, entry, entry_id, str(number))])
                expected[code, entry] = entry_id, str(number)
            case ["delete"]:
                kept.apply([TopChanged(code, entry, entry_id, "")])
                expected = {key: top for key, top in expected.items() if (key, top[0]) != ((code, entry), entry_id)}
            case ["snapshot"]:
                kept.apply([TopsReplaced(code, {entry: (entry_id, str(number))})])
                expected = {key: top for key, top in expected.items() if key[0] != code}
                expected[code, entry] = entry_id, str(number)
            case _:
                kept.clear(Feed.MD)
                expected = {}
        wanted = [expected.get((code, each), ("", None))[1] for each in EntryType]
        assert [figures or None for figures in kept.tops(code)[1:]] == wanted
