"""The one question that is put before a price typed into the ticket, or into an answer, is sent."""

from msgspec.structs import replace

from twoway.domain.bonds.levels import price_in_full
from twoway.domain.market.best_prices import is_advance
from twoway.domain.terms import Side, Terms
from twoway.engine.outbound.gate import Gate
from twoway.engine.outbound.send_warnings import short_municipal
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.services import Services
from twoway.protocol.commands import AmendOrder, Answer, PlaceOrder, Warned


class Clearance:
    """Gathers every warning about one order or answer into a single question. It keeps no state of its own."""

    def __init__(self, services: Services, blotter: Blotter, gate: Gate) -> None:
        self._announcer = services.announcer
        self._blotter = blotter
        self._gate = gate

    def is_given(
        self,
        security: str,
        side: Side,
        terms: Terms,
        command: PlaceOrder | AmendOrder | Answer,
        *,
        at_once: bool = True,
        replacing: Terms | None = None,
        needs_reference: bool = True,
        doubt: str = "",
    ) -> bool:
        """Whether the price may be sent. If not, the trader has been asked about everything that stands against it.

        A price that does not reach the book `at_once`, such as a request's reserve, is not checked for crossing. An
        amend that only retreats from the terms that it is `replacing` may be sent into an unknown market. A `doubt`
        is any other warning to put in the question.
        """
        bond, reference = self._blotter.describe(security)
        unanchored = needs_reference and terms.price is not None and reference is None
        crossing = self._gate.crossing(security, side, terms, replacing) if at_once else None
        needs_market = (at_once or terms.price is not None) and is_advance(side, terms, replacing)
        unknown = self._blotter.markets.why_unknown(security) if needs_market else ""
        added = 0 if side.buys else terms.size - (replacing.size if replacing else 0)
        short = short_municipal(self._blotter, bond, added) if added > 0 else ""
        warned = Warned(
            unknown=frozenset([security] if unknown else []),
            crossing=frozenset([(security, side, terms)] if crossing and terms.price else []),
            unanchored=frozenset([security] if unanchored else []),
            doubts=frozenset([doubt] if doubt else []),
            short=frozenset([security] if short else []),
        )
        if warned.is_covered_by(command.warned, confirmed=command.confirmed):
            if unanchored and terms.price is not None:
                self._blotter.anchor(security, terms.price)
            return True
        price = "market" if terms.price is None else price_in_full(terms.price, bond.in_32nds)
        words = [f"{side.value.title()} {terms.size:,} {bond.name} at {price}?"]
        words += [f"{warning}." for warning in (doubt, short, unknown, crossing) if warning]
        if unanchored:
            words.append("There is no market and no reference price, so the band will be measured from this price.")
        self._announcer.ask("\n".join(words), "Send", replace(command, confirmed=True, warned=warned))
        return False


def may_cross(command: PlaceOrder | AmendOrder | Answer) -> bool:
    """Whether a cleared price may trade at once: its question said that it would, or a script confirmed it unasked."""
    return command.confirmed and (command.warned is None or bool(command.warned.crossing))
