"""Alerts about live quotes that changed with no question: those that a check pulled, and municipals sold short."""

import math

from twoway.domain.bonds.bond import Product
from twoway.domain.orders.lines import Line
from twoway.domain.wording import count, first_few
from twoway.engine.outbound.send_warnings import short_municipal
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.services import Services
from twoway.protocol.updates import Severity

_SECONDS_BETWEEN_ALERTS = 5


class QuoteAlerts:
    """Owns the quotes that the trader has yet to be told of. Those of a few seconds share one alert."""

    def __init__(self, services: Services, blotter: Blotter) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._blotter = blotter
        self._blocked: dict[Line, str] = {}
        self._larger_offers: dict[Line, None] = {}
        self._said_at = -math.inf

    def note_blocked(self, line: Line, reason: str) -> None:
        self._blocked[line] = reason

    def note_larger(self, line: Line) -> None:
        """A line that was already wanted has been given a larger size."""
        if line.side.buys or line.order or line.answers or (row := self._blotter.rows.get(line.security)) is None:
            return
        if row.bond.product is Product.MUNICIPAL and not row.sells_only_held:
            self._larger_offers[line] = None

    def tick(self) -> None:
        if (
            not (self._blocked or self._larger_offers)
            or (now := self._clock.steady()) < self._said_at + _SECONDS_BETWEEN_ALERTS
        ):
            return
        blotter = self._blotter
        bonds = {line: blotter.describe(line.security)[0] for line in (*self._blocked, *self._larger_offers)}
        blocked = [
            f"{bonds[line].name} {line.side.quote_name}: {why.rstrip('.')}" for line, why in self._blocked.items()
        ]
        short = [
            bonds[line].name
            for line in self._larger_offers
            if line.wanted and short_municipal(blotter, bonds[line], line.wanted.size, replaces_offer=True)
        ]
        self._blocked, self._larger_offers = {}, {}
        if blocked:
            text = f"Blocked and pulled {count(len(blocked), 'live quote')}. {first_few(blocked, '; ')}."
            self._announcer.alert(Severity.WARNING, text, cause="blocked quotes")
        if short:
            text = f"The offer is now more than we hold in {count(len(short), 'municipal')}: {first_few(short)}."
            self._announcer.alert(Severity.WARNING, text, cause="short municipals")
        if blocked or short:
            self._said_at = now
