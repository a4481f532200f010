"""The security master at work in the desk: whose terms a row has, and what a change to them pulls."""

from datetime import date
from decimal import Decimal

import pytest

from support.builders import A, B, C, order, sheet
from twoway.domain.bonds.inflation import Cpi
from twoway.domain.quotes.sheet import Listing
from twoway.domain.terms import Side, Status
from twoway.protocol.commands import (
    AddBond,
    BookTrade,
    EditCells,
    LoadSheet,
    Nudge,
    PlaceOrder,
    PullAll,
    RemoveBonds,
    Restore,
    Undo,
)
from twoway.protocol.inflation import LoadCpi
from twoway.protocol.terms import EditTerms
from twoway.securities.importing import import_files
from twoway.sheets.clipboard import Cursor, read_paste
from twoway.sheets.reader import read_sheet
from twoway.sheets.writer import save_sheet

MASTER = f"""\
id,description,product,coupon,maturity,call_date,call_price,rating,evaluated price,price date
{A},ALDER SCH,muni,5,2040-08-01,2032-08-01,102,AA,106,2026-02-27
{B},BRAMBLE INC,corp,4,2031-06-01,,,A,97,2026-02-27
{C},CEDAR CO,corp,6,2033-03-01,,,BBB,103,2026-01-15
"""
BARE = f"id,bid,bid_size,offer,offer_size\n{A},4.1y,25,3.9y,25\n{B},4.7y,10,4.6y,10\n"


def take_in(folder, text):
    folder.mkdir(exist_ok=True)
    (path := folder.parent / "bonds.csv").write_text(text, encoding="utf-8")
    assert not import_files(folder, [path], today=date(2026, 3, 2)).rejected


@pytest.fixture
def desk(make_rig):
    def make(rows=BARE, master=MASTER):
        rig = make_rig("")
        imported(rig, master)
        if rows:
            rig.do(LoadSheet(sheet(rows), confirmed=True))
        return rig

    return make


def imported(rig, text):
    take_in(rig.folder, text)
    rig.settle()


def live(rig):
    return {each.security for each in rig.venue.resting()}


def about_terms(rig):
    return [alert.text for alert in rig.said("the terms of")]


def test_a_sheet_of_ids_and_yields_is_priced_as_one_that_gives_the_terms(desk):
    rig = desk()
    bare = rig.rows[A].row
    full = (
        f"id,product,coupon,maturity,call_date,call_price,bid,bid_size\n{A},muni,5,2040-08-01,2032-08-01,102,4.1y,25\n"
    )
    rig.do(LoadSheet(sheet(full), confirmed=True))
    assert bare.bid == rig.rows[A].row.bid and bare.bid.price > 105
    assert (bare.bond.description, bare.reference) == ("ALDER SCH", 106)


@pytest.mark.parametrize("way", [AddBond(f"{B}"), LoadSheet(read_paste(B, Cursor()), merge=True)])
def test_an_added_or_pasted_id_gets_its_terms(desk, way):
    rig = desk("")
    rig.do(way)
    assert (rig.rows[B].row.bond.coupon, rig.rows[B].row.reference) == (4, 97)


def test_an_old_evaluated_price_is_no_reference_and_a_live_quote_keeps_its_anchor(desk):
    rig = desk()
    rig.do(AddBond(C))
    rig.go_live(A)
    assert rig.rows[C].row.reference is None
    rig.wait(7 * 86400)
    assert (rig.rows[A].row.reference, rig.rows[B].row.reference) == (106, None)


def test_an_order_off_the_blotter_is_held_to_the_masters_denominations_and_price(desk):
    rig = desk("")
    for size, price in ((7, "106"), (10, "95"), (10, "105")):
        rig.do(PlaceOrder(order(size, price), confirmed=True))
    assert rig.resting(A, "bid") == [(10, "105")] and not rig.rows


