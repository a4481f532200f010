"""A virtual screen with a window manager, for driving the real program by real keys."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

from support.builders import wait_for

TWOWAY = os.environ.get("TWOWAY") or str(Path(sys.executable).with_name("twoway"))


class Display(contextlib.ExitStack):
    """Whatever it starts is ended when its `with` block ends."""

    def __init__(self, home, size="1600x900"):
        super().__init__()
        self.home, self.size = Path(home), size
        self.environment = {key: value for key, value in os.environ.items() if key != "QT_QPA_PLATFORM"}
        self.environment |= {f"XDG_{kind}_HOME": str(self.home / kind.lower()) for kind in ("DATA", "CONFIG", "STATE")}

    def __enter__(self):
        screen = self.start(
            "Xvfb",
            "-displayfd",
            1,
            "-screen",
            0,
            f"{self.size}x24",
            "-noreset",
            "-nolisten",
            "tcp",
            stdout=subprocess.PIPE,
        )
        self.environment["DISPLAY"] = f":{int(screen.stdout.readline())}"
        # The tests move the machine-wide folder, which is also where openbox has its keys and clicks.
        self.start("env", "-u", "XDG_CONFIG_DIRS", "openbox")
        wait_for(lambda: self.xdotool("get_num_desktops"))
        return self

    def start(self, *command, **options):
        with (self.home / "output.log").open("ab") as log:
            options = {"stdout": log, "stderr": log} | options
            process = subprocess.Popen([str(word) for word in command], env=self.environment, **options)
        self.callback(_end, process)
        return process

    def xdotool(self, *arguments):
        return subprocess.run(["xdotool", *arguments], env=self.environment, capture_output=True, text=True).stdout

    def press(self, *keys):
        self.xdotool("key", *keys)

    def focused_title(self):
        return self.xdotool("getactivewindow", "getwindowname").strip()


def _end(process):
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
