"""What the mark of a position rests on, so that a bond and the Treasury that hedges it are valued off one curve."""

from collections.abc import Iterable, Mapping
from datetime import date

from twoway.domain.market.curve_names import TREASURIES, Tenor
from twoway.domain.market.curves import CurveTable
from twoway.domain.positions.marks import MarkBasis, MarkSource, gap_at, mark_of
from twoway.domain.quotes.dependence import curve_under, on_spread, spot_of
from twoway.domain.quotes.rows import Row
from twoway.engine.state.benchmarks import Benchmarks
from twoway.engine.state.markets import Markets
from twoway.engine.state.positions import Positions
from twoway.engine.state.sources.curves import Curves
from twoway.engine.state.tracking.trackers import Trackers
from twoway.engine.state.tracking.treasuries import Treasuries

_DEEPEST_CHAIN = 20
_OF_THE_MARKET = (MarkSource.OTHERS, MarkSource.MARKET, MarkSource.LAST_TRACKED)


class Marking:
    """Owns the yields at which benchmarks are marked, and which positions were last published with each.

    A gap is how far the yield at a bond's mark lies from the yield that prices rest on, in percent. A row that is
    quoted by spread is marked over its source's yield plus the gap of the bonds beneath it.
    """

    def __init__(
        self,
        rows: Mapping[str, Row],
        positions: Positions,
        markets: Markets,
        curves: Curves,
        benchmarks: Benchmarks,
        trackers: Trackers,
        treasuries: Treasuries,
    ) -> None:
        self._rows = rows
        self._positions = positions
        self._markets = markets
        self._curves = curves
        self._benchmarks = benchmarks
        self._trackers = trackers
        self._treasuries = treasuries
        self._at_market: dict[str, float | None] = {}
        """The yield at each benchmark's mark, or None if that mark is not from the market."""
        self._table: CurveTable | None = None
        self._table_gaps: dict[date, float] | None = None
        self._readers: dict[str, set[str]] = {}
        """For each bond, and for the table of Treasury yields, the positions whose marks have read it."""

    def basis(self, row: Row) -> MarkBasis | None:
        """It is None for a bond that is marked by its own best prices and levels alone."""
        if (own := self._own_basis(row)) or not on_spread(row):
            return own
        if (percent := self._benchmarks.source_of(row).percent) is None:
            return None
        if (gap := self._gap_under(row, row.bond.id, 0)) is None:
            return MarkBasis(MarkSource.SPREAD, benchmark_yield=percent)
        return MarkBasis(MarkSource.SPREAD_OVER_MARKET, benchmark_yield=percent + gap)

    def is_benchmark(self, security: str) -> bool:
        """Whether other bonds' marks may rest on this one's."""
        return security in self._benchmarks.sources or security in self._treasuries.maturities

    def hedges(self, row: Row) -> list[str]:
        """The bonds that we hold, of those whose marks a row that is quoted by spread is marked over."""
        place = curve_under(row)
        if place and place.curve == TREASURIES and self._curves.table(TREASURIES):
            return list(filter(self._positions.size, self._treasuries.maturities))
        return [security for security, _ in self._benchmarks.bonds_under(row) if self._positions.size(security)]

    def _own_basis(self, row: Row) -> MarkBasis | None:
        """A tracked bond or a Treasury is a hedge. Other people's market values it, however we quote it."""
        tracker = self._trackers.by_bond.get(row.id)
        if tracker and tracker.mid:
            return MarkBasis(MarkSource.LAST_TRACKED if tracker.flaw else MarkSource.OTHERS, tracker.mid)
        if row.id in self._treasuries.maturities and (mid := self._trackers.others(row).mid):
            return MarkBasis(MarkSource.OTHERS, mid)
        return None

    def _gap_under(self, row: Row, reader: str, depth: int) -> float | None:
        """The gap of a row's source. It is None if no market values that source."""
        place = curve_under(row)
        if place and place.curve == TREASURIES and self._curves.table(TREASURIES):
            self._readers.setdefault(TREASURIES, set()).add(reader)
            spot = spot_of(row, place)
            day = spot.day(self._benchmarks.settlement) if isinstance(spot, Tenor) else spot
            return gap_at(self._gaps_of_table(), day) if day else None
        gaps = [(self._gap(security, reader, depth), weight) for security, weight in self._benchmarks.bonds_under(row)]
        known = [gap * weight for gap, weight in gaps if gap is not None]
        return sum(known) if known else None

    def _gap(self, security: str, reader: str, depth: int) -> float | None:
        self._readers.setdefault(security, set()).add(reader)
        at_market, in_use = self._market_yield(security), self._benchmarks.mid_yield(security)
        if at_market is not None and in_use is not None:
            return at_market - in_use
        row = self._rows.get(security)
        return self._gap_under(row, reader, depth + 1) if row and on_spread(row) and depth < _DEEPEST_CHAIN else None

    def _market_yield(self, security: str) -> float | None:
        if security not in self._at_market:
            self._at_market[security] = self._work_out(security)
        return self._at_market[security]

    def _work_out(self, security: str) -> float | None:
        if (row := self._rows.get(security)) is None or ((own := self._own_basis(row)) is None and on_spread(row)):
            return None
        pricer = self._benchmarks.pricer(row)
        mark = mark_of(row, pricer, *self._markets.rivals(security), own)
        return pricer.yield_at(mark.price) if mark and mark.source in _OF_THE_MARKET else None

    def _gaps_of_table(self) -> dict[date, float]:
        """The table's gap at each Treasury that we hold, or that has a market good enough to track."""
        if self._table_gaps is None:
            table, self._table_gaps = self._benchmarks.readings.curve(TREASURIES), {}
            held = self._positions.size
            # Of two that mature on one day, the one that we hold comes last, and counts.
            for security, day in sorted(self._treasuries.maturities.items(), key=lambda each: abs(held(each[0]))):
                if held(security) or self._own_basis(self._rows[security]):
                    at_market, in_table = self._market_yield(security), table.at(day).percent
                    if at_market is not None and in_table is not None:
                        self._table_gaps[day] = at_market - in_table
        return self._table_gaps

    def forget(self) -> dict[str, None]:
        """Start afresh, since bonds have left the blotter or the day has rolled. Returns the positions to publish."""
        readers, self._readers, self._at_market, self._table_gaps = self._readers, {}, {}, None
        return {security: None for ids in readers.values() for security in ids}

    def take_moved(self, *changed: Mapping[str, object]) -> dict[str, None]:
        """The positions whose marks have moved, given the bonds whose rows, markets or positions have changed."""
        moved: set[str] = set()
        for security in _among(self._at_market, changed):
            before = self._at_market.pop(security)
            if security in self._readers and self._market_yield(security) != before:
                moved |= self._readers.pop(security)
        table = self._curves.table(TREASURIES)
        if table is not self._table or _among(self._treasuries.maturities, changed):
            gaps, self._table_gaps, self._table = self._table_gaps, None, table
            if TREASURIES in self._readers and (table is None or self._gaps_of_table() != gaps):
                moved |= self._readers.pop(TREASURIES)
        return dict.fromkeys(moved)


def _among(known: Mapping[str, object], changed: Iterable[Mapping[str, object]]) -> set[str]:
    return {security for ids in changed for security in known.keys() & ids.keys()}
