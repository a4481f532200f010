"""A path that bypasses QuickFIX for the messages that come by the thousand: market data, and the acks of quotes.

A trip through QuickFIX costs several times as much as reading the message. So while QuickFIX has no message pending,
a run of such messages that are intact and have the expected numbers goes straight to the listener, and QuickFIX is told
the number that follows it. Fills, session messages, gaps and anything odd always go through QuickFIX.
"""

import re
import sys
import time
from collections.abc import Callable
from functools import partial

from twoway.domain.terms import PUBLIC_FEEDS, Feed
from twoway.fix.session.framing import LONGEST_FIELD, Garbled
from twoway.fix.session.reception import Listener, Reception
from twoway.fix.wire import SOH
from twoway.profile import Session

_MARKET_DATA = re.compile(r"8=FIX\.4\.4\x019=\d+\x0135=[WX6]\x01")
_QUOTE_STATUS = re.compile(r"8=FIX\.4\.4\x019=\d+\x0135=AI\x01")
_INCREMENT, _ACK = "\x0135=X\x0134=", "\x0135=AI\x0134="
_AFTER_USUAL_LENGTH = len("8=FIX.4.4\x019=123")
_PATIENCE_SECONDS = 0.05
_POLL_SECONDS = 0.0005


class Bypass:
    """Only the session's own thread may use this."""

    def __init__(
        self,
        feed: Feed,
        session: Session,
        listener: Listener,
        reception: Reception,
        set_next_in: Callable[[int], None],
    ) -> None:
        self._from, self._to = f"{SOH}49={session.target}{SOH}", f"{SOH}56={session.sender}{SOH}"
        self._feed, self._listener, self._is_public = feed, listener, feed in PUBLIC_FEEDS
        self._may_bypass = _MARKET_DATA if self._is_public else _QUOTE_STATUS
        self._reception, self._set_next_in = reception, set_next_in

    def take(self, pieces: list[bytes], show_quickfix: Callable[[list[bytes]], None]) -> None:
        """Deliver what may bypass QuickFIX and show it the rest, keeping their order."""
        if self._is_public:
            while pieces and self._wait_for_quickfix():
                if not (taken := self._deliver_run(pieces)):
                    show_quickfix(pieces[:1])
                pieces = pieces[taken or 1 :]
        elif self._reception.is_idle() and self._reception.is_in_step:
            # Here QuickFIX may be waiting for a fill to reach the disk, so it is not waited for.
            pieces = pieces[self._deliver_run(pieces) :]
        show_quickfix(pieces)

    def _deliver_run(self, pieces: list[bytes]) -> int:
        """Deliver the leading pieces that may bypass QuickFIX. Returns how many there were."""
        if run := self._leading_run(pieces):
            deliver = partial(self._listener.received_together, self._feed, run, self._reception.next_in + len(run))
            self._reception.pass_by(len(run), deliver, self._set_next_in)
        return len(run)

    def _wait_for_quickfix(self) -> bool:
        """Wait briefly for QuickFIX to finish its pending messages. Returns whether the next one may bypass it."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not self._reception.is_idle():
            if time.monotonic() > deadline:
                return False
            time.sleep(_POLL_SECONDS)
        return self._reception.is_in_step

    def _leading_run(self, pieces: list[bytes]) -> list[str]:
        run, may_bypass, sender, target = [], self._may_bypass.match, self._from, self._to
        longest, usual = (sys.maxsize, _INCREMENT) if self._is_public else (LONGEST_FIELD, _ACK)
        for number, piece in enumerate(pieces, self._reception.next_in):
            text = piece.decode("utf-8", "surrogateescape")
            if type(piece) is Garbled or len(piece) > longest or target not in text:
                break
            # Most headers begin in one way, and then one comparison does for three searches.
            is_usual = text.startswith(f"{usual}{number}{sender}", _AFTER_USUAL_LENGTH)
            if not (is_usual or (may_bypass(text) and f"\x0134={number}\x01" in text and sender in text)):
                break
            run.append(text)
        return run
