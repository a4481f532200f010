"""The `twoway` command, as a process."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from support.window import AMAZON, SHEET
from support.windows import tell_session_watch
from twoway.domain.errors import TwowayError
from twoway_ui.common import preferences
from twoway_ui.common.preferences import LastDesk, Layout
from twoway_ui.launch.startup import choose_opening

TWOWAY = [sys.executable, "-m", "twoway_ui"]
WM_QUERYENDSESSION, WM_ENDSESSION, WM_POWERBROADCAST = 0x11, 0x16, 0x218

# The real command, with a trader's keys pressed from inside it once the market is open and every feed is ready.
WITH_KEYS = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtTest import QTest
from PySide6.QtGui import QKeySequence
from twoway_ui.launch.application import application
from twoway_ui.cli import main
from twoway_ui.mainwindow.window import DeskWindow

def when_ready():
    for window in app.topLevelWidgets():
        if isinstance(window, DeskWindow) and window.blotter.model.keys and "open" in window.header.market.text():
            if not all(label.text().startswith("\\u25cf") for label in window.header.links.values()):
                return
            timer.stop()
            QTest.keySequence(window.windowHandle(), QKeySequence("Ctrl+Return"))
            print(window.windowTitle(), window.profile.sessions.tr.port, len(window.blotter.model.keys), flush=True)
            quit_on.start(20)
            quit_on.timeout.connect(lambda window=window: window.fills.model.keys and window.close())

app = application()
timer, quit_on = QTimer(), QTimer()
timer.timeout.connect(when_ready)
timer.start(20)
sys.exit(main())
"""


def twoway(*arguments, **options):
    return subprocess.run([*TWOWAY, *map(str, arguments)], capture_output=True, text=True, timeout=60, **options)


