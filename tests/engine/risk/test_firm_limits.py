"""The firm's file, which a profile can tighten and not loosen."""

import os

import pytest

from support.builders import profile_for, profile_text
from support.risks import BARE, LONG, ROWS, SHORT, audited, both, live, voice, write_firm_limits
from twoway.api import Engine, TwowayError
from twoway.domain.risk.limits import Limits
from twoway.domain.risk.tightening import Owner, tightened
from twoway.firm_limits import firm_folders, read_firm_limits
from twoway.profile import parse_profile


@pytest.fixture
def stream_as():
    return "quotes"


@pytest.mark.parametrize("key", Limits.__struct_fields__)
@pytest.mark.parametrize(("firm", "own"), [(4, 7), (7, 4)])
def test_for_every_key_the_tighter_value_applies(key, firm, own):
    write_firm_limits(f"{key} = {firm}")
    profile = parse_profile(profile_text(limits=f"{key} = {own}")).limits
    limits = tightened(profile, read_firm_limits().values)
    assert getattr(limits, key) == (7 if key == "breaker_seconds" else 4)
    assert all(getattr(limits, each) == getattr(profile, each) for each in Limits.__struct_fields__ if each != key)


def test_the_firms_limit_binds_a_profile_that_has_none_or_a_looser_one(make_rig):
    path = write_firm_limits("max_dv01 = 150\nmax_size = 500\nmax_short = 50\nprice_band = 10")
    rig = make_rig(ROWS)
    rig.go_live()
    assert live(rig) == {(SHORT, "bid"), *both(BARE)}
    owners = {each.key: (each.value, each.owner) for each in rig.limits.limits}
    assert (owners["max_size"], owners["price_band"]) == ((500, Owner.FIRM), (5, Owner.PROFILE))
    assert rig.limits.files == (str(path),)


@pytest.mark.parametrize(
    ("file", "complaint"),
    [
        ({"keys": "max_dvo1 = 5"}, "limits.max_dvo1 is not a known key"),
        ({"keys": "max_dv01 = 5", "heading": "[limit]\n"}, r"under a line that reads \[limits\]"),
        ({"keys": "max_dv01 = 5", "heading": ""}, "sets no limit"),
        ({"keys": "", "heading": ""}, "sets no limit"),
        ({"keys": "max_size = 5", "heading": "max_dv01 = 5\n[limits]\n"}, "max_dv01 is not a known key"),
        ({"keys": "max_dv01 = 50,000"}, "not valid TOML"),
        ({"keys": 'max_dv01 = "5"'}, "limits.max_dv01: Expected a number"),
        ({"keys": "max_loss = nan"}, "limits.max_loss"),
        ({"keys": "max_loss = inf"}, "limits.max_loss"),
        ({"keys": "max_loss = -25000"}, "limits.max_loss"),
        ({"keys": "price_band = 0"}, "price_band must be above 0"),
        ({"keys": "max_size = 5", "heading": "format = 2\n[limits]\n"}, "later version"),
        ({"keys": "max_size = 5", "name": "limits.toml.txt"}, "must be named limits.toml"),
        ({"keys": "max_size = 5", "name": "limts.toml"}, "must be named limits.toml"),
    ],
)
def test_no_engine_starts_on_a_firms_file_that_cannot_be_used(tmp_path, file, complaint):
    path = write_firm_limits(**file)
    with pytest.raises(TwowayError, match=complaint) as raised:
        Engine(parse_profile(profile_text()), tmp_path, print)
    assert str(path) in str(raised.value)


def test_a_file_that_cannot_be_read_is_not_taken_for_none():
    (path := write_firm_limits("")).unlink()
    path.mkdir()
    with pytest.raises(TwowayError, match="Cannot read the firm's limits file"):
        read_firm_limits()


