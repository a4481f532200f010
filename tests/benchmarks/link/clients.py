"""The link's clients, in a process of their own: a model that streams prices, and a flood."""

import contextlib
import http.client
import itertools
import random
import sys
import threading
import time
from collections import Counter

from benchmarks import sheets
from benchmarks.remote import serve
from twoway.link.access import HOST, read_access
from twoway.link.client import connect

ROWS_A_WRITE = 20
FLOODERS = 4
"""Connections for each kind of request in the flood."""


class Clients:
    def __init__(self, data_dir, rows):
        self._access, self._link = read_access(data_dir), connect(data_dir)
        self._ids = [sheets.cusip(number) for number in range(rows)]
        self._over, self._threads, self._statuses = threading.Event(), [], Counter()
        self._serials = itertools.count()

    def stream(self, rate, seconds):
        """Gives each change's bond, its price, and when it was due. A write that starts late has that counted too."""
        ids = itertools.cycle(random.Random(1).sample(self._ids, len(self._ids)))
        prices = (f"98.{serial:06}1" for serial in itertools.count())
        writes = [
            [(next(ids), next(prices)) for _ in range(ROWS_A_WRITE)] for _ in range(rate * seconds // ROWS_A_WRITE)
        ]
        due, places, began = [], iter(range(len(writes))), time.monotonic()

        def write():
            for place in places:
                at = began + place * ROWS_A_WRITE / rate
                time.sleep(max(at - time.monotonic(), 0))
                self._link.merge({"id": security, "bid": price} for security, price in writes[place])
                due.extend((security, price, at) for security, price in writes[place])

        self._run([write] * 4)
        self.stop()
        return due

    def flood(self):
        """Long and short reads, wrong tokens and writes of new prices, each sent as soon as the last is answered."""
        token = self._access.token

        def prices():
            start = (serial := next(self._serials)) * ROWS_A_WRITE % len(self._ids)
            rows = (f"{security},98.{serial:06}1\n" for security in self._ids[start : start + ROWS_A_WRITE])
            return f"id,bid\n{''.join(rows)}"

        kinds = (
            ("GET", "/v1/rows.csv", None, token),
            ("GET", "/v1/positions", None, token),
            ("GET", "/v1/summary", None, token),
            ("GET", "/v1/summary", None, "wrong"),
            ("POST", "/v1/sheet", prices, token),
        )
        self._run([lambda kind=kind: self._repeat(*kind) for kind in kinds * FLOODERS])

    def stop(self):
        """Gives the count of each status since the last call."""
        self._over.set()
        for thread in self._threads:
            thread.join()
        statuses, self._statuses = self._statuses, Counter()
        return statuses

    def _run(self, jobs):
        self._over.clear()
        self._threads = [threading.Thread(target=job) for job in jobs]
        for thread in self._threads:
            thread.start()

    def _repeat(self, method, path, make_body, token):
        with contextlib.closing(http.client.HTTPConnection(HOST, self._access.port)) as connection:
            while not self._over.is_set():
                connection.request(method, path, make_body and make_body(), {"Authorization": f"Bearer {token}"})
                (response := connection.getresponse()).read()
                self._statuses[response.status] += 1


if __name__ == "__main__":
    serve(Clients(sys.argv[1], int(sys.argv[2])))
