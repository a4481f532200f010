"""The warnings about a batch of prices, for the one question that is put before they are sent."""

from collections import Counter
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.market.best_prices import Doubt
from twoway.domain.orders.lines import Line
from twoway.domain.quotes.dependence import on_spread
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Side, Terms
from twoway.domain.wording import count, duration
from twoway.engine.outbound.gate import Gate
from twoway.engine.state.announcer import Announcer
from twoway.engine.state.blotter import Blotter
from twoway.protocol.commands import Cross, Warned


class SendWarnings:
    """Collects the warnings for one `Send` or `Restore`.

    - `unknown`: the bonds whose market is unknown, and why.
    - `crossing`: the prices that would trade at once, each in words.
    - `unanchored`: the bonds with no price to measure the band from.
    - `short`: the municipals in which we would offer more than we hold, each in words.
    """

    def __init__(self, blotter: Blotter, gate: Gate, unanchored: Iterable[str] = ()) -> None:
        self._blotter = blotter
        self._markets = blotter.markets
        self._gate = gate
        self.unanchored = frozenset(unanchored)
        self.unknown: dict[str, Doubt] = {}
        self.crossing: dict[tuple[str, Side, Terms], str] = {}
        self.short: dict[str, str] = {}

    def check_markets(self, ids: Iterable[str], *, can_wait: bool = True) -> None:
        """Note each bond whose market is unknown.

        A price that `can_wait`, as a quote can, needs no warning if its market is only being fetched: it waits for
        that.
        """
        for security in ids:
            if (doubt := self._markets.doubt(security)) and not (can_wait and doubt is Doubt.FETCHING):
                self.unknown[security] = doubt

    def check_crossing(self, prices: Iterable[tuple[str, Side, Terms]]) -> None:
        for security, side, terms in prices:
            if terms.price and (cause := self._gate.crossing(security, side, terms)):
                words = self._gate.words(security, side.quote_name, terms)
                self.crossing[security, side, terms] = f"{words}. {cause}"

    def check_short(self, offers: Iterable[tuple[Row, int]], orders: Iterable[tuple[str, int]] = ()) -> None:
        """Note each municipal that these rows' `offers` and these sell `orders` could leave us short of."""
        blotter, sizes, replaced = self._blotter, Counter[str](), set[str]()
        for row, size in offers:
            if row.bond.product is Product.MUNICIPAL and not row.sells_only_held:
                sizes[row.id] += size
                replaced.add(row.id)
        for security, size in orders:
            sizes[security] += size
        for security, size in sizes.items():
            bond = blotter.describe(security)[0]
            if words := short_municipal(blotter, bond, size, replaces_offer=security in replaced):
                self.short[security] = f"{bond.name}: {words}"

    def has_new_warning(self, warned: Warned | None) -> bool:
        """Whether a warning has arisen since the question was put. A new crossing is asked about when it is sent."""
        return not replace(self.warned, crossing=frozenset()).is_covered_by(warned, confirmed=True)

    @property
    def warned(self) -> Warned:
        return Warned(frozenset(self.unknown), frozenset(self.crossing), self.unanchored, short=frozenset(self.short))

    @property
    def text(self) -> str:
        """The lines to add to the question."""
        text = ""
        if self.unknown:
            causes = "; ".join(dict.fromkeys(doubt.value for doubt in self.unknown.values()))
            text += f"\nThe market is unknown in {count(len(self.unknown), 'bond')}: {causes}."
        if self.crossing:
            text += f"\n{count(len(self.crossing), 'price')} would trade at once."
        if len(self.short) == 1:
            text += f"\n{next(iter(self.short.values()))}."
        elif self.short:
            text += f"\nIn {len(self.short):,} municipals this offers more than we hold. They are hard to borrow."
        return text

    @property
    def details(self) -> tuple[str, ...]:
        unknown = [f"{self._gate.name(security)}: {doubt.words}" for security, doubt in self.unknown.items()]
        return *self.crossing.values(), *(self.short.values() if len(self.short) > 1 else ()), *unknown


