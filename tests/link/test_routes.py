"""What the link reads and writes, through its real process and a real engine."""

import io
import socket
import time
from decimal import Decimal

import pytest

from benchmarks.sheets import cusip
from support.builders import SHEET, A, B, C, wait_for
from twoway.api import BookTrade, LinkError, Send, Side, Status, connect, read_curve_text, read_text
from twoway.link.access import HOST
from twoway.link.mirror import ROWS_FOLLOWED_SECONDS
from twoway.protocol.commands import EditCells
from twoway.protocol.live_link import DisarmLiveLink
from twoway.tools.exports import export

MANY = [cusip(number) for number in range(1200)]
SPREAD = cusip(9000)
FORMULA = "=HYPERLINK(A1)"


@pytest.fixture(scope="module")
def desk_options():
    header, *rows = SHEET.splitlines()
    rows = [f"{row},{FORMULA},,," for row in rows]
    rows += [f"{security},corporate,100,99,10,101,10,,,no,,,," for security in MANY]
    rows.append(f"{SPREAD},corporate,100,+105,10,+95,10,,,no,,5,{time.gmtime().tm_year + 9}-01-15,AAA")
    return {"rows": "\n".join([f"{header},description,coupon,maturity,benchmark", *rows])}


@pytest.fixture
def link(desk):
    with connect(desk.folder) as client:
        yield client


def exported(desk, table):
    export(table, desk.profile, desk.folder, out := io.StringIO())
    return out.getvalue()


def go_live(desk, link, *ids):
    desk.submit(Send(ids, confirmed=True))
    wait_for(lambda: {(row.bid_status, row.offer_status) for row in link.rows(*ids)} == {(Status.LIVE, Status.LIVE)})


def test_the_rows_are_a_sheet_that_opens_as_the_same_rows_and_text_stays_text(desk):
    answer = desk.get("/v1/rows.csv")
    assert answer.headers["Content-Type"] == "text/csv; charset=utf-8"
    assert (answer.table[0]["description"], answer.table[0]["bid_status"]) == (f"'{FORMULA}", "Staged")
    again = read_text(answer.text, "rows.csv")
    assert not again.rejections and [each.row.id for each in again.listings] == list(desk.rows)
    assert [each.row for each in again.listings[:3]] == [desk.rows[security].row for security in (A, B, C)]
    assert [row["id"] for row in desk.get("/v1/rows").json] == list(desk.rows)


def test_a_formula_can_ask_for_one_figure(desk):
    assert desk.get(f"/v1/rows.csv?id={B.lower()}&columns=offer,id&header=no").text == f"88.500,{B}\n"
    assert desk.get(f"/v1/positions.csv?id={SPREAD}&columns=position&header=no").text == "0\n"
    assert desk.get("/v1/summary.csv?columns=market,armed").text == "market,armed\nopen,yes\n"
    assert "Choose from id, position" in desk.get("/v1/positions.csv?columns=size").json["error"]
    assert "check digit" in desk.get(f"/v1/rows?id={A[:-1]}1").json["error"]


def test_a_reply_says_what_was_taken_and_why_each_other_row_was_not(desk):
    body = f"id,bid\n{A},99.12345678\n{MANY[0]},99-32\n{cusip(8000)},99\n"
    answer = desk.call("POST", "/v1/sheet", body, {"Content-Type": "text/csv"})
    assert (answer.status, answer.json["taken"]) == (200, [A])
    bad, unknown = answer.json["refused"]
    assert (bad["line"], bad["id"], unknown["line"]) == (3, MANY[0], 4) and "32nds stop at 31" in bad["cause"]
    (row,) = desk.get(f"/v1/rows?id={A}").json
    assert (row["bid_price"], row["bid_status"]) == ("99.12345678", "Staged")
    assert desk.call("POST", "/v1/sheet", [{"id": cusip(8000), "bid": 99}]).status == 422
    assert desk.call("POST", "/v1/sheet", "[{", {"Content-Type": "application/json"}).status == 400
    assert desk.call("POST", "/v1/sheet", "<rows/>", {"Content-Type": "text/xml"}).status == 415


def test_a_read_after_a_writes_reply_sees_all_of_it_while_the_prices_are_still_going_out(desk, link):
    desk.submit(Send(MANY, Side.BUY, confirmed=True))
    for price in ("98.25", "98.5", "98.75"):
        assert len(link.merge({"id": security, "bid": price} for security in MANY).taken) == len(MANY)
        assert {row.bid_price for row in link.rows(*MANY[::150], MANY[-1])} == {Decimal(price)}
    link.pull_all()
    wait_for(lambda: link.summary().live == 0)


