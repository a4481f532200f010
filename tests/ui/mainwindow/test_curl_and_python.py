"""The real window, worked by keys, by curl and by the Python client at once."""

import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from support.link import LINK
from support.window import AMAZON, NOTE, PHONE, resting
from twoway.api import connect
from twoway.link.access import read_access
from twoway.simulator.server import Simulator


class LinkedVenue(Simulator):
    def profile(self):
        return f"{super().profile()}\n{LINK}"


@pytest.fixture
def venue():
    with LinkedVenue() as simulator:
        yield simulator


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_curl_and_python_price_the_open_desk_together_and_only_the_trader_makes_it_live(trader, venue, tmp_path):
    folder = tmp_path / "data"
    trader.wait((folder / "link.json").exists, 60)
    access = read_access(folder)

    def curl(path, *arguments):
        header = f"Authorization: Bearer {access.token}"
        command = ["curl", "-sS", "--noproxy", "*", "-H", header, *arguments, access.url + path]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=30).stdout

    def by_curl(prices):
        bodies = (f"id,bid\n{AMAZON},{price}\n" for price in prices)
        return [json.loads(curl("/v1/sheet", "--data-binary", body)).get("taken") for body in bodies]

    def by_python(prices):
        return [link.merge([{"id": PHONE, "offer": Decimal(price)}]).taken for price in prices]

    def meanwhile(*jobs):
        """The window goes on painting while the jobs run."""
        running = [pool.submit(job) for job in jobs]
        trader.wait(lambda: all(each.done() for each in running), 60)
        return [each.result() for each in running]

    def shown():
        return trader.cell(AMAZON, "bid"), trader.cell(PHONE, "offer")

    with connect(folder) as link, link.events("fill") as fills, ThreadPoolExecutor() as pool:
        assert "not armed" in curl("/v1/sheet", "--json", json.dumps([{"id": AMAZON, "bid": 99}]))
        trader.wait(lambda: trader.window.header.live_link.isVisible())
        trader.press("Ctrl+Shift+L")
        trader.answer()
        trader.wait(lambda: link.summary().armed)
        meanwhile(lambda: by_curl(["99.1"]), lambda: by_python(["88.6"]))
        trader.wait(lambda: shown() == ("99.100", "88.600"))
        assert resting(venue) == {}

        trader.send_all()
        steps = range(1, 10)
        taken = meanwhile(lambda: by_curl(f"99.1{n}" for n in steps), lambda: by_python(f"88.6{n}" for n in steps))
        assert taken == [[[AMAZON]] * 9, [(PHONE,)] * 9]
        trader.wait(lambda: shown() == ("99.190", "88.690"))
        wanted = {(AMAZON, "bid"): (Decimal("99.19"), 50), (PHONE, "offer"): (Decimal("88.69"), 30)}
        trader.wait(lambda: wanted.items() <= resting(venue).items())

        venue.call(lambda market: market.trade(AMAZON, "bid", 20))
        (fill,) = meanwhile(lambda: next(fills))
        assert (fill.id, fill.size, fill.price) == (AMAZON, 20, Decimal("99.19"))
        assert curl("/v1/positions.csv?columns=id,position") == f"id,position\n{AMAZON},20\n"

        assert link.pull(NOTE).taken == (NOTE,)
        trader.wait(lambda: {security for security, _ in resting(venue)} == {AMAZON, PHONE})
        trader.press("F12")
        trader.wait(lambda: not resting(venue))
        meanwhile(lambda: by_curl(["99.2"]), lambda: by_python(["88.7"]))
        trader.wait(lambda: shown() == ("99.200", "88.700"))
        assert resting(venue) == {}

        trader.press("Ctrl+Shift+Return")
        trader.answer()
        trader.wait(lambda: resting(venue).get((AMAZON, "bid")) == (Decimal("99.2"), 30))
        assert AMAZON in json.loads(curl("/v1/pull", "-X", "POST"))["taken"]
        trader.wait(lambda: not resting(venue))