def short_municipal(blotter: Blotter, bond: Bond, size: int, *, replaces_offer: bool = False) -> str:
    """A warning, if offering `size` more bonds beside our other sales could leave us short of a municipal.

    The row's own offer does not count if these bonds replace it, nor if it is of the position, since it then gives way.
    """
    if bond.product is not Product.MUNICIPAL:
        return ""
    row, held = blotter.rows.get(bond.id), blotter.position(bond.id)
    gives_way = replaces_offer or (row is not None and row.offers_position)
    free = blotter.holdings.free(bond.id, *(blotter.lines_of(bond.id) if gives_way else ()))
    if size <= free:
        return ""
    holding = f"we hold {held:,}" if held > 0 else f"we are short {-held:,}" if held else "we hold none"
    return f"This municipal would be sold short: {size + max(held - free, 0):,} on offer in all, and {holding}"


def warnings_on_load(blotter: Blotter, rows: Mapping[str, Row], moved: Mapping[str, int]) -> tuple[str, ...]:
    """What a sheet's rows would do to live quotes, other than move them. It changes positions by `moved`."""
    untiered = refilled = short = 0
    for line in blotter.lines(rows):
        if (old := line.wanted) is None or (new := blotter.terms(row := rows[line.security], line.side)) is None:
            continue
        untiered += old.tier is not None and new.tier is None
        staged, given = blotter.rows[row.id].quote(line.side), row.quote(line.side)
        refilled += given.size > staged.size and given.full_size == staged.full_size
        if not (line.side.buys or row.sells_only_held) and (size := new.size - moved.get(row.id, 0)) > old.size:
            short += bool(short_municipal(blotter, row.bond, size, replaces_offer=True))
    said = (
        untiered and f"It takes the tiers off {count(untiered, 'live quote')}.",
        refilled and f"It puts back what has filled on {count(refilled, 'live quote')}.",
        short and f"It leaves more on offer than we hold in {count(short, 'municipal')}.",
    )
    return tuple(text for text in said if text)


def oldest_level(blotter: Blotter, rows: list[Row]) -> str:
    """A sentence on the oldest level among these rows, and the typed bonds and tables that they rest on."""
    if not rows:
        return ""
    names, tables = dict.fromkeys(row.id for row in rows), dict[str, Row]()
    # Rows that share a benchmark and a maturity rest on the same sources.
    for row in {(row.benchmark, row.bond.maturity): row for row in rows if on_spread(row)}.values():
        bonds, curves = blotter.benchmarks.typed_under(row)
        names |= dict.fromkeys(bonds)
        tables |= dict.fromkeys(curves, row)
    security, seconds = blotter.ages.oldest(names)
    oldest = blotter.rows[security].bond.name
    for curve, row in tables.items():
        if seconds is not None and (under := blotter.benchmarks.age(row) or 0) > seconds:
            oldest, seconds = f"the curve {curve}", under
    age = "from before the desk was opened" if seconds is None else f"{duration(seconds)} old"
    return f"The oldest level is {age}: {oldest}."


def ask_about_held_prices(
    announcer: Announcer, gate: Gate, crossers: dict[Line, tuple[Terms, str]], waiting: dict[Line, Doubt]
) -> None:
    """Ask about prices that were held on their way out: `crossers`, each with its terms and words, and `waiting`."""
    details = [words for _, words in crossers.values()]
    crossing = [(line.security, line.side, terms) for line, (terms, _) in crossers.items()]
    unknown = []
    for line, doubt in waiting.items():
        if (terms := line.wanted) is not None:
            unknown.append((line.security, line.side, terms))
            details.append(f"{gate.words(line.security, line.side.quote_name, terms)}. {doubt.words}")
            if terms.price and (cause := gate.crossing(line.security, line.side, terms, line.live)):
                details[-1] += f". {cause}"
                crossing.append((line.security, line.side, terms))
    text = [f"{count(len(crossing), 'price')} would trade at once."] if crossing else []
    if waiting:
        text.append(
            f"{next(iter(waiting.values())).words}. {count(len(unknown), 'price')} will wait until it is known."
        )
    verb = "Trade" if crossing else "Send"
    agreed, latest = Cross(tuple(crossing), tuple(unknown)), [*waiting, *crossers][-1]
    announcer.ask(" ".join([*text, "Send anyway?"]), verb, agreed, tuple(details), command_id=latest.command_id)
