"""Every route, declared once for the server and for its OpenAPI description."""

from typing import Any, NamedTuple

from twoway.link import records
from twoway.link.guards import Lane


class Route(NamedTuple):
    """`action` names what serves it, and `gives` is the type of its JSON. With `has_csv` it is also served as .csv."""

    method: str
    path: str
    action: str
    summary: str
    gives: Any = None
    has_csv: bool = False
    by_id: bool = False
    lane: Lane = Lane.READS

    @property
    def paths(self) -> tuple[str, ...]:
        return (self.path, f"{self.path}.csv") if self.has_csv else (self.path,)


_ROWS, _POSITIONS, _FILLS = list[records.LinkRow], list[records.LinkPosition], list[records.LinkFill]
_RECEIPT = records.LinkReceipt
CURVE_PATH = "/v1/curves/{name}"

ROUTES = (
    Route("GET", "/v1/summary", "summary", "The desk at a glance", records.LinkSummary, has_csv=True),
    Route("GET", "/v1/rows", "rows", "The blotter's rows", _ROWS, has_csv=True, by_id=True),
    Route("GET", "/v1/positions", "positions", "What is held or has traded today", _POSITIONS, True, by_id=True),
    Route("GET", "/v1/fills", "fills", "Today's trades as they now stand", _FILLS, has_csv=True, by_id=True),
    Route("GET", "/v1/curves", "curves", "Every curve", list[records.LinkCurve]),
    Route("GET", CURVE_PATH, "curve", "One curve", records.LinkCurve, has_csv=True),
    Route("GET", "/v1/events", "events", "Fills, row states and alerts, as server-sent events"),
    Route("GET", "/v1/openapi.json", "openapi", "This description", dict[str, Any]),
    Route("POST", "/v1/sheet", "merge", "Merge levels, sizes and tiers", _RECEIPT, lane=Lane.WRITES),
    Route("PUT", CURVE_PATH, "set_curve", "Set a curve", _RECEIPT, lane=Lane.WRITES),
    Route("POST", "/v1/pull", "pull", "Pull the rows named or, with no body, all", _RECEIPT, lane=Lane.PULLS),
)