def test_rows_that_nobody_has_read_for_a_while_are_current_at_the_next_read(desk, link):
    link.rows(A)
    time.sleep(ROWS_FOLLOWED_SECONDS + 1)
    desk.submit(EditCells(MANY[:600], "offer", "101.5"))
    wait_for(lambda: desk.rows[MANY[599]].row.offer.price == Decimal("101.5"))
    assert link.rows(MANY[599])[0].offer_price == Decimal("101.5")


def test_a_curve_is_set_in_each_shape_and_read_back_with_the_rows_that_it_moved(desk, link):
    assert desk.get("/v1/curves/AAA").json["points"] == [] and desk.get("/v1/curves/MMD").status == 404
    assert link.set_curve("aaa", {"2Y": Decimal("4.125"), "10Y": 4.1 + 0.1}).taken == ("AAA",)
    assert [point.percent for point in link.curve("AAA").points] == [Decimal("4.125"), Decimal("4.2")]
    prices = [link.rows(SPREAD)[0].bid_price]
    for body in ("tenor,yield\n2Y,4.13\n10Y,4.21\n", {"2Y": 4.14, "10Y": 4.22}, [{"tenor": 10, "yield": 4.23}]):
        assert desk.call("PUT", "/v1/curves/AAA", body).status == 200
        prices.append(link.rows(SPREAD)[0].bid_price)
    assert prices == sorted(set(prices), reverse=True)
    assert desk.call("PUT", "/v1/curves/AAA", desk.get("/v1/curves/AAA").json).status == 200
    assert read_curve_text(desk.get("/v1/curves/AAA.csv").text).points[0].percent == Decimal("4.23")


def test_a_table_that_cannot_be_read_stops_the_use_of_the_links_last_one(desk, link):
    assert link.set_curve("AAA", {10: 4.2}).taken
    refusal = desk.call("PUT", "/v1/curves/AAA", {"10Y": "#N/A"})
    assert refusal.status == 400 and refusal.json["error"].endswith("What rests on the curve is pulled.")
    wait_for(lambda: "bad table" in desk.rows[SPREAD].unpriced)
    assert link.set_curve("AAA", {10: 4.2}).taken
    wait_for(lambda: not desk.rows[SPREAD].unpriced)


@pytest.mark.parametrize(
    "body",
    [
        '{"2Y": 4, "2Y": 5}',
        '{"2Y": null}',
        '{"2Y": NaN}',
        '{"2Y": 0.041, "10Y": 0.042}',
        "{}",
        "[1]",
        "",
        '{"2Y": [4]}',
    ],
)
def test_a_curve_that_cannot_be_read_is_refused_whole(desk, body):
    assert desk.call("PUT", "/v1/curves/BAD", body).status == 400 and desk.get("/v1/curves/BAD").status == 404


@pytest.mark.parametrize("body", ["tenor,yield2Y,4.110Y,4.35", "2Y,4.110Y,4.35", "2Y\t4.110Y\t4.35", "2Y 4.110Y 4.35"])
def test_a_file_that_has_lost_its_line_breaks_is_refused(desk, body):
    for method, path in (("PUT", "/v1/curves/BAD"), ("POST", "/v1/sheet")):
        assert "--data-binary" in desk.call(method, path, body, {"Content-Type": "text/csv"}).json["error"]
    assert desk.get("/v1/curves/BAD").status == 404
    assert desk.call("PUT", "/v1/curves/FLAT", "10Y,4.35").status == 200


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [f"id,offer\r\n{A},100.75\r\n", f'[{{"id": "{A}", "offer": 100.75}}]'])
def test_a_body_with_no_label_is_read_whole_or_in_chunks(desk, text, encoding):
    body = text.encode(encoding)
    for sent in (body, iter([body[:5], body[5:]])):
        assert desk.call("POST", "/v1/sheet", sent).json["taken"] == [A]


@pytest.mark.parametrize("expect", ["100-continue", "100-Continue"])
def test_a_client_that_waits_for_leave_to_send_is_given_it(desk, expect):
    access = desk.access
    head = f"POST /v1/pull HTTP/1.1\r\nHost: {HOST}:{access.port}\r\nAuthorization: Bearer {access.token}\r\n"
    with socket.create_connection((HOST, access.port), 5) as client:
        client.sendall(f"{head}Expect: {expect}\r\nContent-Length: {len(A)}\r\n\r\n".encode())
        assert b" 100 " in client.recv(1000)
        client.sendall(A.encode())
        assert b" 200 " in client.recv(1000)


