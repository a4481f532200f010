"""What the drills ask of an installed Twoway, on either platform."""

import csv
import io
import re
import shutil
import subprocess
import time
from decimal import Decimal
from importlib.metadata import version

import msgspec
import openpyxl

from support.builders import SHEET, A, profile_text, wait_for
from support.link import LINK, call
from support.processes import children_in, read
from support.tls import Authority, TlsFront
from support.xls import xls
from twoway.domain.bonds.identifiers import IdSource
from twoway.link.access import read_access
from twoway.link.client import connect
from twoway.simulator.server import Simulator
from twoway.system.children import read_frames, write_frame
from twoway_ui.common.theme import THEMES
from twoway_ui.securities.importer import ImportJob, ImportStep

LINE_PIXELS = 30


class Installed:
    """A subclass gives `command`, `window_command`, `environment`, `close` and the checks that differ."""

    def __init__(self, display):
        self.display, self.home = display, display.home

    def run(self, *steps):
        try:
            for step in steps:
                print(f"{step.__name__}: {step()}", flush=True)
        except Exception:
            self.screenshot(self.home / "screen.png")
            for log in self.home.rglob("*.log"):
                print(f"{log}:\n{read(log)[-2000:]}")
            print(f"The screen and the files are kept in {self.home}")
            raise
        shutil.rmtree(self.home)

    def screenshot(self, path):
        subprocess.run(["import", "-window", "root", path], env=self.display.environment, check=True)

    def children(self):
        return children_in(self.environment)

    def twoway(self, *arguments):
        done = subprocess.run(
            [self.command, *arguments], env=self.environment, cwd=self.home, capture_output=True, encoding="utf-8"
        )
        assert (done.returncode, done.stderr) == (0, ""), done
        return done.stdout

    def table(self, *arguments):
        return list(csv.DictReader(io.StringIO(self.twoway(*arguments))))

    def open(self, *arguments, **environment):
        settings = (f"{name}={value}" for name, value in (self.environment | environment).items())
        desk = self.display.start("env", "-i", "-C", self.home, *settings, *self.window_command, *arguments)
        wait_for(lambda: "Twoway" in self.display.focused_title(), 60)
        return desk

    def press_until(self, condition, *keys, seconds=30):
        def tried():
            for key in keys:
                self.display.press(key)
                time.sleep(0.4)
            return condition()

        wait_for(tried, seconds)

    def longest_line(self, colour):
        """In pixels, across the screen. Only the chart of a bond's market draws a long one in a side's colour."""
        picture = ["import", "-window", "root", "-depth", "8", "rgb:-"]
        pixels = subprocess.run(picture, env=self.display.environment, capture_output=True, check=True).stdout
        runs = re.findall(b"(?:%s)+" % re.escape(bytes.fromhex(THEMES["dark"][colour][1:])), pixels)
        return max(map(len, runs), default=0) // 3

    def subcommands(self):
        assert self.twoway("--version") == f"twoway {version('twoway')}\n" and "check-sheet" in self.twoway("--help")
        rows = [
            ["id", "description", "coupon", "maturity", "bid"],
            [A, "Société Générale émise à Paris", 4, "2150-01-15", 99],
        ]
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(self.home / "sheet.xlsx")
        (self.home / "old.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows), "cp1252")
        (self.home / "sheet.xls").write_bytes(xls(rows))
        for name in ("sheet.xlsx", "sheet.xls", "old.csv"):
            (bond,) = self.table("check-sheet", name)
            assert bond["description"] == rows[1][1] and 4 < float(bond["bid_yield"]) < 4.1, bond
        self.securities()
        return "xlsx, xls and Windows text files are read, and imported by the command and by the window's child"

    def securities(self):
        (self.home / "master.toml").write_text(profile_text())
        where = "--profile", "master.toml", "--data-dir", "master"
        assert self.twoway("securities", "import", "old.csv", "sheet.xlsx", *where).startswith("1 bond added")
        (bond,) = self.table("securities", "show", A, *where)
        assert (bond["coupon"], bond["maturity"]) == ("4", "2150-01-15"), bond

        (self.home / "change.csv").write_text(f"id,coupon\n{A},5\n")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([self.command, "importer"], env=self.environment, cwd=self.home, **pipes) as child:
            write_frame(child.stdin, msgspec.msgpack.encode(ImportJob(b"master", b"change.csv", IdSource.CUSIP)))
            steps = (msgspec.msgpack.decode(frame, type=ImportStep) for frame in read_frames(child.stdout))
            last = next(step for step in steps if step.report or step.refusal)
        assert last.report and last.report.changed == 1 and child.returncode == 0, (last, child.returncode)
        (self.home / "bare.csv").write_text(f"id,bid\n{A},99\n")
        (bond,) = self.table("check-sheet", "bare.csv", *where)
        assert 5 < float(bond["bid_yield"]) < 5.1, bond

    def practice(self):
        with subprocess.Popen(
            [self.command, "simulator"], env=self.environment, stdout=subprocess.PIPE, text=True
        ) as simulator:
            profile = "".join(iter(lambda: simulator.stdout.readline().replace("# end of profile\n", ""), ""))
            simulator.terminate()
        (self.home / "practice.toml").write_text(profile)
        began = time.monotonic()
        desk = self.open()
        opened = time.monotonic() - began
        wait_for(lambda: sorted(self.children().values()) == ["engine", "market-data", "simulator"])
        started = self.children()
        wait_for(lambda: any("TR: Received logon" in read(log) for log in self.home.rglob("twoway.log")), 60)
        time.sleep(3)
        for key in ("ctrl+1", "ctrl+a", "ctrl+Return", "Return"):
            self.display.press(key)
            time.sleep(0.7)
        began = time.monotonic()
        wait_for(lambda: time.sleep(1) or self.fills(), 60)
        filled = time.monotonic() - began
        self.press_until(lambda: self.longest_line("offer") >= LINE_PIXELS, "ctrl+1", "ctrl+Home", "alt+1", seconds=60)
        for key in ("alt+3", "alt+2"):
            self.display.press(key)
            time.sleep(2)
        assert self.longest_line("offer") < LINE_PIXELS, "the line that was seen was not the chart's"
        assert self.children() == started, "a child process died"
        assert not any("Qt6Core" in read(f"/proc/{pid}/maps") for pid in started), "a child has loaded Qt"
        self.refuses_to_install()
        desk.kill()
        wait_for(lambda: not any(read(f"/proc/{pid}/cmdline") for pid in started), 10)
        return f"window in {opened:.1f} s, a fill within {filled:.0f} s, market charted, no child after kill -9"

    def fills(self):
        return self.table("export", "fills", "--profile", "practice.toml")

    def tls(self):
        authority = Authority(self.home, "venue-ca")
        cert_file, key_file = authority.issue("acme")
        tls = f"[tls]\nserver_name = 'venue.test'\ncert_file = '{cert_file}'\nkey_file = '{key_file}'\n"
        (self.home / "sheet.csv").write_text(SHEET)
        where = "--profile", "tls.toml", "--sheet", "sheet.csv"
        with Simulator() as simulator:
            front = TlsFront(simulator.port, authority.issue("venue.test"), authority)
            (self.home / "tls.toml").write_text(profile_text(front.port, ("tr", "md"), extra=tls))
            simulator.call(lambda venue: venue.post(A, "bid", "99.6", 40))

            desk = self.open(*where)
            wait_for(lambda: front.connections >= 4)
            assert not simulator.logons() and not simulator.logons("MD"), "an unknown issuer was trusted"
            started = self.children()
            assert sorted(started.values()) == ["engine", "market-data"]
            self.finds_the_systems_roots(started)
            self.close(desk)

            desk = self.open(*where, SSL_CERT_FILE=authority.file)
            wait_for(lambda: simulator.logons() and simulator.logons("MD"))

            def joined():
                return any(Decimal(quote.get(132) or 0) == Decimal("99.6") for quote in simulator.received("S"))

            # Esc declines the question that a send raises while the snapshot is still arriving.
            self.press_until(joined, "Escape", "ctrl+1", "ctrl+Home", "F3", "ctrl+Return")
            self.close(desk)
            front.close()
        return "an unknown issuer is refused; with a trusted one, market data comes and a quote joins it"

    def link(self):
        (self.home / "sheet.csv").write_text(SHEET)
        folder = self.home / "linked"
        with Simulator() as simulator:
            (self.home / "link.toml").write_text(profile_text(simulator.port, extra=LINK))
            desk = self.open("--profile", "link.toml", "--sheet", "sheet.csv", "--data-dir", folder.name)
            wait_for((folder / "link.json").exists, 60)
            access, started = read_access(folder), self.children()
            assert sorted(started.values()) == ["engine", "link"]
            with connect(folder) as link, link.events("fill") as fills:
                self.press_until(lambda: link.summary().armed, "ctrl+shift+l", "Return")
                assert link.merge([{"id": A, "bid": "99-20"}]).taken == (A,)
                self.press_until(lambda: link.rows(A)[0].live_bid, "ctrl+1", "ctrl+Home", "ctrl+Return")
                simulator.call(lambda venue: venue.trade(A, "bid", 10))
                assert next(fills).price == Decimal("99.625")
            for path in call(access, "GET", "/v1/openapi.json").json["paths"]:
                if path.endswith(".csv") and "{" not in path:
                    assert call(access, "GET", path).table, path
            assert call(access, "POST", "/v1/pull", token="wrong").status == 401
            assert call(access, "POST", "/v1/pull").json["taken"] == [A]
            wait_for(lambda: not simulator.call(lambda venue: venue.resting()))
            desk.kill()
            wait_for(lambda: not any(read(f"/proc/{pid}/cmdline") for pid in started), 10)
        assert not re.search("Traceback| ERROR ", read(folder / "twoway.log"))
        return "armed by key, it takes a price, streams its fill, serves each table, pulls, and ends at kill -9"

    def logs(self):
        logs = [self.home / "output.log", *self.home.rglob("twoway.log")]
        assert len(logs) == 3, logs
        for log in logs:
            assert not re.search("Traceback| ERROR ", log.read_text()), log
        return "no traceback or error"
