"""Pricing every row of a sheet, each after the bonds and curves that it rests on."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date

from msgspec.structs import replace

from twoway.domain.bonds import bond_math
from twoway.domain.bonds.inflation import real_nominal_clash
from twoway.domain.errors import InputError
from twoway.domain.market.bond_curves import BondYields
from twoway.domain.market.curve_names import CurvePlace
from twoway.domain.market.curves import CurveTable, TableYields
from twoway.domain.market.sources import SourceYield
from twoway.domain.quotes.dependence import (
    as_point,
    check_real_and_nominal,
    curve_of,
    curve_under,
    cycle_words,
    on_spread,
    own_curve_words,
    points_beneath,
    spot_of,
)
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import Row
from twoway.domain.quotes.sheet import Rejection, Sheet

YieldOf = Callable[[str], float | None]


def price_sheet(
    sheet: Sheet,
    settle: date,
    outside: YieldOf | None = None,
    each: Callable[[Iterable[str]], Iterable[str]] = iter,
    places: int = bond_math.PLACES,
    *,
    tables: Mapping[str, CurveTable] | None = None,
    outside_points: Iterable[Row] = (),
    tracked: YieldOf | None = None,
) -> tuple[Sheet, Mapping[str, Pricer]]:
    """The sheet with every level priced. A row that cannot be is rejected, but one whose curve has no yield waits.

    - `outside` gives the mid yield of a bond that the sheet lacks. With it, a spread may wait for any benchmark.
    - `each` wraps the long loop, for a caller that has something to do on the way.
    - `tables` are checked curves, by name. Any other curve is made of the sheet's bonds and `outside_points`.
    - `tracked` gives the market's yield for a bond that tracks it. Without it, the bond's own levels stand in.
    """
    rows = {listing.row.bond.id: listing.row for listing in sheet.listings}
    pricing = _Pricing(rows, settle, places, outside, tables or {}, outside_points, tracked)
    for security in each(rows):
        pricing.price(security)
    pricers, faults = pricing.finish(), pricing.faults
    kept, failed = [], []
    for listing in sheet.listings:
        if (security := listing.row.bond.id) in faults:
            failed.append(Rejection(listing.line, faults[security], "", security))
        else:
            kept.append(listing if (row := rows[security]) is listing.row else replace(listing, row=row))
    rejections = tuple(sorted((*sheet.rejections, *failed), key=lambda rejection: rejection.line))
    return replace(sheet, listings=tuple(kept), rejections=rejections), pricers


def _cycles_of_bonds(rows: Mapping[str, Row]) -> dict[str, str]:
    """An error message for each row whose benchmarks lead back to it, however it is quoted."""
    faults: dict[str, str] = {}
    seen: set[str] = set()
    for start in (security for security, row in rows.items() if row.benchmark):
        chain: list[str] = []
        step: str | None = start
        while step is not None and step in rows and step not in seen:
            seen.add(step)
            chain.append(step)
            step = None if rows[step].track else rows[step].benchmark
        if step is not None and step in chain:
            members = chain[chain.index(step) :]
            faults |= dict.fromkeys(members, cycle_words(members))
    return faults


class _Pricing:
    """Prices `rows` in place. Each ends with either a pricer or a fault."""

    def __init__(
        self,
        rows: dict[str, Row],
        settle: date,
        places: int,
        outside: YieldOf | None,
        tables: Mapping[str, CurveTable],
        outside_points: Iterable[Row],
        tracked: YieldOf | None,
    ) -> None:
        self._rows = rows
        self._settle = settle
        self._places = places
        self._outside = outside
        self._tracked = tracked
        self._curves: dict[str, TableYields | BondYields] = {
            name: TableYields(table, settle) for name, table in tables.items()
        }
        self._points: dict[str, list[Row]] = {}
        for row in (*rows.values(), *(row for row in outside_points if row.id not in rows)):
            if row.curve_point and (place := curve_of(row)) and not real_nominal_clash(row.bond, place.curve):
                self._points.setdefault(place.curve, []).append(row)
        self._pricers: dict[str, Pricer] = {}
        self._last: list[Row] = []
        """The rows whose own yields need no benchmark, so that theirs are read once all the others are priced."""
        self.faults = _cycles_of_bonds(rows)

    def _is_done(self, security: str) -> bool:
        return security in self._pricers or security in self.faults or security not in self._rows

    def price(self, start: str) -> None:
        """Price a row, after all that it rests on. A chain may be too long for recursion."""
        if start in self._pricers or start in self.faults:
            return
        if (row := self._rows[start]).benchmark is None:
            self._keep(row, None, may_wait=False)
            return
        path = {start: self._beneath(row)}
        while path:
            security = next(reversed(path))
            step = next((each for each in path[security] if not self._is_done(each)), None)
            if step is None:
                del path[security]
                self._price_row(self._rows[security])
            elif step in path:
                members = list(path)[list(path).index(step) :]
                for member in members:
                    del path[member]
                    row = self._rows[member]
                    self.faults[member] = own_curve_words(row) if curve_under(row) else cycle_words(members)
            else:
                path[step] = self._beneath(self._rows[step])

    def _beneath(self, row: Row) -> Iterator[str]:
        if row.benchmark is None or not self._waits_for_benchmark(row):
            return iter(())
        if (place := curve_under(row)) is None:
            return iter((row.benchmark,))
        return iter(() if place.curve in self._curves else points_beneath(place, self._points.get(place.curve, ())))

    def _waits_for_benchmark(self, row: Row) -> bool:
        """A tracked bond's yield is the market's, and a price or a yield needs no benchmark."""
        return not row.track and on_spread(row)

    def _price_row(self, row: Row) -> None:
        if row.benchmark and not self._waits_for_benchmark(row):
            self._last.append(row)
            self._keep(row, None, may_wait=True)
        else:
            self._price_over_benchmark(row)

    def _price_over_benchmark(self, row: Row) -> None:
        place = curve_under(row)
        over = self._read(row, place) if place else self._mid_yield(row.benchmark) if row.benchmark else None
        is_tracked = row.benchmark in self._rows and self._rows[row.benchmark].track
        self._keep(row, over, may_wait=bool(place or is_tracked or (self._outside and row.benchmark)))

    def _keep(self, row: Row, over: float | None, *, may_wait: bool) -> None:
        pricer = Pricer(row.bond, self._settle, over, self._places)
        priced = pricer.priced_or_waiting if may_wait else pricer.priced
        security = row.bond.id
        try:
            if row.benchmark or row.curve_point:
                check_real_and_nominal(row, self._rows.get)
            bid, offer = priced(row.bid), priced(row.offer)
        except InputError as error:
            self._pricers.pop(security, None)
            self.faults[security] = str(error)
            return
        self._rows[security] = row if bid is row.bid and offer is row.offer else replace(row, bid=bid, offer=offer)
        self._pricers[security] = pricer

    def finish(self) -> dict[str, Pricer]:
        for row in self._last:
            if row.id in self._pricers:
                self._price_over_benchmark(row)
        return self._pricers

    def _mid_yield(self, security: str) -> float | None:
        if (row := self._rows.get(security)) is None:
            return self._outside(security) if self._outside else None
        if row.track and self._tracked:
            return self._tracked(security)
        return pricer.mid_yield(row) if (pricer := self._pricers.get(security)) else None

    def _read(self, row: Row, place: CurvePlace) -> float | None:
        if (curve := self._curves.get(place.curve)) is None:
            rows = self._points.get(place.curve, [])
            points = [as_point(point, SourceYield(self._mid_yield(point.id))) for point in rows]
            curve = BondYields(place.curve, points, self._settle)
            if all(self._is_done(point.id) for point in rows):
                self._curves[place.curve] = curve
        if (spot := spot_of(row, place)) is None:
            return None
        return curve.at(spot).percent if isinstance(curve, BondYields) else curve.at(spot)