def test_voice_trades_in_a_tips_off_the_blotter_are_indexed_and_named(desk):
    rig = desk(
        "", f"id,description,product,coupon_type,coupon,maturity,base_cpi\n{A},TII 2,govt,inflation,2,2036-01-15,200\n"
    )
    rig.do(LoadCpi(Cpi(daily={date(2026, 3, 3): Decimal(300)})))
    rig.do(BookTrade(A, Side.BUY, 100, Decimal(98), "x"), BookTrade(A, Side.SELL, 100, Decimal(99), "x"))
    assert rig.positions[A].realized == 1500 and rig.export("positions")[0]["description"] == "TII 2"


def test_a_blank_row_that_was_saved_states_no_coupon_type(desk, tmp_path):
    save_sheet(tmp_path / "saved.csv", sheet(f"id\n{A}\n").listings)
    rig = desk("", f"id,coupon,coupon_type,frequency\n{A},4,floating,4\n")
    rig.do(LoadSheet(read_sheet(tmp_path / "saved.csv")))
    assert (rig.rows[A].row.bond.coupon_type.value, rig.rows[A].row.bond.frequency) == ("floating", 4)


def test_a_row_whose_terms_change_answers_no_request_until_the_trader_says_so(desk):
    rig = desk(f"id,bid,bid_size,rfo\n{B},4.7y,10,yes\n")
    imported(rig, f"id,coupon\n{B},4.25\n")
    assert rig.rows[B].bid.status is Status.OFF and "No request is answered" in about_terms(rig)[0]


def test_a_change_of_terms_pulls_with_one_alert_and_reprices(desk):
    rig = desk()
    rig.go_live()
    before = rig.rows[A].row.bid.price
    imported(rig, f"id,coupon\n{A},5.25\n{B},4.25\n")
    assert not live(rig) and len(about_terms(rig)) == 1 and "ALDER SCH 5 08/01/40 (coupon)" in about_terms(rig)[0]
    assert rig.rows[A].row.bid.price > before + 1 and not rig.summary.restorable


@pytest.mark.parametrize("change", ["rating,sector\n{A},A1,Schools", "dated\n{A},2020-08-01", "reference\n{A},107"])
def test_a_change_that_bears_on_no_price_reaches_the_row_and_pulls_nothing(desk, change):
    rig = desk()
    rig.go_live()
    before = rig.rows[A].row
    imported(rig, f"id,{change}\n".format(A=A))
    assert rig.rows[A].row != before and live(rig) == {A, B} and not rig.sent and not about_terms(rig)


def test_the_sheets_own_values_win_through_imports_and_a_restart(desk):
    rig = desk(f"id,coupon,frequency,call_date,reference,bid,bid_size\n{A},4,2,NC,100,4.1y,25\n")
    rig.go_live()
    row = rig.rows[A].row
    assert (row.bond.coupon, row.bond.call_date, row.bond.maturity.year, row.reference) == (4, None, 2040, 100)
    imported(rig, f"id,coupon,frequency,call_date,reference\n{A},6,12,2030-08-01,111\n")
    assert live(rig) == {A} and not rig.sent
    rig.restart()
    now = rig.rows[A].row
    assert (now.bond, now.bid, now.reference) == (row.bond, row.bid, 100) and rig.summary.restorable == 1


def test_a_merged_term_becomes_the_sheets_and_a_blank_gives_it_back(desk):
    rig = desk()
    rig.do(LoadSheet(sheet(f"id,coupon\n{B},4\n"), merge=True))
    imported(rig, f"id,coupon\n{B},4.5\n")
    assert rig.rows[B].row.bond.coupon == 4
    rig.do(LoadSheet(sheet(f"id,coupon\n{B},\n"), merge=True))
    assert rig.rows[B].row.bond.coupon == Decimal("4.5")


