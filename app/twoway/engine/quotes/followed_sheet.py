"""One followed sheet: what it last said, how old that is, and what each save does to the rows."""

from collections.abc import Callable, Iterable, Set
from pathlib import PurePath

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.bonds.levels import Basis
from twoway.domain.market.curve_files import CurveFile
from twoway.domain.quotes.dependence import on_spread
from twoway.domain.quotes.sheet import Listing, Rejection, Sheet
from twoway.domain.terms import Side
from twoway.domain.wording import first_few
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.quotes.file_poller import Delivery, FilePoller, PollingThread
from twoway.engine.quotes.file_versions import SheetVersion, SheetVersions
from twoway.engine.quotes.loading import Loading
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.clocks import Moment
from twoway.engine.state.services import Services
from twoway.protocol.updates import Severity
from twoway.sheets.values.listings import could_be_spread, lost_sign

_WARNING_SHARE = 0.8
"""The share of its stale time after which a file with live quotes gives a warning."""
_REMEDY = "Save it, retype the level, or stop following it"


class SheetSettings(Struct, frozen=True, omit_defaults=True):
    """`tabs` are the curves that the workbook's other tabs give. The journal stores this struct."""

    path: str
    stale_seconds: float
    remap: tuple[tuple[str, str], ...] = ()
    tabs: dict[str, CurveFile] = {}
    prices_only: bool = False


class LastVersion(Struct, frozen=True):
    """The rows that were taken from the file, which the next save is compared with. The journal stores this struct."""

    listings: tuple[Listing, ...] = ()
    columns: frozenset[str] = frozenset()


def bonds_in(sheet: Sheet) -> set[str]:
    """A bond whose row was rejected still belongs to the file."""
    return {listing.row.id for listing in sheet.listings} | {e.security for e in sheet.rejections if e.security}


