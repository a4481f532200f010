"""The trader's commands on rows: add, edit, move, pull and remove."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from twoway.domain.bonds.identifiers import parse_id, to_wire
from twoway.domain.bonds.levels import Basis, price_in_full
from twoway.domain.errors import InputError
from twoway.domain.market.best_prices import is_advance, is_better
from twoway.domain.orders.lines import Cause
from twoway.domain.quotes import moves
from twoway.domain.quotes.columns import ValueKind, columns_of, edit_row
from twoway.domain.quotes.dependence import check_real_and_nominal, curve_under
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import Row
from twoway.domain.quotes.term_origins import own_row, with_own_reference
from twoway.domain.terms import Side, Status
from twoway.domain.wording import count, first_few
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.outbound.staging import Staging
from twoway.engine.quotes.undoing import RowChanges, Undoing
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.services import Services
from twoway.protocol import commands
from twoway.protocol.moves import MoveCommand, move_of

R = TypeVar("R", bound=commands.RowCommand)
_BUY, _SELL = Side.BUY, Side.SELL
_ID, _BENCHMARK = attrgetter("bond.id"), attrgetter("benchmark")


class _Typing(NamedTuple):
    """What it means to type into some columns: the sides that get a level or a size, and undo's words for it."""

    levels: frozenset[Side]
    sizes: tuple[Side, ...]
    sets_prices: bool
    what: str


@lru_cache(256)
def _typing(columns: tuple[str, ...]) -> _Typing:
    return _Typing(
        frozenset(side for side in Side if set(columns) & set(columns_of(ValueKind.LEVEL, ValueKind.RATE, side=side))),
        tuple(side for side in Side if f"{side.quote_name}_size" in columns),
        any(name.partition("_")[0] in ("bid", "offer") and not name.endswith("size") for name in columns),
        f"edit {' and '.join(columns).replace('_', ' ')} of",
    )