@pytest.mark.parametrize("is_closed", [True, False])
def test_resume_sends_nothing_whose_terms_changed_while_it_was_off(desk, is_closed):
    rig = desk()
    rig.go_live()
    if not is_closed:
        rig.do(PullAll())
    take_in(rig.folder, f"id,maturity\n{B},2032-06-01\n")
    if is_closed:
        rig.restart()
        rig.log_on()
        rig.pass_time(10)
    rig.do(Restore(confirmed=True))
    assert live(rig) == {A} and len(about_terms(rig)) == 1


def test_a_change_to_a_benchmarks_terms_pulls_what_is_priced_over_it(desk):
    rig = desk(f"id,bid,bid_size,benchmark\n{B},97,,\n{C},+80,10,{B}\n{A},4.1y,25,\n")
    rig.go_live(A, C)
    imported(rig, f"id,coupon\n{B},4.25\n")
    assert live(rig) == {A}


def test_a_level_that_the_new_terms_cannot_price_keeps_no_price(desk):
    rig = desk()
    imported(rig, f"id,coupon_type\n{B},floating\n")
    assert "floating" in rig.rows[B].unpriced
    rig.restart()
    assert rig.rows[B].row.bid.price is None


def test_undo_of_a_move_or_a_removal_brings_back_no_old_terms_or_price(desk):
    rig = desk()
    rig.do(Nudge((A,), 1), RemoveBonds((B,)))
    imported(rig, f"id,coupon\n{A},5.25\n{B},4.25\n")
    rig.do(Undo(), Undo())
    for view, coupon in ((rig.rows[A], "5.25"), (rig.rows[B], "4.25")):
        assert view.row.bond.coupon == Decimal(coupon) and view.pricer.priced(view.row.bid) == view.row.bid


def test_a_saved_sheet_leaves_the_masters_terms_to_the_master(desk, tmp_path):
    rig = desk()
    rig.do(EditTerms((A,), (("calls", "none"),)))
    save_sheet(tmp_path / "saved.csv", [Listing(view.row) for view in rig.rows.values()])
    imported(rig, f"id,coupon,frequency,reference\n{B},4.25,4,98\n")
    rig.do(RemoveBonds((A, B)))
    rig.do(LoadSheet(read_sheet(tmp_path / "saved.csv"), confirmed=True))
    row = rig.rows[B].row
    assert (row.bond.coupon, row.bond.frequency, row.reference) == (Decimal("4.25"), 4, 98)
    assert rig.rows[A].row.bond.call_date is None


def test_typed_terms_pull_outrank_the_master_and_are_undone(desk):
    rig = desk()
    rig.go_live()
    before = rig.rows[B].row
    rig.do(EditCells((B,), "rating", "BBB"))
    assert live(rig) == {A, B}
    rig.do(EditCells((B,), "coupon", "4 1/8"))
    assert live(rig) == {A} and rig.rows[B].row.bid.price > before.bid.price
    rig.go_live(B)
    rig.do(Undo(), Undo())
    assert live(rig) == {A} and rig.rows[B].row == before


def test_typed_terms_outlast_an_import_and_a_sheet_that_lacks_them(desk):
    rig = desk()
    rig.do(EditTerms((B,), (("coupon", "4.125"), ("maturity", "6/1/32"))))
    imported(rig, f"id,coupon\n{B},4.5\n")
    rig.do(LoadSheet(sheet(f"id,maturity,bid\n{B},2033-06-01,4.7y\n"), confirmed=True))
    assert (rig.rows[B].row.bond.coupon, rig.rows[B].row.bond.maturity.year) == (Decimal("4.125"), 2033)
    rig.do(EditCells((B,), "coupon", ""))
    assert rig.rows[B].row.bond.coupon == Decimal("4.5")


@pytest.mark.parametrize(
    "term", [("coupon", "99.5"), ("dated", "2041-01-01"), ("maturity", "2/30/2040"), ("bid", "99"), ("state", "ZZ")]
)
def test_a_term_that_cannot_be_right_changes_nothing(desk, term):
    rig = desk()
    rig.go_live()
    before = rig.rows[A].row
    rig.do(EditTerms((A,), (("rating", "A"), term)))
    assert rig.replies[-1].refused and rig.rows[A].row == before and rig.rows[A].is_live(Side.BUY)


