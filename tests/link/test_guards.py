"""What the link refuses, and what a crowd cannot do to it."""

import contextlib
import http.client
import socket
import threading

import msgspec
import psutil
import pytest

from support.builders import A, wait_for
from support.link import link_processes
from twoway.link import pipe
from twoway.link.access import HOST
from twoway.link.exchange import MOST_CONNECTIONS
from twoway.link.guards import MOST_BODY_BYTES, Allowance
from twoway.link.routes import ROUTES
from twoway.protocol.commands import Send

WRITES = [("POST", "/v1/sheet"), ("PUT", "/v1/curves/UST"), ("POST", "/v1/pull")]


@pytest.mark.only_on("linux", because="Wine does not say which process has a socket")
def test_it_listens_on_the_loopback_address_alone(desk):
    (server,) = link_processes()
    listening = [tuple(each.laddr) for each in server.net_connections() if each.status == psutil.CONN_LISTEN]
    assert listening == [(HOST, desk.access.port)]


def test_every_route_needs_a_right_token(desk):
    for route in ROUTES:
        for token in ("", "wrong", "é", desk.access.token[:-1]):
            answer = desk.call(route.method, route.path.format(name="UST"), token=token)
            assert (answer.status, answer.headers["WWW-Authenticate"]) == (401, "Bearer")
            assert "link.json" in answer.json["error"]


def test_only_the_read_token_may_go_in_the_query_and_it_can_never_write(desk):
    access = desk.access
    assert desk.get(f"/v1/rows?token={access.read_token}", token="").status == 200
    assert desk.get("/v1/rows", token=access.read_token).status == 200
    assert "Only the read token" in desk.get(f"/v1/rows?token={access.token}", token="").json["error"]
    for method, path in WRITES:
        assert desk.call(method, path, token=access.read_token).status == 403
        assert desk.call(method, f"{path}?token={access.read_token}", token="").status == 403
        assert desk.call(method, f"{path}?token={access.token}", token="").status == 401


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("Host", "localhost:{}", 200),
        ("Host", "example.test:{}", 403),
        ("Host", "127.0.0.1.example.test:{}", 403),
        ("Origin", "http://127.0.0.1:{}", 200),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "https://example.test", 403),
        ("Origin", "null", 403),
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(desk, header, value, status):
    answer = desk.get("/v1/summary", headers={header: value.format(desk.access.port)})
    assert answer.status == status and "Access-Control-Allow-Origin" not in answer.headers


def test_an_oversized_body_is_refused_in_words_however_it_is_sent(desk):
    body = b"x" * (MOST_BODY_BYTES + 1)
    declared = {"Content-Length": str(10**12)}
    ways = (body * 3, {}), (iter([body]), {}), (None, declared), (None, declared | {"Expect": "100-continue"})
    for sent, headers in ways:
        answer = desk.call("POST", "/v1/sheet", sent, headers)
        assert answer.status == 413 and "several requests" in answer.json["error"]


def test_a_body_that_is_cut_short_changes_nothing(desk):
    connection = http.client.HTTPConnection(HOST, desk.access.port)
    headers = {"Authorization": f"Bearer {desk.access.token}", "Content-Length": "100"}
    connection.request("POST", "/v1/sheet", f"id,bid\n{A},9", headers)
    connection.close()
    assert desk.call("POST", "/v1/sheet", [{"id": A, "offer": "100.5"}]).status == 200
    assert desk.get(f"/v1/rows?id={A}").json[0]["bid_price"] == "99.5"


def test_a_flood_of_reads_and_wrong_tokens_is_refused_and_leaves_writes_and_pulls_their_own_allowance(desk):
    access, over, seen = desk.access, threading.Event(), set()

    def flood(token):
        with contextlib.closing(http.client.HTTPConnection(HOST, access.port)) as connection:
            while not over.is_set():
                connection.request("GET", "/v1/summary", headers={"Authorization": f"Bearer {token}"})
                (response := connection.getresponse()).read()
                seen.add((response.status, response.headers["Retry-After"]))

    threads = [threading.Thread(target=flood, args=(token,)) for token in (access.token, "wrong") * 4]
    for thread in threads:
        thread.start()
    try:
        wait_for(lambda: {(429, "1"), (401, None)} <= seen, 60)
        for _ in range(20):
            assert desk.call("POST", "/v1/sheet", [{"id": A, "offer": "100.5"}]).status == 200
            assert desk.call("POST", "/v1/pull", [A]).status == 200
    finally:
        over.set()
        for thread in threads:
            thread.join()
    wait_for(lambda: desk.get("/v1/summary").status == 200)


