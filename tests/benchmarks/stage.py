"""The screen, the venue and the programs that a measurement needs."""

import contextlib
import itertools
import time

from benchmarks import sheets
from benchmarks.keys import Keys
from benchmarks.remote import Remote
from benchmarks.venue import Feed
from support.builders import profile_text, wait_for

BIG = 10**9
LIMITS = f"max_gross_size = {BIG}\nmessages_per_second = {BIG}\nprice_band = 20"


class Stage:
    def __init__(self, display):
        self.display, self.keys, self.stalls = display, Keys(display), {}
        self._numbers = itertools.count()

    def path(self, name):
        return self.display.home / f"{next(self._numbers)}-{name}"

    @contextlib.contextmanager
    def baseline(self, module, *arguments):
        with contextlib.closing(Feed("TR")) as tr, Remote(self.display, module, tr.port, *arguments) as remote:
            wait_for(lambda: tr.logged_on_at, 60)
            yield remote, tr

    @contextlib.contextmanager
    def desk(self, rows, on_spread=0, feeds=("TR",), data=None, venue=None, extra="", **options):
        """The desk, logged on with its rows staged. `began` on it is when it was started."""
        with contextlib.ExitStack() as stack:
            venue = venue or {name: stack.enter_context(contextlib.closing(Feed(name))) for name in feeds}
            sessions = "".join(feed.session for feed in venue.values())
            profile, data = self.path("desk.toml"), data or self.path("data")
            profile.write_text(profile_text(feeds=(), limits=LIMITS, extra=sessions + extra))
            sheet = ["--sheet", sheets.write(self.path("sheet.csv"), rows, on_spread)] if rows else []
            began = time.monotonic()
            arguments = "--profile", profile, "--data-dir", data, *sheet
            desk = stack.enter_context(Remote(self.display, "probe", *arguments, **options))
            self.until(desk, up=True, rows=rows)
            desk.started_in, desk.data = time.monotonic() - began, data
            wait_for(lambda: "Twoway" in self.display.focused_title())
            yield desk, *venue.values()

    def until(self, desk, **state):
        wait_for(lambda: time.sleep(0.02) or state.items() <= desk("state").items(), 180)

    def confirm(self, *keys):
        window = self.display.xdotool("getactivewindow")
        self.keys.press(*keys)
        wait_for(lambda: time.sleep(0.05) or self.display.xdotool("getactivewindow") not in ("", window))
        time.sleep(0.3)
        self.keys.press("Return")

    def send(self, desk, tr, words, quotes):
        """Send the rows that a filter shows, by keyboard, and wait for all to be quiet."""
        before = tr.quotes
        desk("select", words)
        self.confirm("Control_L", "Return")
        tr.wait_for(before + quotes)
        time.sleep(1.5)

    @contextlib.contextmanager
    def timing_stalls(self, desk, name):
        desk("stall")
        yield
        self.stalls[name] = max(desk("stall"), self.stalls.get(name, 0))
