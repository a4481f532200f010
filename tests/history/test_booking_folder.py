"""Each fill, correction and bust reaches the booking folder exactly once."""

import csv
import errno
import os
import shutil
import threading
from decimal import Decimal

import pytest
from msgspec.structs import replace

from support.builders import A, profile_text, wait_for
from twoway.domain.errors import InputError
from twoway.domain.terms import Side
from twoway.engine.inbound.booking_folder import HUNG_SECONDS
from twoway.history import booking
from twoway.profile import BookingSettings, parse_profile
from twoway.protocol.commands import BookTrade, PullAll
from twoway.protocol.positions import CancelTrade, CorrectTrade


class BookingSystem:
    """It removes each file as it takes it."""

    def __init__(self, rig, folder):
        self.rig, self.folder, self.taken, self.names = rig, folder, [], []
        folder.mkdir()

    def switch(self, *, on):
        self.rig.profile = replace(self.rig.profile, booking=BookingSettings(str(self.folder)) if on else None)
        self.restart()

    def restart(self):
        self.rig.restart()
        self.rig.log_on()
        self.rig.settle()
        self.rig.go_live()

    def fill(self, size):
        self.rig.trade(A, "bid", size)
        self.rig.settle()
        return self.rig.venue.fills[-1].exec_id

    def remove(self):
        self.all()
        self.folder.rename(self.folder.with_name("gone"))

    def take(self):
        for path in sorted(self.folder.glob("*.csv")):
            (row,) = csv.DictReader(path.read_text("utf-8").splitlines())
            self.taken.append(row)
            self.names.append(path.name)
            path.unlink()

    def all(self):
        """The event and size of all that was taken, once the desk has dealt with its whole journal."""

        def is_done():
            self.rig.think()
            reader = self.rig.data.reader
            return reader.state(booking.STATE_KEY, dict, {})["done"] == reader.last_id("executions")

        wait_for(is_done)
        self.take()
        return [(row["event"], int(row["size"])) for row in self.taken]

    def hears(self, words):
        return wait_for(lambda: self.rig.think() or self.rig.said(words))


@pytest.fixture
def firm(make_rig, tmp_path, monkeypatch):
    monkeypatch.setattr("twoway.engine.inbound.booking_folder._RETRY_SECONDS", 0.02)
    firm = BookingSystem(make_rig(feeds=("tr", "dc")), tmp_path / "booking")
    firm.rig.go_live()
    firm.earlier = firm.fill(1)
    firm.switch(on=True)
    return firm


def test_each_event_is_dropped_once_whatever_the_drop_copy_a_replay_or_a_restart_repeats(firm):
    rig = firm.rig
    rig.trade(A, "bid", 20)
    reports = list(rig.collect())
    rig.settle()
    rig.venue.correct(exec_id := rig.venue.fills[-1].exec_id, size=15, price="99.4")
    rig.venue.bust(exec_id)
    reports += rig.collect()
    rig.settle()
    assert firm.all() == [("new", 20), ("correction", 15), ("bust", 15)]
    firm.restart()
    for feed, kind, fields in reports:
        rig.tell(feed, kind, [(43, "Y"), *fields])
    assert len(firm.all()) == 3
    assert [(row["exec_id"], row["price"], row["busted"]) for row in firm.taken] == [
        (exec_id, "99.5", "no"),
        (exec_id, "99.4", "no"),
        (exec_id, "99.4", "yes"),
    ]
    assert (firm.taken[0]["face"], firm.taken[0]["venue_mpid"]) == ("20000", "OYLD") and firm.taken[0]["trader"]


def test_history_is_not_dropped_but_a_change_to_it_is(firm):
    assert firm.all() == []
    firm.rig.venue.bust(firm.earlier)
    firm.rig.settle()
    assert firm.all() == [("bust", 1)]


def test_what_was_owed_outlasts_a_time_without_the_folder_and_what_came_meanwhile_is_not_dropped(firm):
    firm.remove()
    firm.fill(2)
    firm.switch(on=False)
    assert firm.rig.said("no longer has a booking folder")
    firm.fill(3)
    firm.folder.mkdir()
    firm.switch(on=True)
    firm.fill(4)
    assert firm.all() == [("new", 2), ("new", 4)]


def test_a_voice_trade_is_dropped_with_its_text_as_text_and_an_adjustment_is_not(firm):
    firm.rig.do(BookTrade(A, Side.BUY, 9, None, "A break", voice=False))
    firm.rig.do(BookTrade(A, Side.SELL, 7, Decimal(99), "=1+1", contra="@BANK"))
    assert firm.all() == [("new", 7)]
    assert [firm.taken[0][name] for name in ("kind", "note", "contra_firm")] == ["voice", "'=1+1", "'@BANK"]


def test_a_voice_trades_correction_and_cancel_are_dropped(firm):
    firm.rig.do(BookTrade(A, Side.SELL, 7, Decimal(99), "By phone", contra="BANK"))
    exec_id = list(firm.rig.trades.values())[-1].exec_id
    firm.rig.do(CorrectTrade(A, exec_id, 8, Decimal(99), "Misheard"), CancelTrade(A, exec_id, "Not ours"))
    assert firm.all() == [("new", 7), ("correction", 8), ("bust", 8)]
    assert {(row["exec_id"], row["kind"]) for row in firm.taken} == {(exec_id, "voice")}