def test_rows_keep_their_terms_when_the_master_is_damaged(desk):
    rig = desk()
    before = rig.rows[A].row
    rig.desk.blotter.securities.close()
    (rig.folder / "securities.sqlite").write_bytes(b"not a database" * 500)
    rig.restart()
    rig.do(LoadSheet(sheet(BARE), confirmed=True))
    assert rig.rows[A].row.bid == before.bid and sum("is damaged" in alert.text for alert in rig.alerts) == 1


def follow(rig, before, after):
    rig.desk.loading.apply_changes(sheet(before), sheet(after))
    rig.settle()


CALLABLE = f"id,coupon,call_date,bid,bid_size\n{A},5,2030-08-01,4.1y,25\n{B},4,,97,10\n"


@pytest.mark.parametrize("change", [(",5,", ",5.1,"), ("2030-08-01", "2031-08-01"), ("2030-08-01", "none")])
def test_a_followed_file_that_changes_the_terms_under_a_yield_pulls_it(desk, change):
    rig = desk(CALLABLE)
    rig.go_live()
    follow(rig, CALLABLE, CALLABLE.replace(*change))
    assert live(rig) == {B} and len(about_terms(rig)) == 1 and not rig.summary.restorable
    rig.go_live(A)
    assert live(rig) == {A, B}


def test_a_followed_price_follows_whatever_its_terms_unless_it_is_a_benchmark(desk):
    rig = desk(CALLABLE)
    rig.go_live()
    follow(rig, CALLABLE, after := CALLABLE.replace("4,,97", "4.125,,97.5"))
    assert rig.resting(B, "bid") == [(10, "97.5")] and not about_terms(rig)
    rig.do(LoadSheet(sheet(f"id,bid,bid_size,benchmark\n{C},+80,10,{B}\n"), merge=True))
    rig.go_live(C)
    assert live(rig) == {A, B, C}
    follow(rig, after, after.replace("4.125", "4.25"))
    assert live(rig) == {A}


def test_a_loaded_sheet_names_the_terms_behind_a_new_price_and_then_amends(desk):
    rig = desk(CALLABLE)
    rig.go_live()
    rig.do(LoadSheet(sheet(CALLABLE.replace(",5,", ",5.1,"))))
    assert "on new terms (coupon)" in str(rig.questions[-1])
    rig.do(rig.questions[-1].command)
    assert live(rig) == {A, B}


@pytest.mark.parametrize("told_by", ["import", "typing", "sheet"])
def test_a_yield_on_calls_that_nobody_knows_is_marked_until_somebody_says(desk, told_by):
    rig = desk(master=f"id,product,coupon,maturity\n{A},muni,5,2040-08-01\n{B},govt,4,2031-06-01\n")
    (alert,) = rig.said("does not know the calls")
    assert A in alert.text and B not in alert.text
    rig.restart()
    assert [rig.rows[each].row.origins.calls_unknown for each in (A, B)] == [True, False]
    if told_by == "import":
        imported(rig, f"id,call_date\n{A},\n")
    elif told_by == "typing":
        rig.do(EditTerms((A,), (("calls", "none"),)))
    else:
        rig.do(LoadSheet(sheet(f"id,calls\n{A},none\n"), merge=True))
    assert not rig.rows[A].row.origins.calls_unknown


def test_a_call_that_a_sheet_speaks_of_warns_only_if_the_master_has_none(desk):
    rig = desk(f"id,description,bid\n{A},GO CALLABLE,4.1y\n{B},NOTE CALLABLE,4.7y\n")
    (alert,) = rig.said("speaks of a call")
    assert "Line 3" in alert.text and "more" not in alert.text