def test_a_crowd_of_idle_connections_cannot_keep_a_pull_out(desk):
    with contextlib.ExitStack() as stack:
        address = HOST, desk.access.port
        crowd = [stack.enter_context(socket.create_connection(address, 10)) for _ in range(MOST_CONNECTIONS + 50)]
        assert desk.call("POST", "/v1/pull").status == 200
        assert crowd[0].recv(1) == b""


def test_an_allowance_saves_two_seconds_and_no_more():
    now = [0.0]
    allowance = Allowance(10, lambda: now[0])
    for now[0], allowed in ((0, 20), (0.5, 5), (1000, 20)):
        assert sum(allowance.take() for _ in range(100)) == allowed


def test_the_engine_decodes_no_command_but_the_links():
    frames = [msgspec.msgpack.encode({"type": "Send", "ids": [A]}), msgspec.msgpack.encode(Send((A,))), b"\x80\x04N."]
    for frame in frames:
        with pytest.raises(msgspec.DecodeError):
            list(pipe.read([frame], pipe.FromServer))


def test_the_description_is_true_to_what_is_served(desk):
    described = desk.get("/v1/openapi.json").json
    schemas = described["components"]["schemas"]
    assert described["servers"] == [{"url": desk.access.url}]
    fixed = {f"/v1/{name}{end}" for name in ("summary", "rows", "positions", "fills") for end in ("", ".csv")}
    assert fixed | {"/v1/curves/{name}", "/v1/events", "/v1/sheet", "/v1/pull"} <= described["paths"].keys()

    def fits(value, schema):
        if "$ref" in schema:
            return fits(value, schemas[schema["$ref"].rpartition("/")[2]])
        if "anyOf" in schema:
            return any(fits(value, each) for each in schema["anyOf"])
        if "enum" in schema:
            return value in schema["enum"]
        if schema["type"] == "array":
            return all(fits(each, schema["items"]) for each in value)
        if fields := schema.get("properties"):
            return value.keys() == fields.keys() and all(fits(value[name], fields[name]) for name in fields)
        kinds = {"string": str, "integer": int, "number": int | float, "boolean": bool, "object": dict}
        return value is None if schema["type"] == "null" else isinstance(value, kinds[schema["type"]])

    def check(operation, answer):
        ((media_type, content),) = operation["responses"][str(answer.status)]["content"].items()
        assert answer.headers.get_content_type() == media_type
        assert media_type != "application/json" or (answer.json and fits(answer.json, content["schema"])), answer

    desk.submit(Send((A,), confirmed=True))
    wait_for(lambda: len(desk.resting()) == 2)
    desk.trade(A, "bid", 10)
    wait_for(lambda: desk.get("/v1/fills").json)
    desk.call("PUT", "/v1/curves/UST", {"2Y": 4.1, "10Y": 4.35})
    for template, operations in described["paths"].items():
        path = template.format(name="UST")
        for method in ("get", "post", "put", "delete"):
            if (operation := operations.get(method)) is None:
                assert desk.call(method.upper(), path).status == 405
                continue
            check(operation, desk.call(method.upper(), path, token="wrong"))
            bodies = operation.get("requestBody", {"content": {"": {"example": None}}})["content"]
            for media_type, content in bodies.items():
                verb = "HEAD" if path == "/v1/events" else method.upper()
                example = content["example"] and msgspec.json.decode(
                    msgspec.json.encode(content["example"]).replace(b"990990TA1", A.encode())
                )
                answer = desk.call(verb, path, example, {"Content-Type": media_type})
                assert answer.status == 200, (method, path, answer)
                check(operation, answer)
    assert desk.get("/v1/orders").status == 404
