from datetime import date
from decimal import Decimal

import pytest

from support.builders import A, B, sheet, wait_for
from support.linked import LINK, post
from twoway.domain.bonds.levels import Basis, Level
from twoway.domain.errors import InputError
from twoway.domain.market.curves import curve_table
from twoway.domain.quotes.moves import leaned
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.standing_lean import parse_standing_lean
from twoway.domain.terms import Side, Status
from twoway.protocol.commands import BookTrade, EditCells, Follow, Join, Lean, LoadSheet, PullAll, Restore
from twoway.protocol.curves import SetCurve
from twoway.protocol.live_link import ArmLiveLink, DisarmLiveLink
from twoway.sheets.reader import read_sheet

ROWS = f"""\
id,product,coupon,maturity,reference,bid,bid_size,offer,offer_size,benchmark
{A},corporate,,,100,99.5,100,100.5,100,
{B},corporate,5,2036-03-01,100,105bp,100,95bp,100,UST
"""


@pytest.fixture
def desk(make_rig):
    rig = make_rig(None, limits=LINK)
    rig.do(curve(4), LoadSheet(sheet(ROWS), confirmed=True), stand("tick per 10 max 5"))
    rig.go_live()
    return rig


def curve(percent):
    return SetCurve("UST", curve_table({"2Y": percent, "30Y": percent}), confirmed=True)


def stand(text, security=A):
    return EditCells((security,), "standing_lean", text)


def prices(rig, security=A):
    return [Decimal(price) for side in ("bid", "offer") for _, price in rig.resting(security, side)]


def points(*texts):
    return [Decimal(text) for text in texts]


def hit(rig, side, size, security=A):
    rig.trade(security, side, size)
    rig.settle()
    return prices(rig, security)


def test_it_moves_with_each_fill_up_to_its_limit_and_never_compounds(desk):
    assert hit(desk, "bid", 20) == points("99.48", "100.48")
    assert hit(desk, "bid", 70) == points("99.45", "100.45")
    assert hit(desk, "offer", 90) == points("99.5", "100.5")
    desk.do(BookTrade(A, Side.SELL, 30, Decimal(100), "By voice"), stand("tick per 10 max 5"))
    assert prices(desk) == points("99.53", "100.53")
    view = desk.rows[A]
    assert (view.row.bid.price, view.bid.quoted.price) == tuple(points("99.5", "99.53"))
    desk.do(stand(""))
    assert prices(desk) == points("99.5", "100.5")


def test_it_stays_on_top_of_new_levels_and_outlives_a_restart(desk):
    hit(desk, "bid", 20)
    desk.do(LoadSheet(sheet(ROWS.replace("99.5,", "99.7,")), confirmed=True))
    assert prices(desk) == points("99.68", "100.48")
    desk.do(LoadSheet(sheet(f"id,offer\n{A},100.3\n"), merge=True, confirmed=True))
    desk.restart()
    desk.log_on()
    desk.settle()
    desk.do(Restore(confirmed=True))
    assert prices(desk) == points("99.68", "100.28")


def test_it_and_an_offer_of_the_position_stay_on_top_of_the_link_and_a_followed_file(desk, tmp_path):
    hit(desk, "bid", 20)
    desk.do(ArmLiveLink(confirmed=True))
    for _ in range(2):
        post(desk, f"id,bid,offer,offer_size\n{A},99.6,100.4,pos\n")
    assert (prices(desk), desk.resting(A, "offer")[0][0]) == (points("99.58", "100.38"), 20)
    desk.do(DisarmLiveLink())
    (path := tmp_path / "levels.csv").write_text(f"id,bid,offer,offer_size\n{A},99.7,100.3,5\n")
    desk.do(Follow(read_sheet(path), confirmed=True))
    desk.go_live(A)
    assert desk.resting(A, "offer") == [(5, "100.28")]
    path.write_text(f"id,bid,offer,offer_size\n{A},99.7,100.25,pos\n")
    wait_for(lambda: desk.settle() or desk.resting(A, "offer") == [(20, "100.23")])


