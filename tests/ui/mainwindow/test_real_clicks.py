"""Pull all and Kill under a real pointer and window manager, which alone show what a dialog blocks or covers."""

import io
import shutil
import subprocess
import time
from contextlib import contextmanager

import numpy
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow

from support.builders import SHEET, profile_text, wait_for
from support.display import TWOWAY, Display
from twoway.profile import load_profile
from twoway.simulator.server import Simulator
from twoway.tools.exports import export
from twoway_ui.common import preferences
from twoway_ui.common.theme import THEMES

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ("Xvfb", "openbox", "xdotool", "import"))),
    reason="needs Debian's xvfb, openbox, xdotool and imagemagick",
)
WIDTH, HEIGHT = 1366, 768
MAIN = "Twoway - Test"


class Desk:
    def __init__(self, display, venue):
        self.display, self.venue, self.home = display, venue, display.home
        (self.home / "desk.toml").write_text(profile_text(venue.port))
        (self.home / "sheet.csv").write_text(SHEET)
        home = self.home
        where = ("--profile", home / "desk.toml", "--data-dir", home / "desk", "--sheet", home / "sheet.csv")
        self.process = self.display.start(TWOWAY, *where, cwd=home)
        self.has_focus(MAIN, 60)

    def find_buttons(self):
        """By Kill's colour, at the top right of the screen."""
        rows, columns = wait_for(lambda: (found := numpy.nonzero(self._red()[:120]))[0].size > 500 and found)
        y, right = int(rows.mean()), columns.max()
        left = columns[columns > right - 130].min()
        self.kill, self.pull_all = (right - 6, y), (left - 40, y)
        self._pull_all_colour = list(self._screen()[self.pull_all[::-1]])

    def _screen(self):
        command = ["import", "-window", "root", "-depth", "8", "rgb:-"]
        pixels = subprocess.run(command, env=self.display.environment, capture_output=True, check=True).stdout
        return numpy.frombuffer(pixels, numpy.uint8).reshape(HEIGHT, WIDTH, 3)

    def _red(self):
        return (self._screen() == list(bytes.fromhex(THEMES["dark"]["alarm"][1:]))).all(axis=2)

    def shows_both_buttons(self):
        return self.shows_kill() and list(self._screen()[self.pull_all[::-1]]) == self._pull_all_colour

    def shows_kill(self):
        return self._red()[self.kill[::-1]]

    def has_focus(self, title, seconds=20):
        wait_for(lambda: title in self.display.focused_title(), seconds)

    def window(self, title):
        return wait_for(lambda: self.display.xdotool("search", "--onlyvisible", "--name", title).split())[0]

    def place(self, window):
        lines = self.display.xdotool("getwindowgeometry", "--shell", window).split()
        return {name: int(value) for name, value in (line.split("=") for line in lines)}

    def click(self, point, button=1):
        self.display.xdotool("mousemove", *map(str, point), "click", str(button))

    def heard(self, command):
        """How many of these commands have reached the engine."""
        export("audit", load_profile(self.home / "desk.toml"), self.home / "desk", audit := io.StringIO())
        return audit.getvalue().count(f"{command}(")

    def gets_through(self, command, act):
        before = self.heard(command)
        act()
        wait_for(lambda: self.heard(command) > before, 10)

    def dialog(self, title, *keys):
        if keys:
            self.display.press(*keys)
        self.has_focus(title)
        self.window("Pull all or Kill")

    def popup(self, act):
        def windows():
            return set(self.display.xdotool("search", "--onlyvisible", "--pid", str(self.process.pid)).split())

        before = windows()
        act()
        wait_for(lambda: windows() - before)

    def back_to_the_blotter(self):
        def escape():
            self.display.press("Escape")
            time.sleep(0.05)
            return MAIN in self.display.focused_title()

        wait_for(escape)
        self.display.press("ctrl+1")


@contextmanager
def desk_in(home):
    with Simulator() as venue, Display(home, f"{WIDTH}x{HEIGHT}") as display:
        desk = Desk(display, venue)
        desk.find_buttons()
        yield desk
        assert "Traceback" not in (home / "output.log").read_text() + (home / "desk/twoway.log").read_text()


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    with desk_in(tmp_path_factory.mktemp("screen")) as desk:
        yield desk


@pytest.fixture
def desk(opened):
    yield opened
    opened.back_to_the_blotter()


def a_message_box_over_a_file_chooser(desk):
    (desk.home / "quotes.csv").touch()
    desk.dialog("Save the quote sheet", "ctrl+s")
    chooser = desk.display.xdotool("getactivewindow")
    desk.display.press("Return")
    wait_for(lambda: desk.display.xdotool("getactivewindow") not in ("", chooser))
    desk.window("Pull all or Kill")


def a_list_in_a_form(desk):
    desk.dialog("Set size", "ctrl+a", "ctrl+e")
    desk.popup(lambda: desk.display.press("Tab", "alt+Down"))