def test_the_venues_id_cannot_choose_the_files_place(firm):
    for size, exec_id in ((2, "../../x:*?"), (3, "..\\..\\x:*?")):
        firm.rig.venue.spoil_next_fill({17: exec_id})
        firm.fill(size)
    assert firm.all() == [("new", 2), ("new", 3)]
    assert all(name.endswith("-new-______x___.csv") for name in firm.names)
    assert firm.taken[0]["exec_id"] == "../../x:*?"


def test_a_missing_folder_raises_one_alarm_is_not_made_and_is_caught_up_in_order(firm):
    firm.remove()
    firm.hears("it is missing")
    firm.fill(2)
    firm.fill(3)
    assert not firm.folder.exists() and len(firm.rig.said("cannot be dropped")) == 1
    assert "it is missing" in firm.rig.summary.booking_trouble
    firm.folder.mkdir()
    assert firm.all() == [("new", 2), ("new", 3)]
    firm.hears("works again")
    assert not firm.rig.summary.booking_trouble


def test_a_folder_that_cannot_be_written_is_told_before_the_first_trade(firm):
    firm.remove()
    firm.folder.mkdir()
    (firm.folder / booking.DRAFTS).touch()
    firm.restart()
    assert firm.hears("cannot be dropped")


def refuse_renames(firm, patch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    patch.setattr(booking, "replace_file", refuse)
    firm.fill(2)
    firm.hears("Permission denied")


def test_a_trade_that_a_folder_refused_is_dropped_into_the_one_that_replaces_it(firm, monkeypatch):
    with monkeypatch.context() as patch:
        refuse_renames(firm, patch)
        firm.rig.desk.booking_folder.close()
    shutil.rmtree(firm.folder)
    firm.folder.mkdir()
    firm.restart()
    assert firm.all() == [("new", 2)] and not firm.rig.said("booking folder")


def test_a_draft_in_the_profiles_old_folder_is_dropped_into_its_new_one(firm, monkeypatch):
    die_at(firm, monkeypatch, booking, "replace_file", after=False)
    old, firm.folder = firm.folder, firm.folder.with_name("new")
    firm.folder.mkdir()
    firm.switch(on=True)
    assert firm.all() == [("new", 2)] and not list(old.glob("*.csv"))


def test_a_draft_that_another_program_removes_is_named(firm, monkeypatch):
    rename = booking.replace_file
    monkeypatch.setattr(booking, "replace_file", lambda draft, path: (draft.unlink(), rename(draft, path)))
    assert firm.fill(2) in firm.hears("check that the booking system has that trade")[0].text


def test_a_full_disk_shows_no_part_of_a_file(firm, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        firm.fill(2)
        firm.hears("No space left")
        assert [path for path in firm.folder.iterdir() if path.is_file()] == []
    assert firm.all() == [("new", 2)]


def test_a_share_that_hangs_holds_up_no_fill_or_pull(firm, monkeypatch):
    hung, answers, rename = threading.Event(), threading.Event(), booking.replace_file
    monkeypatch.setattr(booking, "replace_file", lambda *paths: (hung.set(), answers.wait(60), rename(*paths)))
    firm.fill(2)
    assert hung.wait(20)
    firm.fill(3)
    firm.rig.do(PullAll())
    firm.rig.wait(HUNG_SECONDS + 1)
    assert firm.rig.said("does not answer") and (firm.rig.position(A), firm.rig.venue.resting()) == (6, [])
    answers.set()
    assert firm.all() == [("new", 2), ("new", 3)]


class Killed(BaseException):
    pass


def die_at(firm, monkeypatch, owner, name, *, after):
    """Stop the folder's thread dead at a step, so that it records nothing more."""
    step, died = getattr(owner, name), threading.Event()

    def dying(*arguments):
        if after:
            step(*arguments)
        raise Killed

    with monkeypatch.context() as patch:
        patch.setattr(threading, "excepthook", lambda _: died.set())
        patch.setattr(owner, name, dying)
        firm.fill(2)
        assert died.wait(20)


@pytest.mark.parametrize("after", [False, True])
@pytest.mark.parametrize("step", [(os, "fsync"), (booking.Dropper, "_commit"), (booking, "replace_file")])
def test_a_crash_at_any_step_neither_loses_nor_doubles_a_file(firm, monkeypatch, step, after):
    die_at(firm, monkeypatch, *step, after=after)
    firm.take()
    firm.restart()
    firm.fill(3)
    assert firm.all() == [("new", 2), ("new", 3)] and not firm.rig.said("booking folder")


def test_a_folder_that_is_replaced_during_a_crash_names_the_file_in_doubt(firm, monkeypatch):
    die_at(firm, monkeypatch, booking, "replace_file", after=False)
    shutil.rmtree(firm.folder / booking.DRAFTS)
    firm.restart()
    assert firm.rig.venue.fills[-1].exec_id in firm.hears("check that the booking system has that trade")[0].text
    assert firm.all() == []


def test_a_draft_that_goes_with_its_folder_is_written_again(firm, monkeypatch):
    rename = booking.replace_file

    def removed_first(*paths):
        monkeypatch.setattr(booking, "replace_file", rename)
        shutil.rmtree(firm.folder / booking.DRAFTS)
        rename(*paths)

    monkeypatch.setattr(booking, "replace_file", removed_first)
    firm.fill(2)
    assert firm.all() == [("new", 2)]


def test_the_folder_is_relative_to_the_profile_and_may_not_be_blank(tmp_path):
    profile = parse_profile(profile_text(extra='[booking]\nfolder = "out"'), tmp_path)
    assert profile.booking.folder == str(tmp_path / "out")
    with pytest.raises(InputError, match="booking: folder must be"):
        parse_profile(profile_text(extra='[booking]\nfolder = " "'))
