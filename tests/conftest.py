"""Keeps every test off the real screen and out of the user's and the machine's own folders."""

import os
import sys

import pytest

os.environ["QT_QPA_PLATFORM"] = "offscreen"


def move_user_folders(monkeypatch, home):
    for kind in ("DATA", "CONFIG", "STATE", "CACHE"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
    # The firm's limits are in the machine-wide folder.
    monkeypatch.setenv("XDG_CONFIG_DIRS", str(home / "machine"))
    # platformdirs takes these on Windows.
    for kind in ("LOCAL_APPDATA", "APPDATA", "COMMON_APPDATA", "PERSONAL"):
        monkeypatch.setenv(f"WIN_PD_OVERRIDE_{kind}", str(home / kind.lower()))


@pytest.fixture(scope="session", autouse=True)
def shared_user_folders(tmp_path_factory):
    """For fixtures that outlast one test."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        move_user_folders(monkeypatch, tmp_path_factory.mktemp("home"))
        yield


@pytest.fixture(autouse=True)
def user_folders(tmp_path_factory, monkeypatch):
    move_user_folders(monkeypatch, home := tmp_path_factory.mktemp("home"))
    return home


def pytest_runtest_setup(item):
    for mark in item.iter_markers("only_on"):
        if sys.platform != mark.args[0]:
            pytest.skip(f"only on {mark.args[0]}: {mark.kwargs['because']}")
