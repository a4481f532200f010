"""The link's process and its tokens, from start to end."""

import json
import socket
import stat
import subprocess
import sys
import zipfile

import psutil
import pytest

from support.builders import A, profile_text, wait_for
from support.link import LINK, call, command_line, link_processes
from twoway.api import LinkError, LinkFill, LinkReset, TwowayError, connect
from twoway.link.access import HOST, Access, read_access
from twoway.protocol.live_link import RenewLiveLinkTokens
from twoway.tools.support_bundle import save_bundle

DESK = """
import sys, time
from twoway.api import Engine, load_profile
Engine(load_profile(sys.argv[1]), sys.argv[2], lambda update: None).start()
print(sorted(name for name in sys.modules if name.startswith("tornado")), flush=True)
time.sleep(100)
"""


def test_without_its_section_there_is_no_link(open_desk):
    desk = open_desk(extra="").ready()
    assert link_processes() == [] and not (desk.folder / "link.json").exists()
    with pytest.raises(LinkError, match="Turn the link on"):
        connect(desk.folder)


def test_tokens_are_private_can_be_renewed_outlive_a_restart_and_are_written_nowhere_else(open_desk, tmp_path, caplog):
    desk = open_desk().arm()
    old, link = desk.access, connect(desk.folder)
    assert sys.platform == "win32" or stat.S_IMODE((desk.folder / "link.json").stat().st_mode) == 0o600
    misplaced = [
        desk.call("POST", "/v1/sheet", [{"id": old.token, "bid": 99}]),
        desk.call("POST", "/v1/pull", old.read_token.upper()),
        desk.call("PUT", f"/v1/curves/{old.token}", {"2Y": 4}),
        desk.get(f"/v1/rows?id={old.token}"),
    ]
    assert all("wrong part" in answer.json["error"] for answer in misplaced)
    with socket.create_connection((HOST, old.port), 20) as stream:
        stream.sendall(f"GET /v1/events?token={old.read_token} HTTP/1.0\r\nHost: {HOST}:{old.port}\r\n\r\n".encode())
        assert b" 200 " in stream.recv(1000)
        desk.submit(RenewLiveLinkTokens(confirmed=True))
        new = wait_for(lambda: desk.access != old and desk.access)
        assert {call(old, "GET", "/v1/rows", token=token).status for token in (old.token, old.read_token)} == {401}
        while stream.recv(1000):
            pass
    assert new.url == old.url and link.rows(A)
    (server,) = link_processes()
    texts = [repr(new), str(server.cmdline()), str(server.environ())]
    desk.engine.stop()
    with pytest.raises(LinkError, match="Is the desk open"):
        link.summary()

    again = open_desk().listening()
    assert (again.access.token, again.access.read_token) == (new.token, new.read_token) and link.rows(A)
    link.close()
    again.engine.stop()
    save_bundle(tmp_path / "bundle.zip", desk.profile, desk.folder, "twoway.log", {})
    with zipfile.ZipFile(tmp_path / "bundle.zip") as bundle:
        texts += [bundle.read(name).decode() for name in bundle.namelist()]
    files = [path for path in desk.folder.rglob("*") if path.is_file() and path.name != "link.json"]
    everything = " ".join([caplog.text, *texts, *(path.read_bytes().decode("latin-1") for path in files)]).lower()
    assert not any(token[:20] in everything for access in (old, new) for token in (access.token, access.read_token))


def test_a_port_in_use_or_a_dead_server_is_an_alert_and_the_desk_trades_on_until_the_link_is_back(open_desk):
    with socket.create_server((HOST, 0)) as other:
        port = other.getsockname()[1]
        desk = open_desk(extra=f"[link]\nport = {port}\n").go_live()
        wait_for(lambda: desk.said(f"Port {port} is in use"))
        assert not (desk.folder / "link.json").exists()
    assert desk.listening().access.port == port and len(desk.said("is in use")) == 1

    with connect(desk.folder) as link, link.events("fill") as events:
        desk.trade(A, "bid", 10)
        assert next(events).size == 10
        link_processes()[0].kill()
        wait_for(lambda: desk.said("process has stopped"))
        desk.trade(A, "bid", 20)
        reset, missed = next(events), next(events)
        assert isinstance(reset, LinkReset) and isinstance(missed, LinkFill) and missed.size == 20
        assert link.positions(A)[0].position == 30 and not link.summary().fault


def test_the_server_gives_way_to_the_engine_and_ends_when_the_desk_is_killed(tmp_path):
    (tmp_path / "desk.toml").write_text(profile_text(extra=LINK))
    command = [sys.executable, "-c", DESK, tmp_path / "desk.toml", tmp_path / "data"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as desk:
        try:
            assert desk.stdout.readline() == "[]\n"
            wait_for((tmp_path / "data/link.json").exists, 60)
            (server,) = link_processes()
            assert server.nice() != psutil.Process(desk.pid).nice()
        finally:
            desk.kill()
    wait_for(lambda: not command_line(server))


@pytest.mark.parametrize(
    "change",
    [{"url": "http://example.test:80"}, {"url": f"http://{HOST}:99999"}, {"token": ""}, {"token": 5}, {"format": 2}],
)
def test_a_link_file_that_cannot_be_trusted_is_refused(tmp_path, change):
    good = Access.fresh(f"http://{HOST}:1")
    stored = {"url": good.url, "token": good.token, "read_token": good.read_token, "format": 1}
    (tmp_path / "link.json").write_text(json.dumps(stored))
    assert read_access(tmp_path) == good
    (tmp_path / "link.json").write_text(json.dumps(stored | change))
    with pytest.raises(TwowayError, match=r"damaged|another version"):
        read_access(tmp_path)
