"""Takes each request through the guard to its route."""

import re
import traceback
from collections.abc import Awaitable, Callable
from http import HTTPStatus

import msgspec

from twoway.domain.errors import InputError, TwowayError
from twoway.link import pipe
from twoway.link.access import Access, url_of
from twoway.link.exchange import Handler, HttpRequest, HttpResponse, refusal
from twoway.link.guards import Allowance, Denial, Guard, Lane
from twoway.link.mirror import Mirror
from twoway.link.openapi import describe
from twoway.link.reads import LinkReads
from twoway.link.routes import CURVE_PATH, ROUTES, Route
from twoway.link.writes import LinkWrites
from twoway.system.steady import steady

_REFUSALS_A_SECOND = 100
_PAUSE_SECONDS = 0.1
_A_CURVE = re.compile(r"/v1/curves/[^/]+?(\.csv)?")


class LinkSite:
    """Owns the guard. A request is checked when its headers have come, and its token again when its body has."""

    def __init__(self, start: pipe.StartServer, port: int, mirror: Mirror) -> None:
        self._mirror = mirror
        self._guard = Guard(start.access, port, steady)
        self._refusals, self._failures = Allowance(_REFUSALS_A_SECOND, steady), Allowance(1, steady)
        self._description = msgspec.json.format(msgspec.json.encode(describe(url_of(port)))) + b"\n"
        reads, writes = LinkReads(mirror, start), LinkWrites(mirror, self._guard)
        self._actions: dict[str, Callable[[HttpRequest, bytes], Awaitable[HttpResponse]]] = {
            "summary": reads.summary,
            "rows": reads.rows,
            "positions": reads.positions,
            "fills": reads.fills,
            "curves": reads.curves,
            "curve": reads.curve,
            "events": reads.events,
            "openapi": self._openapi,
            "merge": writes.sheet,
            "set_curve": writes.curve,
            "pull": writes.pull,
        }
        self._routes: dict[str, dict[str, Route]] = {}
        for route in ROUTES:
            for path in route.paths:
                self._routes.setdefault(path, {})[route.method] = route

    def use_tokens(self, access: Access) -> None:
        self._guard.access = access
        self._mirror.events.end_all()

    def admit(self, request: HttpRequest) -> tuple[Handler, bool]:
        guard, headers = self._guard, request.headers
        guard.check_source(headers.get("Host", ""), headers.get("Origin"))

        def check_token() -> bool:
            return guard.may_write(headers.get("Authorization"), request.given("token"))

        may_write = check_token()
        route = self._route(request)
        if route.lane is not Lane.READS and not may_write:
            raise Denial(HTTPStatus.FORBIDDEN, "The read token cannot write. Send the other one, in the header.")
        if route.lane is not Lane.PULLS:
            guard.check_rate(route.lane)

        async def answer(body: bytes) -> HttpResponse:
            check_token()
            words = (value for name, values in request.query.items() if name != "token" for value in values)
            guard.check_holds_no_token([body, *(text.encode(errors="replace") for text in (request.path, *words))])
            if route.lane is not Lane.READS and request.given("status") == "200":
                return await self._act_with_no_status(route, request, body)
            response = await self._act(route, request, body)
            if route.lane is Lane.READS:
                # A stream must not open under a token that was renewed while it waited.
                check_token()
            return response

        return answer, may_write

    def pause_before_refusing(self) -> float:
        """A client that is refused again and again is slowed, so that it cannot keep this process busy."""
        return 0 if self._refusals.take() else _PAUSE_SECONDS

    def note_failure(self, error: BaseException) -> None:
        """The error's own words are left out of the log, since they may repeat the request."""
        if self._failures.take():
            places = "".join(traceback.format_tb(error.__traceback__))
            self._mirror.tell(pipe.ServerFailed(f"The link met an error of its own: {type(error).__name__}\n{places}"))

    async def _act(self, route: Route, request: HttpRequest, body: bytes) -> HttpResponse:
        try:
            return await self._actions[route.action](request, body)
        except TwowayError as error:
            status = HTTPStatus.BAD_REQUEST if isinstance(error, InputError) else HTTPStatus.SERVICE_UNAVAILABLE
            raise Denial(status, str(error).encode(errors="replace").decode()) from None

    async def _act_with_no_status(self, route: Route, request: HttpRequest, body: bytes) -> HttpResponse:
        """LibreOffice shows a macro nothing of a reply whose status is an error."""
        try:
            response = await self._act(route, request, body)
        except Denial as denial:
            response = refusal(denial)
        return response._replace(status=HTTPStatus.OK)

    def _route(self, request: HttpRequest) -> Route:
        path = request.path
        if curve := _A_CURVE.fullmatch(path):
            path = CURVE_PATH + (curve[1] or "")
        if (methods := self._routes.get(path)) is None:
            raise Denial(HTTPStatus.NOT_FOUND, "There is no such route. /v1/openapi.json lists them.")
        if (route := methods.get("GET" if request.method == "HEAD" else request.method)) is None:
            allowed = ", ".join(methods)
            raise Denial(HTTPStatus.METHOD_NOT_ALLOWED, f"This route takes only {allowed}.", {"Allow": allowed})
        return route

    async def _openapi(self, _: HttpRequest, __: bytes) -> HttpResponse:
        return HttpResponse(self._description)
