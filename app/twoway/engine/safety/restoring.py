"""Resume, which is also called Restore: sending again what was live, and going back to normal afterwards."""

from collections import Counter
from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.bonds.bond import FACE
from twoway.domain.bonds.levels import plain
from twoway.domain.errors import InputError
from twoway.domain.market.best_prices import is_advance
from twoway.domain.quotes.caution import Caution
from twoway.domain.terms import Terms
from twoway.domain.wording import count
from twoway.engine.orders.tickets import Tickets
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.outbound.gate import Gate
from twoway.engine.outbound.send_warnings import SendWarnings, oldest_level
from twoway.engine.outbound.staging import Staging
from twoway.engine.safety.resume_plan import Held, Obstacle, Offered, ResumePlan
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.permission import Permission
from twoway.engine.state.services import Services
from twoway.protocol.commands import CancelOrders, Command, Restore
from twoway.protocol.updates import Severity


class Restoring:
    """Sends what `Resumable` holds, as far as `ResumePlan` finds that it can go. The rest stays there for later.

    A quote comes back as its row now stands. An order comes back as a new order for what was left of it.

    A yes covers the prices that its question listed. Their sources move on meanwhile, so it also covers an advance of
    up to `jump_bp`, unless a person or a script has given another command since. If it does not cover them all, nothing
    is sent and the trader is asked once more. That second yes sends whatever it covers, so that no market can keep the
    desk from coming back.
    """

    def __init__(
        self,
        services: Services,
        permission: Permission,
        blotter: Blotter,
        exposure: Exposure,
        gate: Gate,
        dispatcher: Dispatcher,
        staging: Staging,
        tickets: Tickets,
        plan: ResumePlan,
    ) -> None:
        self._announcer = services.announcer
        self._drift_bp = Decimal(str(services.profile.pricing.jump_bp))
        self._pacer = services.pacer
        self._permission = permission
        self._blotter = blotter
        self._cautions = blotter.cautions
        self._resumable = blotter.resumable
        self._exposure = exposure
        self._gate = gate
        self._dispatcher = dispatcher
        self._staging = staging
        self._tickets = tickets
        self._plan = plan
        self._commands = 0
        """How many other commands have been given by a person or a script."""

    def overtaken_by(self, command: Command) -> None:
        """Take account of any command that has been carried out."""
        if isinstance(command, CancelOrders):
            self._resumable.forget_orders(command.ids)
        if not isinstance(command, Restore) and (given := self._announcer.command) and given.origin.can_be_asked:
            self._commands += 1

    def restore(self, command: Restore) -> None:
        caution = _caution_of(command)
        if cause := self._permission.why_cannot_send():
            raise InputError(f"Nothing was restored. {cause}.")
        if any(posting.cut_off for _, posting in self._exposure.open.values()):
            raise InputError("Nothing was restored. The venue has yet to say what became of the old prices.")
        self._staging.catch_up()
        listed = {(name, side): terms for name, side, terms in command.listed} if command.confirmed else {}
        offered, held = self._plan.make(caution, set(listed) or None)
        if not command.confirmed:
            return self._ask(command, offered, held)
        if listed:
            changed = {each.key: each for each in offered if not self._covers(command, each, listed.get(each.key))}
            held = [each for each in held if (each.name, each.line.side) in listed]
            if (changed or held) and not command.asked_again:
                return self._ask(command, *self._plan.make(caution, None))
            offered = [each for each in offered if each.key not in changed]
            held += [Held(each.name, each.line, Obstacle.CHANGED, "Its terms changed") for each in changed.values()]
        if self._warnings(offered).has_new_warning(command.warned):
            return self._ask(command, *self._plan.make(caution, None))
        self._require_some(offered, held)
        return self._send(command, offered, held)

    def _covers(self, command: Restore, price: Offered, agreed: Terms | None) -> bool:
        side, terms = price.line.side, price.terms
        if not is_advance(side, terms, agreed):
            return True
        if agreed is None or price.line.order or command.as_of != self._commands or not (terms.price and agreed.price):
            return False
        moved = terms.price - agreed.price
        if is_advance(side, replace(terms, price=agreed.price, tier=terms.tier and terms.tier - moved), agreed):
            return False
        pricer = self._blotter.benchmarks.pricer(self._blotter.rows[price.name])
        before, after = pricer.yield_at(agreed.price), pricer.yield_at(terms.price)
        # A bond that has no yield is measured in basis points of its price.
        return (abs(moved) if before is None or after is None else abs(after - before)) * 100 <= self._drift_bp

    def _warnings(self, offered: list[Offered]) -> SendWarnings:
        warnings = SendWarnings(self._blotter, self._gate)
        warnings.check_markets(each.line.security for each in offered if not each.line.order)
        warnings.check_markets((each.line.security for each in offered if each.line.order), can_wait=False)
        sales, rows = [each for each in offered if not each.line.side.buys], self._blotter.rows
        warnings.check_short(
            ((rows[each.name], each.terms.size) for each in sales if not each.line.order),
            ((each.line.security, each.terms.size) for each in sales if each.line.order),
        )
        return warnings

    def _require_some(self, offered: list[Offered], held: list[Held]) -> None:
        if not offered and held:
            raise InputError(f"Nothing was restored. {_kept_for_later(held)}")
        if not offered:
            raise InputError("There is nothing to restore.")

    def _ask(self, command: Restore, offered: list[Offered], held: list[Held]) -> None:
        self._require_some(offered, held)
        warnings, gate, rows = self._warnings(offered), self._gate, self._blotter.rows
        warnings.check_crossing(
            (each.line.security, each.line.side, each.terms)
            for each in offered
            if each.line.security in warnings.unknown
        )
        face, quoted = (
            sum(each.terms.size for each in offered) * FACE,
            [each for each in offered if not each.line.order],
        )
        lines = [
            "Things changed while you were asked, and nothing was sent." if command.confirmed else "",
            f"Restore what was live: {_counted(offered)}, ${face:,} gross face?",
            self._caution_words(_caution_of(command), offered),
            _kept_for_later(held) if held else "",
            oldest_level(self._blotter, [rows[each.name] for each in quoted]),
            f"Quotes follow their sources, by up to {plain(self._drift_bp)} bp, until you answer." if quoted else "",
            "Any that has changed by more than that is kept for later." if command.confirmed else "",
        ]
        # An order is easily forgotten among hundreds of quotes, so it heads the list.
        orders = [each for each in offered if each.line.order]
        details = (
            *(gate.words(each.line.security, _what(each), each.terms) for each in orders),
            *(f"Kept: {gate.name(each.line.security)} {_what(each)}. {each.reason}" for each in held),
            *warnings.details,
            *(gate.words(each.line.security, _what(each), each.terms) for each in self._pacer.interruptible(quoted)),
        )
        agreed = replace(
            command,
            confirmed=True,
            warned=warnings.warned,
            listed=tuple([(*each.key, each.terms) for each in offered]),
            as_of=self._commands,
            asked_again=command.confirmed,
        )
        self._announcer.ask("\n".join(filter(None, lines)) + warnings.text, "Resume", agreed, details)

    def _caution_words(self, caution: Caution | None, offered: list[Offered]) -> str:
        quotes = [each for each in offered if not each.line.order]
        if caution is None:
            kept = Counter(filter(None, (self._cautions.of(*each.key) for each in quotes)))
            return " ".join(f"As before: {count(number, 'quote')} at {each}." for each, number in kept.items())
        if caution.is_normal or not quotes:
            return ""
        words, rows = f"Quotes go at {caution}, until you go back to normal.", self._blotter.rows
        whole_rows = (self._blotter.at_position(self._resumable.less_fills(rows[e.name], e.line.side)) for e in quotes)
        staged = [row.quote(e.line.side).size for e, row in zip(quotes, whole_rows, strict=True)]
        if whole := sum(
            e.terms.size * 100 > size * caution.size_percent for e, size in zip(quotes, staged, strict=True)
        ):
            words += f" {count(whole, 'quote')} cannot be cut so far: all-or-none, or at the bond's least size."
        return words + (" Orders go as they were." if len(quotes) < len(offered) else "")

    def _send(self, command: Restore, offered: list[Offered], held: list[Held]) -> None:
        caution, rows = _caution_of(command), self._blotter.rows
        for name, line, terms in self._pacer.interruptible(offered):
            if line.order:
                self._resumable.forget_orders([name])
                self._dispatcher.allow_as_agreed(self._tickets.start(line.order), terms, command.warned)
                continue
            if (row := self._resumable.less_fills(rows[name], line.side)) is not rows[name]:
                self._staging.update(row)
            if caution is not None and caution != self._cautions.of(name, line.side):
                self._cautions.give(self._blotter.at_position(row), line.side, caution, terms.size)
            self._staging.want(line, row)
            self._dispatcher.allow_as_agreed(line, terms, command.warned)
        # No crash may leave these sides to come back at their normal terms.
        self._cautions.save()
        self._announcer.quotes_sent()
        left = len(self._resumable)
        self._announcer.reply(f"Resuming {_counted(offered)}.{f' {left:,} kept for later.' if left else ''}")
        if held:
            self._announcer.alert(Severity.WARNING, f"Not everything was resumed. {_kept_for_later(held)}")

    def back_to_normal(self) -> None:
        if not self._cautions:
            raise InputError("No quote is wider or smaller than its row.")
        sides, blotter = self._cautions.clear(), self._blotter
        for security in self._pacer.interruptible(list(dict.fromkeys(security for security, _ in sides))):
            if row := blotter.rows.get(security):
                blotter.changed[security] = None
                self._staging.update(row)
        self._announcer.reply(f"Back to normal on {count(len(sides), 'quote')}.")


def _caution_of(command: Restore) -> Caution | None:
    wider_bp, size_percent = command.wider_bp, command.size_percent
    if wider_bp is None and size_percent is None:
        return None
    return Caution(wider_bp or Decimal(0), Decimal(100) if size_percent is None else size_percent)


def _what(price: Offered | Held) -> str:
    return f"{price.line.side.value} order" if price.line.order else price.line.side.quote_name


def _counted(prices: list[Offered] | list[Held]) -> str:
    orders = sum(each.line.order is not None for each in prices)
    counts = (len(prices) - orders, "quote"), (orders, "order")
    return " and ".join(count(number, noun) for number, noun in counts if number)


def _kept_for_later(held: list[Held]) -> str:
    kinds = ", ".join(f"{number:,} {kind.value}" for kind, number in Counter(e.obstacle for e in held).most_common())
    # Only these kinds have a reason that says more than their own words do.
    reasons = [each.reason.rstrip(".") for each in held if each.obstacle in (Obstacle.SOURCE, Obstacle.LIMIT)]
    return ". ".join([f"{_counted(held)} cannot go now, and will be kept for later: {kinds}", *reasons[:1]]) + "."
