"""Who may ask the link for what, and how often."""

import hmac
from collections.abc import Callable, Iterable
from enum import Enum
from http import HTTPStatus

from twoway.link.access import HOST, Access

MOST_BODY_BYTES = 4_000_000


class Denial(Exception):
    """A request that is refused whole. Its text is for the user."""

    def __init__(self, status: HTTPStatus, text: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(text)
        self.status = status
        self.headers = headers or {}


class Lane(Enum):
    """A kind of request, and how many may come in a second. Each has its own allowance, so none can starve another."""

    READS = "reads", 200
    WRITES = "writes", 500
    PULLS = "pulls", 1000
    """Of named rows. A pull of everything is never refused for its rate."""


class Allowance:
    """So many a second, of which two seconds' worth can be saved up."""

    def __init__(self, rate: float, clock: Callable[[], float]) -> None:
        self._rate, self._clock = rate, clock
        self._left, self._at = 2 * rate, clock()

    def take(self) -> bool:
        now = self._clock()
        self._left, self._at = min(self._left + (now - self._at) * self._rate, 2 * self._rate), now
        if self._left < 1:
            return False
        self._left -= 1
        return True


class Guard:
    """Owns the tokens in force and each lane's allowance. Every check raises `Denial`."""

    def __init__(self, access: Access, port: int, clock: Callable[[], float]) -> None:
        self.access = access
        self._hosts = {f"{name}:{port}" for name in (HOST, "localhost")}
        self._allowances = {lane: Allowance(lane.value[1], clock) for lane in Lane}

    def check_source(self, host: str, origin: str | None) -> None:
        """A web page can make the browser call this port, but cannot hide its own name in these two headers."""
        if host.lower() not in self._hosts:
            raise Denial(HTTPStatus.FORBIDDEN, f"The Host is not the link's. Address it as {min(self._hosts)}.")
        if origin is not None and origin.lower() not in {f"http://{name}" for name in self._hosts}:
            raise Denial(HTTPStatus.FORBIDDEN, "The link answers no web page. Send no Origin.")

    def may_write(self, authorization: str | None, in_query: str | None) -> bool:
        """Whether a request has the full token, rather than the read token."""
        if in_query is not None and _same(in_query, self.access.token):
            raise _unauthorized("Only the read token may go in the query. Put this one in the Authorization header.")
        if authorization is not None:
            scheme, _, given = authorization.partition(" ")
            given = given.strip() if scheme.lower() == "bearer" else ""
        elif in_query is not None:
            given = in_query
        else:
            raise _unauthorized("There is no token. Send 'Authorization: Bearer TOKEN', with one from link.json.")
        if _same(given, self.access.token):
            return True
        if _same(given, self.access.read_token):
            return False
        raise _unauthorized("The token is wrong, or has been renewed. The current ones are in link.json.")

    def check_rate(self, lane: Lane) -> None:
        if not self._allowances[lane].take():
            name, rate = lane.value
            text = f"There are more than {rate:,} {name} a second. Put more rows in each request, and send fewer."
            raise Denial(HTTPStatus.TOO_MANY_REQUESTS, text, {"Retry-After": "1"})

    def check_holds_no_token(self, parts: Iterable[bytes]) -> None:
        """What a request says may be repeated in a refusal or the audit trail, where no token may ever be."""
        # Without its zero bytes, UTF-16 is found too.
        text = b" ".join(parts).lower().replace(b"\0", b"")
        if self.access.token.encode() in text or self.access.read_token.encode() in text:
            raise Denial(HTTPStatus.BAD_REQUEST, "A token is in the wrong part of this request, so it was not read.")


def check_size(size: int) -> None:
    if size > MOST_BODY_BYTES:
        text = f"The body is over {MOST_BODY_BYTES:,} bytes. Send the rows in several requests."
        raise Denial(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, text)


def _same(given: str, token: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), token.encode())


def _unauthorized(text: str) -> Denial:
    return Denial(HTTPStatus.UNAUTHORIZED, text, {"WWW-Authenticate": "Bearer"})
