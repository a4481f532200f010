"""Alerts of one cause share a line, the day's outlive a restart, and the status line lets go of old news."""

import time

import pytest
from PySide6.QtWidgets import QApplication

from support.window import AMAZON, Screen
from twoway.protocol.updates import Alert, Reply, Severity
from twoway_ui.mainwindow import status
from twoway_ui.messages.alert_log import FILE_NAME


def alert(text, severity=Severity.WARNING, cause="", ago=0):
    return Alert(time.time() - ago, severity, text, cause)


def listed(screen, column="text"):
    return screen.column(column, screen.window.alerts)


@pytest.fixture
def reopen(qtbot, profile, tmp_path):
    screens = []

    def open_again():
        if screens:
            screens.pop().close()
        screens.append(Screen(qtbot, profile, tmp_path))
        return screens[0]

    yield open_again
    screens.pop().close()


def test_a_lost_venue_is_one_alert_that_keeps_the_gravest_words_first(trader, venue):
    trader.send_all()
    venue.__exit__(None, None, None)
    trader.wait(lambda: all(f"{feed.name}: " in " ".join(listed(trader)) for feed in trader.window.header.links))
    (text,) = (text for text in listed(trader) if "TR: " in text or "MD: " in text)
    assert text.startswith("TR: ") and "may still be live" in text.split(" · ")[0]
    assert trader.window.header.alarms.isVisible()


def test_an_alert_that_comes_again_is_counted_moves_up_and_is_unread_again(screen):
    screen.show(alerts=(alert("Stale", Severity.ALARM), alert("Bust of 5"), alert("Bust of 6")))
    screen.press("Ctrl+5")
    screen.wait(lambda: not screen.window.header.alarms.isVisible())
    screen.press("Ctrl+2")
    screen.show(alerts=(alert("Stale", Severity.ALARM),))
    assert (listed(screen), listed(screen, "times")) == (["Stale", "Bust of 6", "Bust of 5"], ["2", "", ""])
    assert screen.window.header.alarms.isVisible()


def test_todays_alerts_outlive_a_restart_and_a_change_of_layout_with_what_was_unread(reopen):
    screen = reopen()
    screen.show(alerts=(alert("Last week's", ago=7 * 86_400), alert("Halted", Severity.ALARM)))
    screen.window.warn("Cannot read caf\udce9.csv")
    screen = reopen()
    screen.press("Ctrl+Alt+3")
    screen.show()
    assert listed(screen) == ["Cannot read caf?.csv", "Halted"]
    assert screen.window.alerts.windowTitle() == "Alerts (▲ 2 new)"
    screen.press("Ctrl+5")
    screen.wait(lambda: screen.window.alerts.windowTitle() == "Alerts (2)")
    assert reopen().window.alerts.windowTitle() == "Alerts (2)"


@pytest.mark.parametrize(("stored", "is_kept"), [(b'{"alerts": [1', False), (b'{"format": 2}', True)])
def test_a_file_that_cannot_be_used_is_reported_and_a_later_versions_is_left_alone(reopen, tmp_path, stored, is_kept):
    (tmp_path / FILE_NAME).write_bytes(stored)
    assert f"{FILE_NAME} cannot be used" in listed(reopen())[0]
    reopen()
    assert ((tmp_path / FILE_NAME).read_bytes() == stored) is is_kept


def test_a_message_leaves_the_status_line_when_it_is_old_and_a_refusal_when_the_trader_moves_on(screen, monkeypatch):
    message = screen.window.status.message
    screen.show(replies=(Reply("No row is selected.", refused=True),))
    screen.click(AMAZON, "bid")
    assert message.text()
    screen.press("Alt+Up")
    screen.wait(lambda: not message.text())
    monkeypatch.setattr(status, "_SHOWN_SECONDS", dict.fromkeys(status._SHOWN_SECONDS, 1))
    screen.show(replies=(Reply("Loaded."),))
    assert message.text() == "Loaded."
    screen.wait(lambda: not message.text())


def test_a_refusal_also_goes_after_a_paste_which_is_submitted_on_another_thread(screen):
    screen.show(replies=(Reply("No row is selected.", refused=True),))
    screen.click(AMAZON, "bid")
    QApplication.clipboard().setText("99.5")
    screen.press("Ctrl+V")
    screen.wait(lambda: screen.commands)
    screen.wait(lambda: not screen.window.status.message.text())


def test_an_alert_outlives_a_restart_although_the_clock_was_set_back_between_its_repeats(reopen):
    reopen().show(alerts=(alert("Halted", Severity.ALARM), alert("Halted", Severity.ALARM, ago=0.5)))
    screen = reopen()
    assert (listed(screen), listed(screen, "times")) == (["Halted"], ["2"])
