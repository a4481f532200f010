"""The trader's Send: which of the chosen sides may go, and the one question that is put first."""

from typing import NamedTuple

from msgspec.structs import replace

from twoway.domain.bonds.bond import FACE
from twoway.domain.bonds.levels import price_in_full
from twoway.domain.errors import InputError
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Side, Status, Terms
from twoway.domain.wording import count
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.outbound.gate import Gate
from twoway.engine.outbound.send_warnings import SendWarnings, oldest_level
from twoway.engine.outbound.staging import Staging
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.permission import Permission
from twoway.engine.state.services import Services
from twoway.protocol.commands import Send

_Quotes = list[tuple[Row, Side, Terms]]


class _Batch(NamedTuple):
    """The `quotes` that may go, the rows that are `held` for their source, and the offers that were `sold`.

    The `empty` rows offer the position, and have no bonds to offer.
    """

    quotes: _Quotes
    held: list[Row]
    sold: list[Row]
    empty: list[Row]


class Sending:
    """Makes sides live. It has no state.

    A row that is sent alone has been looked at, so as a benchmark it is current. Sending many says nothing of any one
    of them: it makes no benchmark current, and does not offer again what was sold.
    """

    def __init__(
        self,
        services: Services,
        permission: Permission,
        blotter: Blotter,
        gate: Gate,
        dispatcher: Dispatcher,
        staging: Staging,
    ) -> None:
        self._announcer = services.announcer
        self._pacer = services.pacer
        self._permission = permission
        self._blotter = blotter
        self._resumable = blotter.resumable
        self._gate = gate
        self._dispatcher = dispatcher
        self._staging = staging

    def send(self, command: Send) -> None:
        blotter = self._blotter
        if cause := self._permission.why_cannot_send():
            raise InputError(f"Nothing was sent. {cause}.")
        self._staging.catch_up()
        rows = blotter.chosen(command.ids)
        batch = self._batch(command, rows)
        if not (quotes := batch.quotes):
            self._show_held(command, batch)
            cause = " ".join(self._left_out(batch)) or "A side needs both a price and a size."
            raise InputError(f"Nothing was sent. {cause}")
        unanchored = {row.id: row for row, _, _ in quotes if self._gate.reference(row.id) is None}
        warnings = SendWarnings(blotter, self._gate, unanchored)
        warnings.check_markets(row.id for row, _, _ in quotes)
        # A side that has filled since the question was put is left as that fill left it.
        filled = blotter.filled_since(command.as_of)
        unfilled = [quote for quote in quotes if (quote[0].id, quote[1]) not in filled] if filled else quotes
        if not command.confirmed or command.warned is not None:
            warnings.check_short((row, terms.size) for row, side, terms in unfilled if not side.buys)
        needs_asking = not command.confirmed and (len(rows) > 1 or unanchored or warnings.unknown or warnings.short)
        has_grown = command.face is not None and _face(unfilled) > command.face
        revives_more = command.revived is not None and len(self._revived(unfilled)) > command.revived
        if needs_asking or has_grown or revives_more or warnings.has_new_warning(command.warned):
            return self._ask(command, batch, list(unanchored.values()), warnings)
        agreed_references = dict(command.references)
        for row in {row.id: row for row, _, _ in quotes if row.reference is None}.values():
            # If the market later disappears, the band is measured from where it was.
            blotter.anchor(row.id, self._gate.reference(row.id) or agreed_references.get(row.id) or row.mid)
        if len(rows) == 1:
            blotter.mark_fresh([rows[0].id])
        for row, side, terms in self._pacer.interruptible(unfilled):
            line = blotter.line(row.id, side)
            if line.wanted is None:
                line.count_trades_afresh()
            self._staging.want(line, row)
            if command.confirmed:
                self._dispatcher.allow_as_agreed(line, terms, command.warned)
        self._announcer.quotes_sent()
        self._show_held(command, batch)
        if left_out := self._left_out(batch):
            self._announcer.reply(" ".join([f"Sending {count(len(unfilled), 'quote')}.", *left_out]))
        return None

    def _batch(self, command: Send, rows: list[Row]) -> _Batch:
        blotter, batch, sides = self._blotter, _Batch([], [], [], []), [command.side] if command.side else list(Side)
        # A script that confirms from the start sends again to put back what has filled.
        is_unasked = command.confirmed and command.warned is None
        spares_sold = len(rows) > 1 and not is_unasked and bool(self._resumable.filled)
        for row in self._pacer.interruptible(rows):
            if blotter.unpriced(row):
                if any(row.quote(side).level and _has_size(row, side) for side in sides):
                    batch.held.append(row)
                continue
            for side in sides:
                if terms := blotter.terms(row, side):
                    is_sold = spares_sold and side is Side.SELL and self._has_filled(row, side)
                    if is_sold and blotter.position(row.id) < terms.size:
                        batch.sold.append(row)
                    else:
                        batch.quotes.append((row, side, terms))
                elif row.offers_position and not side.buys and row.offer.price:
                    batch.empty.append(row)
        return batch

    def _has_filled(self, row: Row, side: Side) -> bool:
        if row.offers_position and not side.buys:
            # What was sold has left the position, so it cannot be offered twice.
            return False
        return self._resumable.filled.get((row.id, side)) == row.quote(side).full_size

    def _revived(self, quotes: _Quotes) -> _Quotes:
        pulled = self._resumable.pulled
        return [quote for quote in quotes if (quote[0].id, quote[1]) in pulled] if pulled else []

    def _show_held(self, command: Send, batch: _Batch) -> None:
        """The held sides are never wanted, so those that Resume was keeping stay with it."""
        for row in batch.held:
            self._blotter.changed[row.id] = None
            for side in [command.side] if command.side else Side:
                is_staged = row.quote(side).price and _has_size(row, side)
                if is_staged and (line := self._blotter.line(row.id, side)).wanted is None:
                    line.stop(Status.BLOCKED, self._blotter.unpriced(row))

    def _left_out(self, batch: _Batch) -> list[str]:
        lines = []
        if held := batch.held:
            fault = self._blotter.unpriced(held[0]).rstrip(".")
            lines.append(f"{count(len(held), 'row')} {_is(held)} held for a stale or failed source. {fault}.")
        if sold := batch.sold:
            remedy = "To offer one again, set its size or send its row alone."
            lines.append(f"{count(len(sold), 'offer')} {_is(sold)} left out, since the bonds were sold. {remedy}")
        if empty := batch.empty:
            lines.append(f"{count(len(empty), 'offer')} of the position {_is(empty)} left out, with no bonds to offer.")
        return lines

    def _ask(self, command: Send, batch: _Batch, unanchored: list[Row], warnings: SendWarnings) -> None:
        blotter, quotes = self._blotter, batch.quotes
        if unanchored or warnings.unknown:
            # A question that only counts quotes is answered by habit, so a yes to it never lets a price cross.
            warnings.check_crossing((row.id, side, terms) for row, side, terms in quotes)
        rows = {row.id: row for row, _, _ in quotes}
        revived, face = self._revived(quotes), _face(quotes)
        lines = [f"Send {count(len(quotes), 'quote')} on {count(len(rows), 'bond')}, ${face:,} gross face?"]
        lines += self._left_out(batch)
        if revived:
            lines.append(f"This revives {count(len(revived), 'quote')} that you pulled on purpose.")
        if refilled := sum(self._has_filled(row, side) for row, side, _ in quotes):
            lines.append(f"This puts back {count(refilled, 'quote')} that traded in full.")
        if cautious := sum(blotter.cautions.of(row.id, side) is not None for row, side, _ in quotes):
            lines.append(f"{count(cautious, 'quote')} will stay wider or smaller until you go back to normal.")
        added = sum(not blotter.status(row.id, side).at_risk for row, side, _ in quotes)
        if too_large := self._dispatcher.rate_warning(added):
            lines.append(too_large)
        lines.append(oldest_level(blotter, [*rows.values(), *batch.held]) + warnings.text)
        if unanchored:
            lines.append(
                f"There is no market and no reference price for {count(len(unanchored), 'bond')}. "
                "From now on the price band is measured from the price below."
            )
        mids = [(row.bond, mid) for row in unanchored if (mid := row.mid)]
        agreed = replace(
            command,
            confirmed=True,
            as_of=blotter.fill_count if command.as_of is None else command.as_of,
            warned=warnings.warned,
            face=face,
            references=tuple([(bond.id, mid) for bond, mid in mids]),
            revived=len(revived),
        )
        details = (
            *warnings.details,
            *(f"{bond.name}: {price_in_full(mid, bond.in_32nds)}" for bond, mid in mids),
            *(f"Revived: {self._gate.words(row.id, side.quote_name, terms)}" for row, side, terms in revived),
            *(f"Sold: {row.bond.name}" for row in batch.sold),
            *(f"Held: {row.bond.name}. {blotter.unpriced(row)}" for row in batch.held),
        )
        self._announcer.ask("\n".join(lines), "Send", agreed, details)


def _face(quotes: _Quotes) -> int:
    return sum([terms.size for _, _, terms in quotes]) * FACE


def _has_size(row: Row, side: Side) -> bool:
    return bool(row.quote(side).size) or (row.offers_position and not side.buys)


def _is(rows: list[Row]) -> str:
    return "is" if len(rows) == 1 else "are"
