"""The floor: a bare QuickFIX loop that sends the same messages to the same venue."""

import sys
import threading
import time

from benchmarks.bare import Bare, quote
from benchmarks.remote import serve


class Floor:
    def __init__(self, port):
        self._reports, self._awaited, self._done = 0, 0, threading.Event()
        self._link = Bare(port, self._count)

    def _count(self, report):
        self._reports += report["35"] == "AI"
        if self._reports == self._awaited:
            self._done.set()

    def burst(self, quotes, pulls):
        """Gives when it began and when the last ack came."""
        price, size = (0, 0) if pulls else ("99.123456", 25)
        messages = [quote(f"{n // 2:09}", 1 + n % 2, f"MJKD3Q1A-{n}", price, size) for n in range(quotes)]
        self._awaited = self._reports + quotes
        self._done.clear()
        began = time.monotonic()
        for message in messages:
            self._link.send(message)
        assert self._done.wait(60)
        return began, time.monotonic()


if __name__ == "__main__":
    serve(Floor(int(sys.argv[1])))