def test_in_basis_points_it_sits_on_a_curve_and_on_a_wider_resume(desk):
    def at(*yields):
        return [desk.rows[B].pricer.price(Level(Basis.YIELD, each)) for each in points(*yields)]

    desk.do(stand("1bp per 10 max 5", B))
    assert hit(desk, "bid", 20, B) == at("5.07", "4.97")
    desk.do(curve(4.05))
    assert prices(desk, B) == at("5.12", "5.02")
    desk.do(PullAll())
    desk.do(Restore(confirmed=True, wider_bp=Decimal(3)))
    assert prices(desk, B) == at("5.15", "4.99")


def test_a_lean_wider_than_our_market_never_meets_our_own_old_price(desk):
    desk.do(stand("2pt per 10 max 1"))
    assert hit(desk, "bid", 10) == points("97.5", "98.5")
    assert hit(desk, "offer", 20) == points("101.5", "102.5")
    assert (desk.position(A), desk.alarms) == (-10, [])


@pytest.mark.parametrize("side", ["bid", "offer"])
@pytest.mark.parametrize(("model", "size"), [("traditional", 60), ("modern", 60), ("modern", 100)])
def test_a_fill_that_the_drop_copy_shows_first_is_not_put_back_by_the_lean(make_rig, side, model, size):
    rig = make_rig(ROWS.rpartition(B)[0], feeds=("tr", "dc"), quantity_model=model, reuses_quote_ids=True)
    rig.do(stand("tick per 10 max 5"))
    rig.go_live()
    rig.trade(A, side, size)
    rig.hear_drop_copy()
    rig.deliver()
    assert sum(left for left, _ in rig.resting(A, side)) == 100 - size
    rig.settle()
    leaned_to = {"bid": "99.45", "offer": "100.55"}[side]
    assert (rig.resting(A, side), rig.alarms) == ([(40, leaned_to)] if size == 60 else [], [])


def test_rounding_never_closes_a_narrow_market():
    header = "id,product,coupon,maturity,bid,offer,standing_lean"
    row = sheet(f"{header}\n{B},municipal,5,2036-03-01,100.0002,100.0004,1bp per 1 max 50\n").listings[0].row
    rows = [leaned(row, Pricer(row.bond, date(2026, 3, 3)), held) for held in range(1, 50)]
    assert all(each.bid.price < each.offer.price < 100 for each in rows)


def test_the_gate_stops_a_lean_that_leaves_the_band(desk):
    desk.do(stand("1pt per 10 max 9"))
    assert hit(desk, "bid", 50) == points("95.5")
    assert (desk.rows[A].bid.status, "price_band" in desk.rows[A].bid.reason) == (Status.BLOCKED, True)


def test_it_replaces_a_lean_that_was_given_once_and_refuses_another(desk):
    desk.do(stand(""))
    hit(desk, "bid", 20)
    desk.do(Lean((A,), 5, 9), stand("tick per 10 max 5"), Lean((A,), 5, 9))
    assert (prices(desk), "has a standing lean" in desk.refusal) == (points("99.48", "100.48"), True)
    desk.do(stand(""))
    assert prices(desk) == points("99.5", "100.5")


def test_a_bond_with_no_yield_is_not_quoted_without_its_lean(desk):
    desk.do(stand("1bp per 10 max 5"))
    assert "cannot lean in basis points" in desk.refusal
    desk.do(LoadSheet(sheet(f"id,standing_lean\n{A},1bp per 10 max 5\n"), merge=True, confirmed=True))
    assert (prices(desk), "cannot lean in basis points" in desk.rows[A].unpriced) == ([], True)


def test_it_is_the_leaned_price_that_joins(make_rig):
    rig = make_rig(feeds=("tr", "ob"))
    rig.venue.post(A, "offer", "100.3", 10)
    rig.do(BookTrade(A, Side.BUY, 30, Decimal(100), "By voice"), stand("tick per 10 max 5"))
    rig.do(Join((A,), Side.SELL))
    assert rig.rows[A].offer.quoted.price == Decimal("100.3")


@pytest.mark.parametrize("text", ["5", "1 per 25 max 5", "tick per 0 max 5", "0bp per 5 max 5", "-1bp per 5 max 5"])
def test_a_lean_that_could_be_misread_is_refused(text):
    with pytest.raises(InputError):
        parse_standing_lean(text)
