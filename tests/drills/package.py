"""The package drill: unpack the archive, install it as a user would, and work the real program."""

import argparse
import hashlib
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from drills.installed import Installed
from support.display import Display
from support.processes import read


class Drill(Installed):
    def __init__(self, display, unpacked):
        super().__init__(display)
        self.unpacked = unpacked
        self.command = self.home / ".local/bin/twoway"
        self.window_command = [self.command]
        display.environment["HOME"] = str(self.home)
        # With no PATH there is no Python, compiler or other tool for the package to lean on.
        kept = {name: value for name, value in display.environment.items() if re.match("XDG_|DISPLAY|HOME$", name)}
        self.environment = kept | {"PATH": str(self.home / "nothing")}

    def installer(self, *arguments):
        command = [self.unpacked / "install.sh", *arguments]
        return subprocess.run(command, env=self.display.environment, capture_output=True, text=True)

    def close(self, desk):
        desk.terminate()
        assert desk.wait(30) == 0

    def refuses_to_install(self):
        assert "Twoway is running" in self.installer().stderr

    def finds_the_systems_roots(self, children):
        for child in children:
            assert "SSL_CERT_FILE=/etc/" in read(f"/proc/{child}/environ"), "the system's roots were not found"

    def install(self):
        assert self.installer().returncode == 0
        entry = self.home / "data/applications/twoway.desktop"
        subprocess.run(["desktop-file-validate", entry], check=True)
        assert f'Exec="{self.command.resolve()}"' in entry.read_text()
        assert (self.home / "data/icons/hicolor/scalable/apps/twoway.svg").is_file()
        for library in ("xlrd", "tomlkit", "tornado"):
            # Each is imported only when it is needed, and has a licence here only if the build collected it.
            assert any((self.unpacked / "licences" / library).iterdir()), library
        return "the command, icon and menu entry are in place"

    def quick_start(self):
        times = []
        for _ in range(5):
            began = time.monotonic()
            self.twoway("--version")
            times.append(time.monotonic() - began)
        assert min(times) < 1, times
        return f"--version answers in {sorted(times)[2]:.2f} s"

    def upgrade(self):
        def kept():
            files = (path for name in ("data/twoway", "config/twoway") for path in (self.home / name).rglob("*"))
            return {path: path.read_bytes() for path in files if path.is_file()}

        fills, stale = self.fills(), self.command.resolve().with_name("left-by-the-old-version")
        before = kept()
        stale.touch()
        assert self.installer().returncode == 0 and not stale.exists()
        assert kept() == before and self.fills() == fills
        before = kept()
        assert self.installer("--uninstall").returncode == 0 and kept() == before
        assert not self.command.is_symlink() and not any(self.home.rglob("twoway.desktop"))
        return f"all {len(before)} data and settings files outlast an upgrade and an uninstall"


def unpack(archive, folder):
    digest, name = Path(f"{archive}.sha256").read_text().split()
    assert (digest, name) == (hashlib.sha256(archive.read_bytes()).hexdigest(), archive.name)
    subprocess.run(["tar", "-xf", archive, "-C", folder], check=True)
    return Path(folder, "twoway")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", type=Path)
    archive = parser.parse_args().archive
    home = tempfile.mkdtemp(prefix="twoway drill ")
    with Display(home) as display:
        drill = Drill(display, unpack(archive, home))
        drill.run(
            *(drill.install, drill.quick_start, drill.subcommands, drill.practice, drill.tls, drill.logs),
            *(drill.link, drill.upgrade),
        )


if __name__ == "__main__":
    main()
