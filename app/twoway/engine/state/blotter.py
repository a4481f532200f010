"""The rows that the trader has staged, and the two quote lines behind each."""

from collections import Counter, deque
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from itertools import islice

from msgspec.structs import replace

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.security import Security
from twoway.domain.errors import InputError
from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.quotes.dependence import on_spread
from twoway.domain.quotes.moves import leaned, why_cannot_lean
from twoway.domain.quotes.rows import Row
from twoway.domain.quotes.term_origins import REFERENCE, completed, masters_part
from twoway.domain.terms import Side, Status, Terms
from twoway.engine.state.benchmarks import Benchmarks
from twoway.engine.state.cautions import Cautions
from twoway.engine.state.inventory.holdings import Holdings
from twoway.engine.state.level_ages import LevelAges
from twoway.engine.state.markets import Markets
from twoway.engine.state.positions import Positions
from twoway.engine.state.resumable import Resumable
from twoway.engine.state.services import Services
from twoway.engine.state.sources.curves import Curves
from twoway.engine.state.sources.file_faults import FileFaults
from twoway.engine.state.sources.index_ratios import IndexRatios
from twoway.engine.state.sources.linked_rows import LinkedRows
from twoway.engine.state.sources.securities import KnownSecurities
from twoway.engine.state.tracking.live_benchmarks import LiveBenchmarks
from twoway.journal.reader import JournalReader
from twoway.profile import StreamAs
from twoway.protocol.updates import UNSENT, RowView, SideView


