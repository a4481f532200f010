"""Calling a measured process's methods through its standard input and output."""

import json
import os
import subprocess
import sys
from pathlib import Path

from support.processes import descendants, read


class Remote:
    def __init__(self, display, module, *arguments, source=Path(__file__).parents[2]):
        """`source` is the checkout whose code runs."""
        folders = [str(source / name) for name in ("tests", "app", "ui", "resources")]
        display.environment["PYTHONPATH"] = os.pathsep.join(folders)
        command = sys.executable, "-m", f"benchmarks.{module}", *arguments
        self.process = display.start(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def __call__(self, method, *arguments):
        print(json.dumps([method, *arguments]), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def megabytes(self):
        """Resident memory, with that of its descendants."""
        everyone = [self.process.pid, *descendants(self.process.pid)]
        pages = sum(int(read(f"/proc/{pid}/statm").split()[1]) for pid in everyone)
        return pages * 4096 / 1e6

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


def serve(target):
    for line in sys.stdin:
        method, *arguments = json.loads(line)
        print(json.dumps(getattr(target, method)(*arguments)), flush=True)
