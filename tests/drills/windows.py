"""The Windows drill: work the program that `./run windows` has installed under Wine, then upgrade and remove it."""

import argparse
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "packaging" / "windows")]

from make import INSTALLED  # noqa: E402
from wine import UNDER_WINE, USER_FOLDER  # noqa: E402

from drills.installed import Installed  # noqa: E402
from support.builders import SHEET, profile_text, wait_for  # noqa: E402
from support.display import Display  # noqa: E402
from twoway.simulator.server import Simulator  # noqa: E402

INSTALLER = ROOT / "dist" / f"twoway-{version('twoway')}-windows-x64-setup.exe"
SHORTCUT = USER_FOLDER / "AppData/Roaming/Microsoft/Windows/Start Menu/Programs/Twoway.lnk"
UNINSTALL_KEY = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\Twoway"
LICENCES = (
    *("Python", "OpenSSL", "SQLite", "libffi", "Microsoft-VC-runtime", "NSIS", "xlrd", "tomlkit", "tornado"),
    *("quickfix/LICENSE", "quickfix/MinGW-w64.txt", "quickfix/GCC-runtime.txt"),
)
WINDOWS_OWN = ("ucrtbase.dll", "icuuc.dll", "mscms.dll", "bcryptprimitives.dll")
DESK_IS_OPEN = 3


class Drill(Installed):
    command = ROOT / "dist" / "twoway-wine"
    # This is the program that the Start menu opens, which has no console.
    window_command = (UNDER_WINE, INSTALLED / "twowayw.exe")

    def __init__(self, display):
        super().__init__(display)
        self.environment = display.environment

    def wine(self, *command):
        return subprocess.run([UNDER_WINE, *command], env=self.environment, capture_output=True, timeout=300)

    def close_window(self):
        """Wine drops a request to close that comes in a window's first instant, so it may have to be repeated."""
        self.press_until(lambda: "Twoway" not in self.display.focused_title(), "alt+F4")

    def close(self, desk):
        self.close_window()
        assert desk.wait(60) == 0

    def refuses_to_install(self):
        (mark := INSTALLED / "_internal" / "in-use").touch()
        assert self.wine(INSTALLER, "/S").returncode == DESK_IS_OPEN and mark.exists()
        assert self.uninstall().returncode == DESK_IS_OPEN and mark.exists()
        mark.unlink()

    def finds_the_systems_roots(self, children):
        """Python reads them from Windows' own store, with no help from us."""

    def uninstall(self):
        # With the last argument it runs in place, so that its end and its exit code are seen.
        folder = rf"C:\users\{USER_FOLDER.name}\AppData\Local\Programs\Twoway"
        return self.wine(INSTALLED / "uninstall.exe", "/S", f"_?={folder}")

    def install(self):
        assert "twowayw.exe".encode("utf-16-le") in SHORTCUT.read_bytes()
        assert version("twoway").encode() in self.wine("reg", "query", UNINSTALL_KEY, "/v", "DisplayVersion").stdout
        for program in (INSTALLER, INSTALLED / "twoway.exe", INSTALLED / "twowayw.exe"):
            held = program.read_bytes()
            assert "ProductVersion".encode("utf-16-le") in held and b'level="asInvoker"' in held, program
            assert b"\x89PNG" in held, f"{program} has no icon"
        for name in LICENCES:
            assert (INSTALLED / "licences" / name).exists(), name
        assert [path for path in INSTALLED.rglob("*") if path.name.lower() in WINDOWS_OWN] == []
        return "the menu entry, version details, icon and licences are in place, and none of Wine's stand-ins"

    def log_off(self):
        (self.home / "sheet.csv").write_text(SHEET)
        with Simulator() as simulator:
            (self.home / "desk.toml").write_text(profile_text(simulator.port))
            desk = self.open("--profile", "desk.toml", "--sheet", "sheet.csv", "--data-dir", "Łódź 債券")
            wait_for(simulator.logons, 60)

            def resting():
                return simulator.call(lambda venue: venue.resting())

            self.press_until(resting, "ctrl+1", "ctrl+Home", "ctrl+Return")
            self.wine("wineboot", "--end-session", "--force", "--kill", "--shutdown")
            desk.wait(60)
            last = [message for message in simulator.received() if message[35] in ("S", "5")][-3:]
            assert [(each[35], each.number(134) + each.number(135)) for each in last] == [("S", 0), ("S", 0), ("5", 0)]
        return "both quotes are pulled, and then comes the Logout"

    def start_menu(self):
        """Opened by its shortcut, the program has no standard input, output or error."""
        with Simulator() as simulator:
            (self.home / "desk.toml").write_text(profile_text(simulator.port))
            self.close(self.open("--profile", "desk.toml", "--data-dir", "menu"))
            logons = simulator.logons()
            self.display.start(UNDER_WINE, "start", "/unix", SHORTCUT)
            wait_for(lambda: simulator.logons() > logons and "Twoway" in self.display.focused_title(), 60)
            self.close_window()
            wait_for(lambda: not self.children(), 60)
        return "the shortcut opens the last profile, which logs on"

    def network_drive(self):
        (share := self.home / "share").mkdir()
        (drive := UNDER_WINE.parent / "dosdevices" / "n:").unlink(missing_ok=True)
        drive.symlink_to(share)
        self.wine("reg", "add", r"HKLM\Software\Wine\Drives", "/v", "n:", "/d", "network", "/f")
        try:
            time.sleep(5)
            done = self.wine(INSTALLED / "twoway.exe", "--practice", "--data-dir", r"N:\desk")
        finally:
            drive.unlink()
        assert done.returncode == 2 and b"is on a network drive" in done.stderr and not any(share.iterdir()), done
        return "a data folder on a mapped drive is refused, and nothing is written there"

    def upgrade(self):
        # The desks of this drill have folders of their own, so the user's usual one is given a file too.
        (usual := USER_FOLDER / "AppData/Local/twoway/kept.txt").parent.mkdir(exist_ok=True)
        (stranger := INSTALLED / "not ours.txt").touch()
        usual.touch()

        def kept():
            files = (*(self.home / "data").rglob("*"), usual, stranger)
            return {path: path.read_bytes() for path in files if not path.is_dir()}

        fills, stale = self.fills(), INSTALLED / "_internal" / "left-by-the-old-version"
        before = kept()
        stale.touch()
        assert self.wine(INSTALLER, "/S").returncode == 0 and not stale.exists() and not any(INSTALLED.glob("upgrade*"))
        assert kept() == before and self.fills() == fills != []
        before = kept()
        assert self.uninstall().returncode == 0 and kept() == before
        assert {path.name for path in INSTALLED.iterdir()} <= {stranger.name, "uninstall.exe"} and not SHORTCUT.exists()
        assert self.wine("reg", "query", UNINSTALL_KEY).returncode
        stranger.unlink()
        usual.unlink()
        assert self.wine(INSTALLER, "/S").returncode == 0 and self.fills() == fills
        return f"all {len(before)} data and settings files outlast an upgrade and an uninstall"


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    with Display(tempfile.mkdtemp(prefix="twoway drill ")) as display:
        drill = Drill(display)
        drill.run(
            *(drill.install, drill.subcommands, drill.practice, drill.tls, drill.logs),
            *(drill.link, drill.log_off, drill.start_menu, drill.network_drive, drill.upgrade),
        )


if __name__ == "__main__":
    main()