@pytest.mark.only_on("linux", because="Windows has one machine-wide folder")
def test_a_folder_that_the_desktop_lists_first_cannot_loosen_the_firms(tmp_path, monkeypatch):
    write_firm_limits("max_size = 50")
    (tmp_path / "twoway").mkdir()
    (tmp_path / "twoway/limits.toml").write_text("[limits]\nmax_size = 500\nmax_loss = 9")
    monkeypatch.setenv("XDG_CONFIG_DIRS", f"{tmp_path}:{os.environ['XDG_CONFIG_DIRS']}")
    assert read_firm_limits().values == {"max_size": 50, "max_loss": 9}


@pytest.mark.parametrize(
    ("keys", "left"),
    [
        ("max_dv01 = 150", {(LONG, "offer"), (SHORT, "offer")}),
        ("max_gross_value = 100000", {(LONG, "offer")}),
        ("max_size = 50", both(BARE)),
        ("price_band = 0.25", set()),
        ("max_long = 150", {(LONG, "offer"), *both(SHORT, BARE)}),
        ("max_gross_size = 100", {(LONG, "offer")}),
    ],
)
def test_a_limit_that_is_tightened_while_quoting_takes_prices_off(make_rig, keys, left):
    rig = make_rig(ROWS)
    rig.do(voice(LONG, 100))
    rig.go_live()
    write_firm_limits(keys)
    rig.pass_time(2.5)
    assert live(rig) == left
    assert rig.said(f"The firm's limits have changed: {keys.split()[0]} is now")


def test_the_breaker_follows_the_firms_file(make_rig):
    rig = make_rig(ROWS)
    rig.go_live()
    write_firm_limits("breaker_fills = 1")
    rig.pass_time(2.5)
    for _ in range(2):
        rig.trade(LONG, "bid", 1)
    rig.settle()
    assert "breaker_fills 1" in rig.summary.locked


@pytest.mark.parametrize("spoil", [lambda path: path.write_text("[limits]\nmax_dv"), lambda path: path.unlink()])
def test_a_file_that_is_spoiled_or_removed_while_quoting_loosens_nothing(make_rig, spoil):
    path = write_firm_limits("max_dv01 = 150")
    rig = make_rig(ROWS)
    spoil(path)
    rig.pass_time(4)
    rig.go_live(LONG)
    assert (live(rig), len(rig.alarms), str(path) in rig.limits.fault) == (set(), 1, True)
    write_firm_limits("max_dv01 = 200")
    rig.pass_time(2.5)
    rig.go_live(LONG)
    assert (live(rig), rig.limits.fault) == (both(LONG), "")


def test_every_change_is_audited_with_old_new_and_whose_also_between_runs(make_rig):
    path = write_firm_limits("max_dv01 = 500")
    rig = make_rig(ROWS)
    seen = len(audited(rig, "limits"))
    rig.restart()
    write_firm_limits("max_dv01 = 400")
    rig.pass_time(2.5)
    rig.profile = profile_for(rig.settings, limits="max_dv01 = 300.5")
    rig.restart()
    path.unlink()
    rig.restart()
    assert audited(rig, "limits")[seen:] == [
        "The firm's max_dv01 changed from $500 to $400 while the desk was open. "
        "In force: was $500 (the firm's), now $400 (the firm's)",
        "The profile's max_dv01 changed from none to $300.50 at this start. "
        "In force: was $400 (the firm's), now $300.50 (the profile's)",
        "The firm's max_dv01 changed from $400 to none at this start. "
        "In force: was $300.50 (the profile's), now $300.50 (the profile's)",
        "The firm's limits are read from no file",
    ]
    assert "has gone" in rig.alarms[0]


def test_the_environment_cannot_hide_the_systems_own_folder(tmp_path, monkeypatch):
    assert firm_folders()[0].parent.as_posix().endswith(("/etc/xdg", ":/ProgramData"))
    monkeypatch.setattr("twoway.firm_limits.machine_config_folder", lambda: tmp_path)
    (tmp_path / "twoway").mkdir()
    (tmp_path / "twoway/limits.toml").write_text("[limits]\nmax_size = 50")
    write_firm_limits("max_size = 500")
    assert read_firm_limits().values == {"max_size": 50}