def a_maximized_dialog(desk):
    desk.dialog("Open a quote sheet", "ctrl+o")
    chooser = desk.window("Open a quote sheet")
    place = desk.place(chooser)
    # xdotool counts the frame twice in a window's place, so the title bar is found from inside the window.
    desk.display.xdotool("mousemove", "--window", chooser, "--", str(place["WIDTH"] // 2), "-8")
    desk.display.xdotool("click", "--repeat", "2", "--delay", "30", "1")
    wait_for(lambda: desk.place(chooser)["WIDTH"] == WIDTH)


def a_form_after_the_window_was_minimized(desk):
    desk.dialog("Add a bond", "ctrl+n")
    window = desk.window(MAIN)
    desk.display.xdotool("windowminimize", "--sync", window)
    wait_for(lambda: not desk.shows_kill())
    desk.display.xdotool("windowactivate", window)
    desk.dialog("Add a bond")


def dragged_over_the_buttons(desk, title):
    window = desk.window(title)
    desk.display.xdotool("windowmove", "--sync", window, str(WIDTH - desk.place(window)["WIDTH"]), "0")


PLACES = {
    "a form": lambda desk: desk.dialog("Add a bond", "ctrl+n"),
    "a file chooser": lambda desk: desk.dialog("Open a quote sheet", "ctrl+o"),
    "a message box over a file chooser": a_message_box_over_a_file_chooser,
    "a list in a form": a_list_in_a_form,
    "a form after the window was minimized": a_form_after_the_window_was_minimized,
    "a maximized dialog": a_maximized_dialog,
    "a form dragged over the buttons": lambda desk: (
        desk.dialog("Add a bond", "ctrl+n"),
        dragged_over_the_buttons(desk, "Add a bond"),
    ),
    "a menu": lambda desk: desk.popup(lambda: desk.display.press("alt+f")),
    "a context menu": lambda desk: desk.popup(lambda: desk.click((300, 150), button=3)),
    "the card of keys": lambda desk: (desk.display.press("F1"), desk.has_focus("Keys")),
}


def test_a_click_under_a_question_takes_live_quotes_off_and_declines_it(desk):
    wait_for(desk.venue.connected)
    desk.dialog("Send", "ctrl+1", "ctrl+a", "ctrl+Return")
    desk.display.press("Return")
    wait_for(lambda: len(desk.venue.call(lambda venue: venue.resting())) == 6)
    desk.has_focus(MAIN)
    desk.dialog("Remove", "ctrl+Delete")
    desk.click(desk.pull_all)
    wait_for(lambda: not desk.venue.call(lambda venue: venue.resting()))
    desk.has_focus(MAIN)


@pytest.mark.parametrize("place", PLACES)
def test_one_click_or_key_gets_through(desk, place):
    for command, act in (
        ("PullAll", lambda: desk.click(desk.pull_all)),
        ("Kill", lambda: desk.click(desk.kill)),
        ("Kill", lambda: desk.display.press("shift+F12")),
    ):
        desk.back_to_the_blotter()
        PLACES[place](desk)
        desk.display.xdotool("mousemove", "5", "400")
        wait_for(desk.shows_both_buttons)
        desk.gets_through(command, act)


def test_the_rest_of_the_window_stays_blocked_and_the_dialog_keeps_the_keys(desk):
    desk.display.press("ctrl+Home")
    desk.dialog("Add a bond", "ctrl+n")
    moves, added = desk.heard("Focus"), desk.heard("AddBond")
    for y in range(90, 240, 15):
        desk.click((60, y))
    desk.click((20, 30))
    desk.gets_through("PullAll", lambda: desk.display.press("F12"))
    desk.gets_through("PullAll", lambda: desk.click(desk.pull_all))
    desk.gets_through("AddBond", lambda: desk.display.press(*"023135CF1", "Return"))
    assert (desk.heard("Focus"), desk.heard("AddBond")) == (moves, added + 1)


def test_a_floating_panel_is_kept_off_the_buttons_when_restored_and_when_dragged(qtbot, user_folders):
    window, panel = QMainWindow(), QDockWidget(objectName="ordersPanel")
    window.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, panel)
    panel.setFloating(True)
    panel.setGeometry(WIDTH - 500, 0, 500, 300)
    preferences.save(preferences.Layout(docks=window.saveState().data()))
    with desk_in(user_folders) as desk:
        orders = desk.window("^Orders$")
        assert desk.place(orders)["X"] == WIDTH - 500
        desk.gets_through("Kill", lambda: desk.click(desk.kill))

        desk.display.xdotool("mousemove", "--window", orders, "100", "12", "mousedown", "1")
        for y in (70, 50, 30, 25):
            desk.display.xdotool("mousemove", "--sync", str(WIDTH - 390), str(y))
        wait_for(lambda: not desk.shows_kill())
        desk.display.xdotool("mouseup", "1")
        wait_for(desk.shows_kill)
        desk.gets_through("PullAll", lambda: desk.click(desk.pull_all))

        # A floating panel is blocked like the main window, and a click on it must not take the keys from the dialog.
        desk.dialog("Add a bond", "ctrl+n")
        desk.display.xdotool("mousemove", "--window", orders, "400", "100", "click", "1")
        desk.gets_through("Kill", lambda: desk.display.press("shift+F12"))
