"""The link's OpenAPI description, made from its routes and records."""

from http import HTTPStatus
from typing import Any

import msgspec

from twoway.link.guards import MOST_BODY_BYTES, Lane
from twoway.link.records import EVENT_TYPES, LinkFailure, LinkReceipt
from twoway.link.routes import CURVE_PATH, ROUTES, Route

Json = dict[str, Any]

_TEXT: Json = {"type": "string"}
_FIGURE: Json = {"type": ["string", "number", "null"]}
_LEVEL_COLUMNS = ("{}", "{}_yield", "{}_spread", "{}_size", "tier_{}")
_CHANGE: Json = {
    "type": "object",
    "description": "A column that is left out, blank or null changes nothing, and 0 takes a level, size or tier off.",
    "properties": {"id": _TEXT} | {name.format(side): _FIGURE for side in ("bid", "offer") for name in _LEVEL_COLUMNS},
    "required": ["id"],
}
_PULL: Json = {
    "type": "object",
    "properties": {"ids": {"type": "array", "items": _TEXT}, "side": {"enum": ["bid", "offer"]}},
    "required": ["ids"],
}
_BODIES: dict[str, tuple[Json, object, str]] = {
    "merge": ({"type": "array", "items": _CHANGE}, [{"id": "990990TA1", "bid": "99-16"}], "id,bid\n990990TA1,99-16\n"),
    "set_curve": (
        {"type": "object", "additionalProperties": {"type": ["string", "number"]}},
        {"2Y": "4.1", "10Y": "4.35"},
        "tenor,yield\n2Y,4.1\n10Y,4.35\n",
    ),
    "pull": (_PULL, {"ids": ["990990TA1"]}, "id\n990990TA1\n"),
}
"""The schema of each write's JSON, and an example in JSON and in CSV."""
_REFUSALS = {
    HTTPStatus.BAD_REQUEST: "The query or the body cannot be read",
    HTTPStatus.UNAUTHORIZED: "The token is missing or wrong",
    HTTPStatus.FORBIDDEN: "The Host or Origin is foreign, or the read token was used to write",
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE: f"The body is over {MOST_BODY_BYTES:,} bytes",
    HTTPStatus.TOO_MANY_REQUESTS: "There are too many requests",
    HTTPStatus.SERVICE_UNAVAILABLE: "The desk is closing, has a fault or is not answering",
}
_WRITE_REFUSALS = {
    HTTPStatus.UNSUPPORTED_MEDIA_TYPE: "The body is neither CSV nor JSON",
    HTTPStatus.GATEWAY_TIMEOUT: "The desk has not answered, and may yet act on the request",
}


def describe(url: str) -> Json:
    kinds = [LinkFailure, *EVENT_TYPES.values(), *(route.gives for route in ROUTES if route.gives)]
    found, components = msgspec.json.schema_components(kinds, ref_template="#/components/schemas/{name}")
    schemas = dict(zip(kinds, found, strict=True))
    paths: dict[str, Json] = {}
    for route in ROUTES:
        for path in route.paths:
            paths.setdefault(path, {})[route.method.lower()] = _operation(route, path.endswith(".csv"), schemas)
    tokens = {
        "bearer": {"type": "http", "scheme": "bearer", "description": "token or, to read, read_token from link.json"},
        "query": {"type": "apiKey", "in": "query", "name": "token", "description": "read_token from link.json"},
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "Twoway's live link", "version": "1"},
        "servers": [{"url": url}],
        "paths": paths,
        "components": {"schemas": components, "securitySchemes": tokens},
    }


def _operation(route: Route, is_csv: bool, schemas: dict[Any, Json]) -> Json:
    reads = route.lane is Lane.READS
    operation: Json = {
        "operationId": f"{route.action}_csv" if is_csv else route.action,
        "summary": route.summary,
        "security": [{"bearer": []}, {"query": []}] if reads else [{"bearer": []}],
        "parameters": _parameters(route, is_csv),
        "responses": _responses(route, is_csv, schemas),
    }
    if not reads:
        schema, in_json, in_csv = _BODIES[route.action]
        content = {
            "application/json": {"schema": schema, "example": in_json},
            "text/csv": {"schema": _TEXT, "example": in_csv},
        }
        operation["requestBody"] = {"required": route.lane is Lane.WRITES, "content": content}
    return operation


def _parameters(route: Route, is_csv: bool) -> list[Json]:
    offered = (
        (route.path == CURVE_PATH, "path", "name", "The curve's name, such as UST"),
        (route.by_id, "query", "id", "Only these bonds, with commas between"),
        (is_csv, "query", "columns", "Only these columns, with commas between"),
        (is_csv, "query", "header", "With no, the line of headings is left out"),
        (route.lane is not Lane.READS, "query", "status", "With 200, what the desk refuses has that status too"),
        (route.action == "events", "query", "kinds", f"Only these of {', '.join(EVENT_TYPES)}, with commas between"),
        (route.action == "events", "header", "Last-Event-ID", "The stream begins with the fills since this one"),
    )
    return [
        {"name": name, "in": place, "required": place == "path", "description": words, "schema": _TEXT}
        for applies, place, name, words in offered
        if applies
    ]


def _responses(route: Route, is_csv: bool, schemas: dict[Any, Json]) -> Json:
    def response(words: str, kind: Any) -> Json:
        return {"description": words, "content": {"application/json": {"schema": schemas[kind]}}}

    refusals = _REFUSALS | ({} if route.lane is Lane.READS else _WRITE_REFUSALS)
    if route.lane is Lane.WRITES:
        refusals[HTTPStatus.CONFLICT] = "The trader has not armed the link"
    if route.action == "curve":
        refusals[HTTPStatus.NOT_FOUND] = "There is no such curve"
    responses = {str(status.value): response(words, LinkFailure) for status, words in refusals.items()}
    if route.lane is not Lane.READS:
        responses["422"] = response("No row was taken whole, and the receipt says why", LinkReceipt)
    if is_csv:
        responses["200"] = {"description": route.summary, "content": {"text/csv": {"schema": _TEXT}}}
    elif route.gives:
        responses["200"] = response(route.summary, route.gives)
    else:
        names = ", ".join(f"{name} ({kind.__name__})" for name, kind in EVENT_TYPES.items())
        words = f"Each event's data is JSON, whose schema goes by the event's name: {names}"
        responses["200"] = {"description": words, "content": {"text/event-stream": {"schema": _TEXT}}}
    return dict(sorted(responses.items()))