class Blotter:
    """Owns the rows, in their order, and each side's quote line. Every change to a row is journaled.

    A removed row stays, in `leaving`, until the venue holds nothing of it.
    """

    def __init__(
        self, services: Services, positions: Positions, holdings: Holdings, markets: Markets, reader: JournalReader
    ) -> None:
        self._clock = services.clock
        self._journal = services.journal
        self._profile = services.profile
        self._positions = positions
        self.holdings = holdings
        self.markets = markets
        self.securities = KnownSecurities(services, reader.path.parent)
        stored = {row.id: row for row in reader.values("rows", Row)}
        order = reader.state("order", tuple[str, ...], ())
        self.rows = {security: stored[security] for security in order if security in stored} | stored
        self.sides = sum(map(_sides, self.rows.values()))
        """The number of sides that have both a level and a size."""
        self.changed = dict.fromkeys(self.rows)
        self.reordered = True
        self._added = set(self.rows)
        self._repriced: set[str] = set()
        """The rows whose latest prices have yet to be journaled."""
        self.leaving: set[str] = set()
        self.fill_count = 0
        """The number of fills on quotes so far."""
        self._latest_fills: deque[tuple[str, Side, int]] = deque(maxlen=10_000)
        self.faults: dict[str, str] = {}
        """Why a row's levels could not be priced."""
        self.file_faults = FileFaults()
        self.linked = LinkedRows(services, self.rows, self.file_faults, reader)
        self.curves = Curves(services, reader)
        self.benchmarks = Benchmarks(services, self.rows, self.curves, markets.reference)
        self.tracking = LiveBenchmarks(services, self.rows, positions, markets, self.curves, self.benchmarks)
        self.index_ratios = IndexRatios(services, positions, self.rows, self.benchmarks.settlement, reader)
        if reader.state("settlement", date, date.min) != self.benchmarks.settlement:
            self.roll()
        self._bids: dict[str, Line] = {}
        self._offers: dict[str, Line] = {}
        self._lines = {Side.BUY: self._bids, Side.SELL: self._offers}
        self.ages = LevelAges(services, reader, self.rows)
        self.cautions = Cautions(services, reader)
        self.resumable = Resumable(services, reader)
        for security, side in list(self.resumable.quotes):
            # A pull takes a side off that list by way of its line, so each must have one.
            self.line(security, side) if security in self.rows else self.resumable.forget_bond(security)

    def chosen(self, ids: Iterable[str]) -> list[Row]:
        """The rows that a command names, each once, less any that are leaving."""
        found = []
        for security in dict.fromkeys(ids):
            if (row := self.rows.get(security)) and security not in self.leaving:
                found.append(row)
        if not found:
            raise InputError("None of those bonds is in the blotter.")
        return found

    def terms(self, row: Row, side: Side) -> Terms | None:
        """What this side would put on the venue: its row's terms at our position, and then as any caution has them."""
        if row.offers_position or row.standing_lean:
            row = self.at_position(row)
        return self._with_caution(row, side)

    def answer_terms(self, row: Row, answer: Line | None) -> Terms | None:
        """The same for an `answer` that sells from a row which offers the position. It has what other sales leave."""
        return self._with_caution(self._leaned(self._sized(row, answer)), Side.SELL)

    def at_position(self, row: Row) -> Row:
        """The row with the offer size and the lean that our position gives it. Never store that row."""
        return self._leaned(self._sized(row, self._offers.get(row.id)))

    def _sized(self, row: Row, line: Line | None) -> Row:
        if not row.offers_position:
            return row
        return replace(row, offer=row.offer.sized(self.holdings.size_for(row.bond, line)))

    def _leaned(self, row: Row) -> Row:
        """A lean that cannot be worked out leaves no price."""
        if row.standing_lean is None:
            return row
        try:
            return leaned(row, self.benchmarks.pricer(row), self._positions.size(row.id))
        except InputError:
            return replace(row, bid=replace(row.bid, price=None), offer=replace(row.offer, price=None))

    def _with_caution(self, row: Row, side: Side) -> Terms | None:
        if self.cautions.of(row.bond.id, side) is None:
            return row.terms(side)
        return self.cautions.terms(row, side, self.benchmarks.pricer(row))

    def mark_fresh(self, ids: Collection[str]) -> None:
        """These rows' levels have just been given, or looked at one by one."""
        given_at = dict.fromkeys(ids, self._clock.now())
        self.ages.note(given_at)
        self.benchmarks.mark_fresh(given_at)

    def save(self) -> None:
        self.linked.note_changed(self.changed)
        for part in (self.resumable, self.cautions, self.ages, self.benchmarks, self.linked):
            part.save()

    def line(self, security: str, side: Side) -> Line:
        if (line := self._lines[side].get(security)) is None:
            as_order = self._profile.venue.stream_as is StreamAs.ORDERS
            line = self._lines[side][security] = Line(Purpose.QUOTE, security, side, as_order)
        return line

    def lines(self, ids: Iterable[str], side: Side | None = None) -> list[Line]:
        """The lines to pull for these rows.

        A side that was never sent has no line. If its row may answer requests, it gets one, which records the pull.
        """
        found = []
        for security in ids:
            answers = security in self.rows and self.rows[security].rfo
            for each in (side,) if side else self._lines:
                if line := self.line(security, each) if answers else self._lines[each].get(security):
                    found.append(line)
        return found

    def status(self, security: str, side: Side) -> Status:
        line = self._lines[side].get(security)
        return line.status if line else Status.STAGED

    def lines_of(self, security: str) -> list[Line]:
        bid, offer = self._bids.get(security), self._offers.get(security)
        return [bid, offer] if bid and offer else [line for line in (bid, offer) if line]

    def live_by_spread(self, ids: Iterable[str]) -> int:
        """The live sides of those of these rows that follow their benchmarks."""
        spread = [security for security in ids if on_spread(self.rows[security])]
        return sum(line.wanted is not None for security in spread for line in self.lines_of(security))

    def position(self, security: str) -> int:
        return self._positions.size(security)

    def note_fill(self, security: str, side: Side, size: int) -> None:
        self.fill_count += 1
        self._latest_fills.appendleft((security, side, size))

    def filled_since(self, as_of: int | None) -> Counter[tuple[str, Side]]:
        """The bonds that each side has traded since `fill_count` was `as_of`."""
        filled: Counter[tuple[str, Side]] = Counter()
        for security, side, size in islice(self._latest_fills, 0 if as_of is None else self.fill_count - as_of):
            filled[security, side] += size
        return filled

    def unpriced(self, row: Row) -> str:
        """Why the row has no price that can be trusted, or nothing if it has one."""
        fault = self.file_faults.of(row) or self.benchmarks.fault(row) or self.faults.get(row.bond.id, "")
        return fault or (why_cannot_lean(row, self.benchmarks.settlement) if row.standing_lean else "")

    def roll(self) -> None:
        self.benchmarks.roll()
        self.tracking.roll()
        self.index_ratios.roll(self.benchmarks.settlement)
        self._journal.put("state", "settlement", self.benchmarks.settlement)

    def describe(self, security: str) -> tuple[Bond, Decimal | None]:
        """A bond's terms, and the price that its band is measured from, whether or not it is on the blotter."""
        row = self.rows.get(security) or self.new_row(security)
        return row.bond, self.markets.reference(security) or row.reference

    def new_row(self, security: str) -> Row:
        """A row with no levels, and with what the security master knows of the bond."""
        row = self.securities.row(security)
        if row.bond.is_tips:
            self.index_ratios.note(row.bond)
        return row

    def index_positions(self, changed_since: int) -> None:
        """Take account of the master's new terms for the TIPS that are held off the blotter."""
        held = [security for security in self._positions.accounts if security not in self.rows]
        for security in self.securities.find_all(held, changed_since).values():
            self.index_ratios.note(security.bond)

    def completed(self, own: Row, security: Security | None = None) -> Row:
        """A row of own values, with the master's where it has none. `security` saves looking the bond up."""
        old = self.rows.get(own.id)
        security = security or self.securities.find(own.id) or (masters_part(old) if old else None)
        reference = self.securities.reference(security)
        if reference is None and old and REFERENCE in old.origins.master and self._may_be_sent(own.id):
            # An old price is a better anchor than none, which would leave the quote's amends with no band.
            reference = old.reference
        return completed(own, security, reference)

    def _may_be_sent(self, security: str) -> bool:
        """Whether a price in this bond can go to the venue without being sent afresh."""
        lines = self.lines_of(security)
        return any(line.wanted or (security, line.side) in self.resumable.quotes for line in lines)

    def put(self, row: Row) -> None:
        """Store a row without touching its lines. `Staging.update` also makes its live sides follow."""
        old = self.rows.get(security := row.bond.id)
        if row is not old:
            typed = self.tracking.trackers.yield_to_leave(old, row) if row.track else None
            self.rows[security] = row
            self.sides += _sides(row) - (_sides(old) if old else 0)
            if old is None:
                self.reordered = True
                self._added.add(security)
            self.changed[security] = None
            self._journal.put("rows", security, row)
            if old is None or old.bond is not row.bond:
                self.index_ratios.note(row.bond)
            self.benchmarks.changed(old, row)
            if old is None or old.bond is not row.bond or old.track is not row.track:
                self.tracking.changed(old, row, typed)

    def put_prices(self, row: Row) -> None:
        """Store a row of which only the prices that come from its levels have changed.

        A restart prices afresh every row that has a benchmark, so such a row is journaled later, by `save_prices`.
        """
        security = row.bond.id
        self.rows[security] = row
        if row.benchmark:
            self._repriced.add(security)
        else:
            self._journal.put("rows", security, row)

    def save_prices(self) -> None:
        while self._repriced:
            if row := self.rows.get(security := self._repriced.pop()):
                self._journal.put("rows", security, row)

    def anchor(self, security: str, reference: Decimal | None) -> None:
        """Give a bond the price that its band is measured from when there is no market. It gains a row if need be."""
        self.put(replace(self.rows.get(security) or self.new_row(security), reference=reference))

    def take_changes(self) -> tuple[dict[str, None], set[str], bool]:
        """The rows that have changed, those of them that are new, and whether rows came, went or moved."""
        changes = self.changed, self._added, self.reordered
        self.changed, self._added, self.reordered = {}, set(), False
        return changes

    def arrange(self, first: Iterable[str]) -> None:
        """Put these rows first, in this order. `rows` is changed in place, because `Benchmarks` shares it."""
        if (first := list(first)) != list(self.rows):
            arranged = {security: self.rows[security] for security in first} | self.rows
            self.rows.clear()
            self.rows.update(arranged)
        self.reordered = True

    def sweep(self) -> None:
        """Let go of removed rows once the venue holds nothing of them, and journal the rows' order."""
        for security in [each for each in self.leaving if not any(line.postings for line in self.lines_of(each))]:
            self.leaving.discard(security)
            self.sides -= _sides(row := self.rows.pop(security))
            self.benchmarks.changed(row, None)
            self.tracking.changed(row, None)
            self.faults.pop(security, None)
            self.linked.release([security], sizes=True)
            self.file_faults.clear([security])
            self.changed.pop(security, None)
            self.resumable.forget_bond(security)
            self.cautions.forget_bond(security)
            self.reordered = True
            self._journal.put("rows", security, None)
            for lines in self._lines.values():
                lines.pop(security, None)
        if self.reordered:
            self._journal.put("state", "order", order := tuple(self.rows))
            self.markets.subscribe(order)

    def prices(self, security: str) -> tuple[Decimal | None, ...]:
        """The market's current bid and offer, and then our live bid and offer."""
        ours = [line.live if (line := lines.get(security)) else None for lines in (self._bids, self._offers)]
        return *self.markets.best_prices(security), *[terms.price if terms else None for terms in ours]

    def view(self, security: str) -> RowView:
        row, account, offer = self.rows[security], self._positions.accounts.get(security), self._offers.get(security)
        if row.offers_position:
            row = self._sized(row, offer)
        if row.sells_only_held and offer and offer.wanted and not self.cautions.of(security, Side.SELL):
            # The blotter shows the open size, which here is cut to what we hold.
            row = replace(row, offer=replace(row.offer, size=offer.wanted.size))
        sides, quoted = {Side.BUY: _side_view(self._bids.get(security)), Side.SELL: _side_view(offer)}, row
        if row.standing_lean and (quoted := self._leaned(row)) is not row:
            sides = {side: replace(state, leaned=quoted.terms(side)) for side, state in sides.items()}
        for side in sides if self.cautions else ():
            if caution := self.cautions.of(security, side):
                sides[side] = replace(sides[side], caution=caution, cautious=(terms := self.terms(row, side)))
                # It is the wider price that stands against other people's.
                quoted = quoted.with_quote(side, replace(row.quote(side), price=terms and terms.price))
        return RowView(
            row,
            sides[Side.BUY],
            sides[Side.SELL],
            account.position.size if account else 0,
            account.inventory if account else None,
            self.benchmarks.settlement,
            self.benchmarks.current_yield(row),
            self.unpriced(row),
            self.markets.view(quoted),
            self.markets.doubt(security),
            self.benchmarks.places,
            index_ratio=self.index_ratios.today(security),
            tracked=self.tracking.trackers.view(security) if row.track else None,
            parted=self.tracking.partings.notes.get(security, ""),
            mark_basis=self.tracking.marking.basis(row) if account and account.position.size else None,
        )


def _sides(row: Row) -> int:
    return bool(row.bid.size and row.bid.level) + bool((row.offer.size or row.offers_position) and row.offer.level)


def _side_view(line: Line | None) -> SideView:
    if line is None:
        return UNSENT
    status = line.status
    reason = line.explanation or ("No answer from the venue" if status is Status.UNCONFIRMED else "")
    return SideView(status, reason, line.live)
