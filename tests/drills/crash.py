"""The crash drill: kill the real desk at random instants under fills, and compare its books with the venue's."""

import argparse
import contextlib
import csv
import io
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.builders import A, B, C, profile_text, wait_for
from support.display import TWOWAY, Display
from support.processes import children_in
from twoway.simulator.server import Simulator

BIG = 10**8
LIMITS = f"max_size = {BIG}\nmax_gross_size = {BIG}\nbreaker_fills = {BIG}\nbreaker_rejects = {BIG}"
SHEET = "id,reference,bid,bid_size,offer,offer_size\n" + "".join(
    f"{each},100,99,900000,101,900000\n" for each in (A, B, C)
)


class Drill:
    def __init__(self, display, simulator, seed):
        self.display, self.simulator, self.random = display, simulator, random.Random(seed)
        self.profile, self.data, self.sheet = (display.home / name for name in ("desk.toml", "desk", "sheet.csv"))
        self.profile.write_text(profile_text(simulator.port, limits=LIMITS, extra='[booking]\nfolder = "booking"'))
        self.booking, self.booked = display.home / "booking", []
        self.booking.mkdir()
        self.sheet.write_text(SHEET)
        self.kills = self.missed = 0
        self.start_seconds = 2.0

    def open(self):
        return self.display.start(TWOWAY, "--profile", self.profile, "--data-dir", self.data, "--sheet", self.sheet)

    def kill(self, desk):
        """The window alone, which its engine must then follow, or the engine first."""
        for pid in children_in(self.display.environment) if self.random.random() < 0.5 else ():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        desk.kill()
        desk.wait()
        self.kills += 1
        self.take_bookings()

    def take_bookings(self):
        """As a booking system does, which removes each file that it takes."""
        for path in self.booking.glob("*.csv"):
            (row,) = csv.DictReader(path.read_text("utf-8").splitlines())
            self.booked.append(row["exec_id"])
            path.unlink()
        return self.booked

    def exported(self, table):
        """By the program itself, since one for Linux must not open a journal that one under Wine is writing."""
        command = [TWOWAY, "export", table, "--profile", self.profile, "--data-dir", self.data]
        printed = subprocess.check_output(command, env=self.display.environment, encoding="utf-8")
        return list(csv.DictReader(io.StringIO(printed)))

    def agrees(self):
        fills, held = self.simulator.call(lambda venue: ([fill.exec_id for fill in venue.fills], venue.positions()))
        ours = {row["id"]: int(row["position"]) for row in self.exported("positions") if int(row["position"])}
        exported = [row["exec_id"] for row in self.exported("fills")]
        return ours == held and sorted(exported) == sorted(fills) == sorted(self.take_bookings())

    def recover(self):
        logons, began = self.simulator.logons(), time.monotonic()
        desk = self.open()
        wait_for(lambda: self.simulator.logons() > logons, 60)
        self.start_seconds = time.monotonic() - began
        wait_for(self.agrees, 60)
        replayed = [message for message in self.simulator.received("S") if message.get(43) == "Y"]
        assert not replayed and not self.simulator.call(lambda venue: venue.resting()), "an old price came back"
        return desk

    def send_a_row(self):
        wait_for(lambda: "Twoway" in self.display.focused_title())
        for _ in range(50):
            self.display.press("ctrl+1", "ctrl+Home", *["Down"] * self.random.randrange(3), "ctrl+Return")
            if resting := self.simulator.call(lambda venue: venue.resting()):
                return resting[0].security
        raise AssertionError("the desk sent no quote")

    def kill_under_fills(self, desk):
        security, over, chance = self.send_a_row(), threading.Event(), random.Random(self.random.random())

        def customers():
            while not over.wait(chance.uniform(0, 0.004)):
                side, size = chance.choice(["bid", "offer"]), chance.randint(1, 9)
                self.simulator.call(lambda venue: venue.trade(security, side, size))  # noqa: B023

        trading = threading.Thread(target=customers)
        trading.start()
        self.display.press("alt+Up", "alt+Down")
        if self.random.random() < 0.2:
            self.simulator.silence()
        time.sleep(self.random.uniform(0, 0.08))
        self.kill(desk)
        over.set()
        trading.join()
        wait_for(lambda: not self.simulator.connected())
        self.missed += len(self.simulator.call(lambda venue: venue.fills)) - len(self.exported("fills"))

    def kill_while_recovering(self):
        logons, desk = self.simulator.logons(), self.open()
        if self.random.random() < 0.5:
            time.sleep(self.random.uniform(0.3, 1) * self.start_seconds)
        else:
            wait_for(lambda: self.simulator.logons() > logons, 60)
            time.sleep(self.random.uniform(0, 0.02))
        self.kill(desk)
        wait_for(lambda: not self.simulator.connected())

    def run(self, kills):
        while self.kills < kills:
            self.kill_under_fills(self.recover())
            if self.kills < kills and self.random.random() < 0.35:
                self.kill_while_recovering()
        self.recover()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as home, Simulator() as simulator, Display(home) as display:
        drill = Drill(display, simulator, options.seed)
        try:
            drill.run(options.kills)
        except AssertionError:
            print(f"Failed after kill {drill.kills}.\n{Path(home, 'output.log').read_text()[-2000:]}")
            raise
        print(
            f"{drill.kills} kills, {len(drill.exported('fills')):,} fills, of which {drill.missed:,} came by resend: "
            "positions and fills equalled the simulator's after every recovery."
        )


if __name__ == "__main__":
    main()
