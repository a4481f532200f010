"""Loading a sheet over what is there: the differences first, then all of it or nothing."""

from collections.abc import Iterator
from pathlib import PurePath

from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.domain.identifiers import to_wire
from twoway.domain.levels import format_price
from twoway.domain.rows import Row
from twoway.domain.sheet import Listing, Rejection, Sheet
from twoway.domain.terms import Terms
from twoway.engine.blotter import Blotter
from twoway.engine.books import Books
from twoway.engine.commands import LoadSheet
from twoway.engine.context import Context, count
from twoway.engine.dispatcher import Dispatcher
from twoway.engine.quoting import Quoting
from twoway.engine.views import Severity


class Loading:
    def __init__(
        self, context: Context, blotter: Blotter, books: Books, quoting: Quoting, dispatcher: Dispatcher
    ) -> None:
        self._context, self._blotter, self._books = context, blotter, books
        self._quoting, self._dispatcher = quoting, dispatcher
        self.loaded: Sheet | None = None

    def load(self, command: LoadSheet) -> None:
        sheet = self._usable(command.sheet)
        name = PurePath(sheet.source).name
        if not sheet.listings:
            self.loaded = sheet
            raise InputError(f"{name} has no row that could be read, so nothing was changed.")
        rows = {listing.row.id: self._keeping_settings(listing.row) for listing in sheet.listings}
        # A bond whose row was rejected stays, but its price is no longer known to be wanted.
        unread = {each.security for each in sheet.rejections if each.security} - rows.keys()
        absent = [] if command.merge else [each for each in self._blotter.rows if each not in rows]
        pulled = list(dict.fromkeys([*absent, *unread]))
        positions = list(self._position_changes(sheet.listings))
        if not command.confirmed and (differences := (*self._live_changes(rows, pulled), *positions)):
            text = f"Load {name}? It changes live quotes or positions in {count(len(differences), 'place')}."
            return self._context.ask(text, "Load", replace(command, confirmed=True), differences)
        self._dispatcher.withdraw(self._blotter.lines(pulled), reason=f"Not in {name}")
        self._blotter.leaving = (self._blotter.leaving | set(absent)) - rows.keys() - unread
        for row in rows.values():
            self._quoting.update(row)
        if not command.merge:
            self._blotter.arrange(rows)
        for listing in sheet.listings:
            if listing.inventory is not None:
                self._books.open_with(listing.row.id, listing.inventory, name)
        if positions:
            more = f"; and {len(positions) - 5:,} more" if positions[5:] else ""
            self._context.alert(Severity.WARNING, f"{name} changed positions. {'; '.join(positions[:5])}{more}.")
        self.loaded = sheet
        rejected = f"; {count(len(sheet.rejections), 'row')} rejected" if sheet.rejections else ""
        return self._context.reply(f"Loaded {count(len(rows), 'bond')} from {name}{rejected}.")

    def _usable(self, sheet: Sheet) -> Sheet:
        listings, rejections = [], list(sheet.rejections)
        for listing in sheet.listings:
            try:
                to_wire(listing.row.id, self._context.profile.venue.id_source)
                listings.append(listing)
            except InputError as error:
                rejections.append(Rejection(0, str(error)))
        return Sheet(sheet.source, tuple(listings), tuple(rejections))

    def _keeping_settings(self, row: Row) -> Row:
        """What the trader set on the desk outlasts a sheet that says nothing of it."""
        old = self._blotter.rows.get(row.id)
        return replace(row, reference=row.reference or old.reference, tick=row.tick or old.tick) if old else row

    def _live_changes(self, rows: dict[str, Row], pulled: list[str]) -> Iterator[str]:
        for line in self._blotter.lines([*rows, *pulled]):
            new = rows[line.security].terms(line.side) if line.security in rows else None
            if line.wanted is not None and new != line.wanted:
                old = self._blotter.rows[line.security]
                yield f"{old.bond.name} {line.side.quote_name}: {_words(old, line.wanted)} → {_words(old, new)}"

    def _position_changes(self, listings: tuple[Listing, ...]) -> Iterator[str]:
        for listing in listings:
            account = self._books.accounts.get(listing.row.id)
            if listing.inventory and account and (change := listing.inventory.size - account.position.opening):
                held = account.position
                yield (
                    f"{listing.row.bond.name} opening position: {held.opening:+,} → {listing.inventory.size:+,}, "
                    f"so now {held.size + change:+,}"
                )


def _words(row: Row, terms: Terms | None) -> str:
    if terms is None or terms.price is None:
        return "pulled"
    tier = f", tier {format_price(terms.tier, row.bond.in_32nds)}" if terms.tier else ""
    return f"{terms.size:,} at {format_price(terms.price, row.bond.in_32nds)}{tier}{', all or none' * terms.aon}"