class Quoting:
    """Carries out commands on rows, by way of `Staging`, and records each change for undo. It has no state."""

    def __init__(
        self,
        services: Services,
        blotter: Blotter,
        dispatcher: Dispatcher,
        staging: Staging,
        undoing: Undoing,
    ) -> None:
        self._announcer = services.announcer
        self._pacer = services.pacer
        self._profile = services.profile
        self._benchmarks = blotter.benchmarks
        self._blotter = blotter
        self._dispatcher = dispatcher
        self._staging = staging
        self._undoing = undoing

    def with_row_ids(self, command: R, also_known: Callable[[str], object]) -> R:
        """The command with each bond spelled as the blotter spells it. An unknown bond is refused and left out.

        A bond that is `also_known` is kept though it has no row, so that an answer in it can still be pulled.
        """
        rows = self._blotter.rows
        if all(map(rows.__contains__, command.ids)):
            return command
        known, unknown = [], []
        for given in command.ids:
            security = given if given in rows else _as_blotter_names_it(given)
            if security in rows or also_known(security):
                known.append(security)
            else:
                unknown.append(given[:40])
        if unknown and not known:
            raise InputError(f"None of those bonds is in the blotter: {first_few(unknown)}.")
        if unknown:
            self._announcer.refuse(f"Left out, since the blotter has no such bond: {first_few(unknown)}.")
        return replace(command, ids=tuple(known))

    def change(
        self,
        ids: Iterable[str],
        what: str,
        change: Callable[[Row, Pricer], Row],
        *,
        prices: bool = True,
        by_spread: bool = False,
    ) -> None:
        """Apply a change to each row that can take it, and remember it for undo as `what`.

        A change that sets `prices` also makes a benchmark fresh. A row that moves together with its benchmark ends at
        the price that it was moved to, unless the change is `by_spread`.
        """
        blotter, benchmarks = self._blotter, self._benchmarks
        rows = self._in_order_of_pricing(blotter.chosen(ids))
        links = blotter.linked.kept(map(_ID, rows))
        # Every row is worked out against the benchmarks as they stood before the command.
        pricers = list(map(benchmarks.pricer, rows))
        faults: list[str] = []
        taken: list[str] = []
        changes: RowChanges = []
        for row, pricer in zip(self._pacer.interruptible(rows), pricers, strict=True):
            try:
                new = change(row, pricer)
                if row.benchmark and not by_spread and (moved := benchmarks.pricer(new)) != pricer:
                    new = moves.restate_spreads(row, new, moved)
            except InputError as error:
                faults.append(f"{row.bond.name}: {error}")
                continue
            taken.append(row.bond.id)
            if new != row:
                changes.append((row, new))
            self._staging.update(new)
        if prices:
            blotter.mark_fresh(taken)
            blotter.linked.note_changed(taken)
        else:
            blotter.linked.keep_held(taken)
        named = rows[0].bond.name if len(rows) == 1 else count(len(taken), "bond")
        self._undoing.remember(f"{what} {named}", changes, links=links)
        if faults:
            more = f" {count(len(faults) - 1, 'other row')} stayed unchanged too." if faults[1:] else ""
            self._announcer.refuse(faults[0] + more)

    def _in_order_of_pricing(self, rows: list[Row]) -> list[Row]:
        """The rows at their current prices, each after any that it is priced over."""
        if not any(map(_BENCHMARK, rows)):
            return rows
        if self._benchmarks.due:
            # Finish repricing first. A move from prices that are behind their benchmark would change the rows' spreads.
            self._staging.catch_up()
            rows = self._blotter.chosen(map(_ID, rows))
        return sorted(rows, key=self._benchmarks.depth) if len(rows) > 1 else rows

    def add(self, command: commands.AddBond) -> None:
        security = parse_id(command.identifier)
        to_wire(security, self._profile.venue.id_source)
        if security in self._blotter.rows and security not in self._blotter.leaving:
            raise InputError(f"{security} is already in the blotter.")
        self._blotter.leaving.discard(security)
        self._blotter.put(row := self._blotter.rows.get(security) or self._blotter.new_row(security))
        self._undoing.remember(f"add {security}", [(None, row)])
        self._announcer.reply(f"Added {security}, {row.bond.name}." if row.bond.description else f"Added {security}.")

    def remove(self, command: commands.RemoveBonds) -> None:
        rows = self._blotter.chosen(command.ids)
        ids = [row.id for row in rows]
        self._dispatcher.withdraw(self._blotter.lines(ids), reason="Removed")
        self._blotter.leaving.update(ids)
        links = self._blotter.linked.kept(ids)
        self._undoing.remember(f"remove {count(len(ids), 'bond')}", [(row, None) for row in rows], links=links)
        self._announcer.reply(f"Removed {count(len(ids), 'bond')}.")

    def edit(self, command: commands.EditCells) -> None:
        columns = command.column, *command.also
        typing = _typing(columns)

        def edited(row: Row, pricer: Pricer) -> Row:
            new = row
            for column in columns:
                new = edit_row(new, column, command.text)
            if "reference" in columns:
                new = self._blotter.completed(own_row(with_own_reference(new)))
            rebased = new.benchmark != row.benchmark
            if new.benchmark and (cycle := self._benchmarks.cycle(new)) and not self._benchmarks.cycle(row):
                raise InputError(cycle)
            if new.benchmark or new.curve_point:
                check_real_and_nominal(new, self._blotter.rows.get)
            if row.benchmark or new.benchmark or new.bond is not row.bond:
                pricer = self._benchmarks.pricer(new)
            priced = pricer.priced_or_waiting if new.benchmark and curve_under(new) else pricer.priced
            for side, before, after in ((_BUY, row.bid, new.bid), (_SELL, row.offer, new.offer)):
                if rebased or (after is not before and after.level != before.level):
                    if (quote := priced(after)) is not after:
                        new = new.with_quote(side, quote)
                    self._blotter.faults.pop(row.bond.id, None)
            if new.is_crossed:
                self._check_against_idle_side(row, new)
            if new.standing_lean and new.standing_lean != row.standing_lean:
                if cause := moves.why_cannot_lean(new, pricer.settle):
                    raise InputError(cause)
                # It takes the place of any lean that was given once.
                new = moves.lean(new, pricer, Basis.PRICE, 0, None)
            # A typed level is the trader's, even if it is the same again.
            self._blotter.linked.release((row.bond.id,), typing.levels)
            return new

        self.change(command.ids, typing.what, edited, prices=typing.sets_prices, by_spread=True)
        if typing.sizes:
            resized = [(security, side) for security in command.ids for side in typing.sizes]
            self._blotter.resumable.note_resized(resized)
            self._blotter.linked.note_resized(resized)
        if "rfo" in columns:
            # By setting a row's `rfo`, the trader confirms that its staged level is good again after a pull.
            for line in self._blotter.lines(command.ids):
                if line.wanted is None:
                    line.stop(Status.STAGED)

    def _check_against_idle_side(self, old: Row, new: Row) -> None:
        """Refuse to move a live side through the row's other price. The gate sees only the sides that are live."""
        live = [line.side for line in self._blotter.lines_of(old.id) if line.wanted]
        if len(live) != 1:
            return
        side, other = live[0], live[0].other
        before, after = old.quote(side).most_aggressive(side), new.quote(side).most_aggressive(side)
        facing = new.quote(other).most_aggressive(other)
        if before and after and facing and is_better(side, after, before):
            price, through = (price_in_full(each, old.bond.in_32nds) for each in (after, facing))
            raise InputError(
                f"The {side.quote_name} {price} would cross the row's own {other.quote_name} {through}. "
                f"Move or clear the {other.quote_name} first."
            )

    def nudge(self, command: commands.Nudge) -> None:
        def nudged(row: Row, pricer: Pricer) -> Row:
            return moves.shift(row, pricer, Basis.PRICE, by := row.step * command.ticks, by)

        self.change(command.ids, "move", nudged)

    def move(self, command: MoveCommand) -> None:
        move, position = move_of(command), self._blotter.position

        def moved(row: Row, pricer: Pricer) -> Row:
            return move.apply(row, pricer, position(row.id))

        self.change(command.ids, move.verb, moved, prices=move.sets_prices, by_spread=move.by_spread)

    def join(self, command: commands.Join) -> None:
        def joined(row: Row, pricer: Pricer) -> Row:
            if unknown := markets.why_unknown(row.id):
                raise InputError(f"{unknown}, so there is no current price to join.")
            rivals = {side: markets.rival(row.id, side) for side in ([command.side] if command.side else Side)}
            if not any(rivals.values()):
                raise InputError("There is no current price but our own to join.")
            quoted = self._blotter.at_position(row)
            for side, rival in rivals.items():
                quote = row.quote(side)
                # It is the leaned price that joins, so the level goes where its lean will take it there.
                lean = shown - quote.price if quote.price and (shown := quoted.quote(side).price) else 0
                target = rival and rival + row.step * command.improve * side.sign - lean
                # With no side named, a side that we do not quote stays unquoted.
                may_move = target and (is_better(side, target, quote.price) if quote.price else command.side)
                if target and may_move:
                    row = row.with_quote(side, moves.at_price(quote, pricer, target))
            return row

        markets = self._blotter.markets
        self.change(command.ids, "improve" if command.improve else "join", joined)

    def cross(self, command: commands.Cross) -> None:
        for security, side, agreed in command.sides:
            row = self._blotter.rows.get(security)
            if row is None or (terms := self._blotter.terms(row, side)) is None or terms.price != agreed.price:
                continue
            if (line := self._blotter.line(security, side)).cause is Cause.WOULD_CROSS:
                self._staging.want(line, row)
                if line.wanted and not is_advance(side, line.wanted, agreed):
                    self._dispatcher.allow(line, unknown_market=False, crossing=True)
        crossing = {(security, side, agreed.price) for security, side, agreed in command.sides}
        for security, side, agreed in command.waiting:
            for line in self._blotter.lines([security], side):
                if line.wanted and not is_advance(side, line.wanted, agreed):
                    crosses = (security, side, line.wanted.price) in crossing
                    self._dispatcher.allow(line, unknown_market=True, crossing=crosses)

    def pull(self, command: commands.Pull) -> None:
        lines, resumable = self._blotter.lines(command.ids, command.side), self._blotter.resumable
        standing = resumable.standing(lines)
        self._dispatcher.withdraw(lines)
        resumable.note_pulled(standing)


def _as_blotter_names_it(identifier: str) -> str:
    try:
        return parse_id(identifier)
    except InputError:
        return identifier