@contextmanager
def desk(*arguments):
    """Gives the process once it has sent the first row, and what it says of itself."""
    command = [sys.executable, "-c", WITH_KEYS, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().rsplit(maxsplit=2)
        finally:
            process.kill()


@pytest.fixture
def where(venue, tmp_path):
    (tmp_path / "desk.toml").write_text(venue.profile())
    (tmp_path / "sheet.csv").write_text(SHEET)
    return ["--profile", tmp_path / "desk.toml", "--data-dir", tmp_path / "data"]


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_and_version_load_neither_qt_nor_quickfix(option):
    done = twoway(option, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0 and "twoway" in done.stdout
    assert "twoway_ui.cli" in done.stderr
    assert "PySide6" not in done.stderr and "quickfix" not in done.stderr


def test_a_bad_profile_or_sheet_is_one_message(where, tmp_path):
    missing = twoway(*where, "--sheet", tmp_path / "none.csv")
    with (tmp_path / "desk.toml").open("a") as profile:
        profile.write("max_sise = 5\n")
    for done, cause in (
        (missing, "Cannot read the sheet"),
        (twoway(*where), "limits.max_sise is not a known key"),
        (twoway("export", "fills", *where), "limits.max_sise is not a known key"),
    ):
        assert done.returncode == 2
        assert cause in done.stderr and len(done.stderr.splitlines()) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a display")
def test_no_display_is_said_plainly():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    done = twoway(env={name: value for name, value in os.environ.items() if name not in hidden})
    assert done.returncode == 2 and "There is no display" in done.stderr


@pytest.mark.only_on("linux", because="Qt for Windows says so in a box of its own, and waits")
def test_qt_failing_to_start_is_a_message_and_not_an_abort():
    done = twoway(env=os.environ | {"QT_QPA_PLATFORM": "absent"})
    assert done.returncode == 2 and "The window cannot open" in done.stderr


@pytest.mark.parametrize("ending", ["window", *(["log off"] if sys.platform == "win32" else ["SIGTERM", "SIGINT"])])
def test_closing_pulls_and_then_logs_out(where, venue, tmp_path, qtbot, ending):
    with desk(*where, "--sheet", tmp_path / "sheet.csv") as (process, (title, _, _)):
        assert title == "Twoway - Practice"
        qtbot.waitUntil(lambda: len(venue.call(lambda v: v.resting())) == 2)
        if ending == "window":
            second = twoway(*where)
            assert second.returncode == 2 and len(second.stderr.splitlines()) == 1
            venue.call(lambda v: v.trade(AMAZON, "bid", 20))
        elif ending == "log off":
            tell_session_watch(process.pid, WM_ENDSESSION, 1)
            assert venue.received("5"), "Windows may end the process as soon as it has answered"
        else:
            process.send_signal(signal.Signals[ending])
        assert process.wait(20) == 0
    trading = [message for message in venue.received() if message[35] in ("S", "5")]
    assert [message[35] for message in trading] == ["S", "S", "S", "S", "5"]
    assert [message.number(134) + message.number(135) for message in trading[2:4]] == [0, 0]
    assert preferences.load(Layout).tables
    assert preferences.load(LastDesk) == LastDesk(str(where[1]), str(where[3]))
    assert "Closing" in (tmp_path / "data" / "twoway.log").read_text()
    if ending == "window":
        exported = twoway("export", "positions", *where, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
        assert AMAZON in exported.stdout and "PySide6" not in exported.stderr


def test_a_curve_on_the_command_line_prices_the_sheet_and_is_followed(where, venue, tmp_path, qtbot):
    def bids():
        return [order.price for order in venue.call(lambda v: v.resting())]

    year, curve, sheet = time.gmtime().tm_year + 10, tmp_path / "aaa.csv", tmp_path / "muni.csv"
    curve.write_text(f"{year},2.9\n", "utf-8")
    header = "id,product,coupon,maturity,reference,benchmark,bid_size,bid\n"
    sheet.write_text(f"{header}{AMAZON},municipal,3,{year}-06-01,100,AAA,10,+10\n", "utf-8")
    with desk(*where, "--curve", f"AAA={curve}", "--sheet", sheet):
        qtbot.waitUntil(lambda: [round(price, 1) for price in bids()] == [100])
        curve.write_text(f"{year},2.95\n", "utf-8")
        qtbot.waitUntil(lambda: any(99.5 < price < 99.7 for price in bids()))


@pytest.mark.only_on("win32", because="these messages are Windows'")
@pytest.mark.parametrize("warning", [(WM_QUERYENDSESSION, 0), (WM_POWERBROADCAST, 4)], ids=["log off", "sleep"])
def test_all_is_pulled_before_sleep_or_a_log_off_and_the_desk_stays_if_that_is_called_off(
    where, venue, tmp_path, qtbot, warning
):
    with desk(*where, "--sheet", tmp_path / "sheet.csv") as (process, _):
        qtbot.waitUntil(lambda: len(venue.call(lambda v: v.resting())) == 2)
        assert tell_session_watch(process.pid, *warning) == 1
        tell_session_watch(process.pid, WM_ENDSESSION, 0)
        qtbot.waitUntil(lambda: not venue.call(lambda v: v.resting()))
        assert venue.connected() and not venue.received("5") and process.poll() is None


def test_a_reader_that_closes_its_pipe_gets_no_traceback(tmp_path):
    (tmp_path / "sheet.csv").write_text(SHEET)
    command = [*TWOWAY, "check-sheet", tmp_path / "sheet.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 2)


def test_a_port_in_use_is_called_that():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = twoway("simulator", "--port", taken.getsockname()[1])
    assert done.returncode == 2 and "Address already in use" in done.stderr


def test_the_practice_simulator_ends_with_a_killed_desk(qtbot):
    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", int(port))) == 0

    with desk() as (process, (title, port, bonds)):
        assert "Practice" in title and int(bonds) >= 30 and listening()
        process.kill()
        qtbot.waitUntil(lambda: not listening(), timeout=10_000)


def test_the_last_profile_opens_again_on_its_own_data_folder(where):
    assert choose_opening(None, False, None, None).profile is None
    preferences.save(choose_opening(where[1], False, None, where[3]).remember)
    again = choose_opening(None, False, None, None)
    assert (again.profile.name, again.data_dir) == ("Practice", where[3])
    assert choose_opening(None, True, None, None).profile is None
    where[1].unlink()
    with pytest.raises(TwowayError, match="last profile used"):
        choose_opening(None, False, None, None)