def test_the_client_can_name_more_bonds_than_one_request_holds(link):
    ids = [cusip(number) for number in range(7000)]
    assert [row.id for row in link.rows(*ids)] == MANY


@pytest.mark.parametrize(
    ("body", "left"),
    [
        ([{"id": B, "side": "bid"}, {"id": C, "side": "buy"}], 2),
        (f"Side,id\noffer,{B}\noffer,{C}\n", 2),
        (f"id,side\n{B},bid\n{C}\n", 0),
        ([{"id": B, "side": "bid"}, {"id": C, "side": "offer"}], 0),
        ("\ufeff\r\n", 0),
    ],
)
def test_a_pull_keeps_the_other_side_only_if_every_row_names_the_same(desk, link, body, left):
    go_live(desk, link, B, C)
    assert desk.call("POST", "/v1/pull?status=200", body).json["taken"] == [B, C]
    statuses = [status for row in link.rows(B, C) for status in (row.bid_status, row.offer_status)]
    assert statuses.count(Status.LIVE) == left
    wait_for(lambda: len(desk.resting()) == left)


def test_unarmed_it_refuses_levels_and_curves_but_pulls(desk, link):
    go_live(desk, link, B, C)
    desk.submit(DisarmLiveLink())
    wait_for(lambda: not link.summary().armed)
    try:
        for write in (lambda: link.merge([{"id": B, "bid": 88}]), lambda: link.set_curve("AAA", {10: 4.2})):
            with pytest.raises(LinkError, match="armed") as refusal:
                write()
            assert refusal.value.status == 409
        assert link.pull(B, Side.BUY).taken == (B,)
        wait_for(lambda: len(desk.resting()) == 3)
        assert desk.call("POST", "/v1/pull", f"id,note\n{B},rich\n").json["taken"] == [B]
        wait_for(lambda: {order.security for order in desk.resting()} == {C})
        for path, body in (("", {"ids": []}), ("", {"id5": [C]}), ("", {"ids": [C], "side": "up"}), (f"?id={B}", "")):
            assert "Nothing was pulled" in desk.call("POST", f"/v1/pull{path}", body).json["error"]
        assert link.summary().live >= 2 and desk.call("POST", "/v1/pull").status == 200
        wait_for(lambda: not desk.resting())
    finally:
        desk.arm()


def test_fills_and_positions_are_as_the_exports_have_them(desk, link):
    desk.submit(EditCells((C,), "book", "@Credit"))
    go_live(desk, link, C)
    desk.trade(C, "bid", 20)
    (fill,) = wait_for(link.fills)
    assert (fill.id, fill.side, fill.size, fill.price) == (C, Side.BUY, 20, Decimal("94.9"))
    (held,) = link.positions()
    assert (held.position, held.average_cost, held.book) == (20, Decimal("94.9"), "@Credit")
    for table in ("fills", "positions"):
        wait_for(lambda table=table: time.sleep(0.02) or desk.get(f"/v1/{table}.csv").text == exported(desk, table))
    assert desk.get("/v1/positions.csv").table[0]["book"] == "'@Credit"


def test_positions_and_the_summary_have_the_engines_profit_and_dv01(desk, link):
    assert link.set_curve("AAA", {10: 4.2}).taken
    assert desk.get(f"/v1/positions.csv?id={MANY[5]}&columns=profit_today,dv01&header=no").text == "0,0\n"
    for security, side, price in ((MANY[5], Side.BUY, "98.5"), (SPREAD, Side.SELL, "99")):
        desk.submit(BookTrade(security, side, 10, Decimal(price), "By phone"))
    wait_for(lambda: all(held.profit_today for held in link.positions(MANY[5], SPREAD)))
    long, short = link.positions(MANY[5], SPREAD)
    gain = (long.mark - Decimal("98.5")) * 100
    assert (long.unrealized, long.profit_today, long.profit_total, long.age_days) == (gain, gain, gain, 0)
    # The first has no coupon or maturity. The second is a 5% bond of eight or nine years.
    assert long.dv01 is None and -8 < short.dv01 < -6
    summary, positions = link.summary(), link.positions()
    assert summary.profit_today == summary.profit_total == sum(held.profit_today for held in positions)
    assert summary.dv01 == short.dv01
    (line,) = desk.get(f"/v1/positions.csv?id={MANY[5]}&columns=profit_today,dv01").table
    assert (Decimal(line["profit_today"]), line["dv01"]) == (gain, "")
