"""The stream of events: nothing is skipped, and a reader that stalls is dropped."""

import contextlib
import http.client
import socket
import time
from decimal import Decimal

import pytest

from benchmarks.sheets import cusip
from support.builders import SHEET, A, B, C, wait_for
from support.link import link_processes
from twoway.api import LinkAlert, LinkFill, LinkRemoval, LinkRow, Pull, Send, Status, connect
from twoway.link.access import HOST
from twoway.protocol.commands import RemoveBonds

MANY = [cusip(number) for number in range(1000)]


@pytest.fixture(scope="module")
def desk_options():
    rows = "".join(f"{security},corporate,100,99,10,101,10,,,no\n" for security in MANY)
    return {"rows": SHEET + rows, "feeds": ("tr", "dc")}


@contextlib.contextmanager
def raw_stream(desk, query="", last_id=None):
    with contextlib.closing(http.client.HTTPConnection(HOST, desk.access.port, timeout=30)) as connection:
        connection.sock = socket.socket()
        connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.sock.settimeout(30)
        connection.sock.connect((HOST, desk.access.port))
        headers = {"Last-Event-ID": last_id} if last_id else {}
        connection.request("GET", f"/v1/events?token={desk.access.read_token}{query}", headers=headers)
        yield connection.getresponse()


def block(stream):
    return dict(line.decode().strip().split(": ", 1) for line in iter(stream.readline, b"\n"))


def first(events, kind, condition=lambda _: True):
    return next(event for event in events if isinstance(event, kind) and condition(event))


def test_rows_fills_corrections_and_alerts_come_once_each(desk, caplog):
    # A test runner cannot pass a captured log that is not valid Unicode from one process to another.
    caplog.set_level("ERROR", "twoway")
    with connect(desk.folder, read_only=True) as link, link.events() as events, link.events("fill") as fills:
        desk.submit(Send((A,), confirmed=True))
        live = first(events, LinkRow, lambda row: row.bid_status is row.offer_status is Status.LIVE)
        assert (live.id, live.live_bid) == (A, Decimal("99.5"))
        desk.trade(A, "bid", 30)
        fill = next(fills)
        assert (fill.id, fill.size) == (A, 30) and first(events, LinkFill) == fill
        wait_for(lambda: all(len(trade.feeds) == 2 for trade in desk.trades.values()))
        desk.simulator.call(lambda venue: venue.bust(fill.exec_id))
        bust = next(fills)
        assert (bust.key, bust.busted) == (fill.key, True)
        desk.engine.warn("Cannot read caf\udce9.csv\nevent: fill")
        assert first(events, LinkAlert, lambda alert: "caf" in alert.text).text == "Cannot read caf?.csv\nevent: fill"
        desk.submit(RemoveBonds((C,)))
        assert first(events, LinkRemoval).id == C and link.rows(C) == []


@pytest.mark.only_on("linux", because="Wine does not say which process has a socket")
def test_a_reader_that_stalls_is_dropped_and_is_given_the_fills_that_it_missed_when_it_comes_back(desk):
    with raw_stream(desk) as stalled, connect(desk.folder) as link:
        last_id = block(stalled)["id"]
        desk.submit(Send((B, *MANY), confirmed=True))
        wait_for(lambda: len(desk.resting()) > 2 * len(MANY))
        desk.submit(Pull(MANY))
        desk.trade(B, "offer", 30)
        (fill,) = wait_for(lambda: link.fills(B))
        (server,) = link_processes()
        port = stalled.fp.raw._sock.getsockname()[1]
        wait_for(lambda: time.sleep(0.1) or all(each.raddr[1:] != (port,) for each in server.net_connections()))
        with pytest.raises((http.client.IncompleteRead, ConnectionError)):
            stalled.read()
    with raw_stream(desk, "&kinds=fill", last_id) as stream:
        block(stream)
        missed = block(stream)
        assert missed["event"] == "fill" and fill.key in missed["data"]
        assert block(stream) == {"id": missed["id"]}


def test_an_id_from_another_run_is_answered_with_a_reset(desk):
    with raw_stream(desk, last_id="0-7") as stream:
        block(stream)
        assert block(stream)["event"] == "reset"