class FollowedSheet:
    """Owns the last version that was taken from one file, and the thread that polls it.

    While the file has a `fault`, its rows are off and cannot be sent. It is still polled, and a good save clears the
    fault. Nothing here makes a side live.
    """

    def __init__(
        self,
        services: Services,
        blotter: Blotter,
        dispatcher: Dispatcher,
        loading: Loading,
        wake: Callable[[], None],
        settings: SheetSettings,
        sheet: Sheet,
    ) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._pacer = services.pacer
        self._blotter = blotter
        self._dispatcher = dispatcher
        self._loading = loading
        self.settings = settings
        self.name = PurePath(settings.path).name
        self.sheet = sheet
        """The last version, without the rows that could not be taken or that are left to another file."""
        self.bonds = bonds_in(sheet)
        """Every bond that the file has a row for."""
        self.fault = ""
        self._saved: Moment | None = self._clock.now()
        """When the file was last saved. After a restart that is unknown until it has been read."""
        self._is_unread = self._has_warned = False
        versions = SheetVersions(sheet, services.profile.venue.id_source, settings.remap, settings.tabs)
        self._thread = PollingThread(FilePoller(settings.path, versions), self._clock.now, wake)

    @property
    def _ids(self) -> list[str]:
        return [listing.row.id for listing in self.sheet.listings]

    @property
    def _staleness(self) -> str:
        return f"has not been saved for {self.settings.stale_seconds:g} s"

    def await_first_reading(self) -> None:
        """The desk has started again, and the file may have changed or aged meanwhile."""
        self._saved, self._is_unread = None, True
        self._hold(self._ids, f"{self.name} has not been read yet")

    def leave(self, ids: Set[str]) -> None:
        """Another file now prices these bonds."""
        self.sheet = _without(self.sheet, ids)
        self._release(ids)

    def close(self) -> None:
        self._thread.stop()

    def stop(self) -> None:
        """The rows stay as they are, and may be sent."""
        self.close()
        self._release()

    def tick(self, left: Callable[[], Set[str]]) -> bool:
        """Returns whether a version was taken. `left` gives the bonds that another file prices."""
        # Age is checked first, because a version that was read before the machine slept is stale by now.
        self._check_age()
        has_taken = False
        for found, at in self._thread.take():
            if isinstance(found, str):
                self._lose(found)
                for curve in self.settings.tabs:
                    self._blotter.curves.lose(curve, f"{self.name} {found}")
                continue
            self._note_save(found, at)
            self._take_tables(found.version)
            if self._check_age():
                self._take(found.version.sheet, left())
                has_taken = True
            else:
                self._lose(self._staleness)
        return has_taken

    def _note_save(self, found: Delivery[SheetVersion], at: Moment) -> None:
        if self._saved is None:
            age = max(at.wall - found.saved_at, 0)
            self._saved = Moment(at.wall - age, at.steady - age)
        elif found.is_new:
            self._saved, self._has_warned = at, False

    def _check_age(self) -> bool:
        """Returns whether the file is known to be fresh."""
        if self._saved is None:
            return False
        age, seconds = self._clock.now().since(self._saved), self.settings.stale_seconds
        if age > seconds:
            if not self.fault:
                self._lose(self._staleness)
            return False
        if age > seconds * _WARNING_SHARE and not (self._has_warned or self.fault):
            self._has_warned = True
            if any(line.wanted is not None for line in self._blotter.lines(self._ids)):
                text = f"{self.name} goes stale in {seconds - age:,.0f} s. Save it, or its rows will be pulled."
                self._announcer.alert(Severity.WARNING, text)
        return True

    def _take_tables(self, version: SheetVersion) -> None:
        for name in self.settings.tabs.keys() & version.tables.keys():
            if isinstance(table := version.tables[name], str):
                self._blotter.curves.lose(name, table)
            else:
                self._blotter.curves.take_table(name, table)

    def _take(self, sheet: Sheet, left: Set[str]) -> None:
        if self.settings.prices_only:
            sheet = sheet.without_positions()
        if shared := (bonds_in(sheet) & left) - self.bonds:
            text = f"{self.name} has new rows that another followed file prices, so it leaves them alone"
            self._announcer.alert(Severity.WARNING, f"{text}: {first_few(sorted(shared))}.")
        self.bonds = bonds_in(sheet)
        self._release()
        after = self._without_lost_signs(_without(sheet, left))
        self.sheet = self._loading.apply_changes(_without(self.sheet, left), after)
        self._hold(self.bonds - left - set(self._ids), f"{self.name} has no good row for this bond. {_REMEDY}")
        if self.fault:
            self._announcer.alert(Severity.NOTICE, f"{self.name} is good again. Its rows stay off until you resume.")
        self.fault, self._is_unread = "", False

    def _without_lost_signs(self, after: Sheet) -> Sheet:
        """Reject each row in which a spread seems to have turned into a price.

        Excel saves a typed +102 as 102. That may well be within the price band, and no trader checks a followed file.
        """
        earlier = {listing.row.id: listing.row for listing in self.sheet.listings}
        rejected: dict[str, Rejection] = {}
        for listing in self._pacer.interruptible(after.listings):
            row = listing.row
            if (staged := self._blotter.rows.get(row.id)) is None or not on_spread(staged):
                continue
            for side in Side:
                price, level = row.quote(side).price, staged.quote(side).level
                changed = row.id not in earlier or price != earlier[row.id].quote(side).price
                if price and changed and level and level.basis is Basis.SPREAD and could_be_spread(price):
                    rejected[row.id] = Rejection(listing.line, lost_sign(side.quote_name, price), "", row.id)
        kept = tuple(listing for listing in after.listings if listing.row.id not in rejected)
        return replace(after, listings=kept, rejections=(*after.rejections, *rejected.values()))

    def _lose(self, how: str) -> None:
        blotter, cause, ids = self._blotter, f"{self.name} {how}", self._ids
        is_news, self.fault = not self.fault, how
        if self._is_unread or not is_news:
            # Any row that the trader has retyped or loaded since the file first failed no longer rests on it.
            ids = [each for each in ids if each in blotter.rows and blotter.file_faults.of(blotter.rows[each])]
        self._dispatcher.suspend(blotter.lines(ids), reason=cause)
        self._hold(ids, f"{cause}. {_REMEDY}")
        blotter.benchmarks.mark_stale(ids)
        if is_news and self._is_unread:
            self._announcer.alert(Severity.WARNING, f"{cause}, so its rows cannot be sent. {_REMEDY}.")
        elif is_news:
            self._announcer.alert(Severity.ALARM, f"{cause}, so its rows are pulled.", cause=cause)

    def _hold(self, ids: Iterable[str], cause: str) -> None:
        rows = [self._blotter.rows[security] for security in ids if security in self._blotter.rows]
        self._blotter.file_faults.put(self.settings.path, rows, self.sheet.sides_priced, cause)
        self._blotter.changed |= dict.fromkeys(row.id for row in rows)

    def _release(self, only: Set[str] | None = None) -> None:
        faults, path = self._blotter.file_faults, self.settings.path
        ids = [security for security in faults.held_by(path) if only is None or security in only]
        faults.release(path, ids)
        self._blotter.changed |= dict.fromkeys(ids)


def _without(sheet: Sheet, ids: Set[str]) -> Sheet:
    if not ids:
        return sheet
    listings = tuple(listing for listing in sheet.listings if listing.row.id not in ids)
    return replace(sheet, listings=listings, rejections=tuple(e for e in sheet.rejections if e.security not in ids))
