"""The rows and columns of the DV01 tables. Each ends with a row for every position that has no DV01."""

from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import NamedTuple

from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.risk.hedges import Hedge
from twoway.domain.risk.valuation import RiskBucket, RiskByMaturity
from twoway.protocol.updates import OrderView, RowView
from twoway_ui.charts.buckets import BUCKET_NAMES
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import RIGHT, Column

_PRODUCTS: dict[Product | None, str] = {
    Product.GOVERNMENT: "Govt",
    Product.AGENCY: "Agency",
    Product.CORPORATE: "Corp",
    Product.MUNICIPAL: "Muni",
    None: "Other",
}


class WithoutDv01(NamedTuple):
    """A bond with no DV01, our position in it, and why it has none."""

    bond: Bond
    held: int
    cause: str


class MaturityRow(NamedTuple):
    """A bucket, their total or, with no `net`, a bond that has no DV01."""

    key: str
    name: str
    net: RiskBucket | None = None
    products: Mapping[Product | None, RiskBucket] = {}
    note: str = ""


class HedgeRow(NamedTuple):
    """A Treasury with its `hedge` or, with none, a bond that has no DV01."""

    bond: Bond
    held: int
    hedge: Hedge[RowView] | None = None
    note: str = ""


def maturity_rows(risk: RiskByMaturity, unknown: Iterable[WithoutDv01]) -> list[MaturityRow]:
    """The total comes first, so that a short panel still shows it."""
    named = [("All", risk.total), *zip(BUCKET_NAMES, risk.buckets, strict=False)]
    rows = [MaturityRow(name, name, bucket, bucket.products) for name, bucket in named if bucket.products]
    for bond, held, cause in unknown:
        rows.append(MaturityRow(bond.id, bond.name, note=f"{words.signed(held)} bonds with no DV01: {cause}"))
    return rows


def hedge_rows(
    hedges: Iterable[Hedge[RowView]], unknown: Iterable[WithoutDv01], orders: Iterable[OrderView]
) -> list[HedgeRow]:
    """A hedge counts no order until it fills, so the `orders` that are working are named beside it."""
    working: dict[str, list[str]] = {}
    for view in orders:
        working.setdefault(view.order.security, []).append(f"{view.order.side.value} {view.open:,}")
    rows = []
    for hedge in hedges:
        bond = hedge.treasury.row.bond
        note = f"Working already: {', '.join(working[bond.id])}" if bond.id in working else ""
        rows.append(HedgeRow(bond, hedge.treasury.position, hedge, note))
    return rows + [HedgeRow(bond, held, note=f"No DV01: {cause}") for bond, held, cause in unknown]


def _dollars(dv01: float) -> str:
    return words.signed(round(dv01))


def _dv01(name: str, title: str, bucket_of: Callable[[MaturityRow], RiskBucket | None]) -> Column[MaturityRow]:
    """A sum that leaves some bonds out gets a question mark, so that it is not taken as complete."""

    def text(row: MaturityRow) -> str:
        if (bucket := bucket_of(row)) is None:
            return ""
        return (_dollars(bucket.dv01.net) if bucket.dv01.long or bucket.dv01.short else "") + "?" * bool(bucket.unknown)

    def tone(row: MaturityRow) -> Tone:
        bucket = bucket_of(row) or RiskBucket()
        return Tone.WARNING if bucket.unknown else words.sign_tone(round(bucket.dv01.net))

    def order(row: MaturityRow) -> float | None:
        return bucket.dv01.net if (bucket := bucket_of(row)) else None

    return Column(name, title, 8, text, RIGHT, order, tone, label=f"{title} DV01", rule_after=name == "net")


def _product(product: Product | None, title: str) -> Column[MaturityRow]:
    return _dv01(title.lower(), title, lambda row: row.products.get(product))


def _trade(row: HedgeRow) -> str:
    if row.hedge is None:
        return "Not hedged"
    size = row.hedge.size
    return f"{'Buy' if size > 0 else 'Sell'} {abs(size):,}" if size else "–"


def _maturity_order(row: MaturityRow) -> int | None:
    return None if row.net is None else ("All", *BUCKET_NAMES).index(row.name)


MATURITY_COLUMNS: tuple[Column[MaturityRow], ...] = (
    Column("maturity", "Maturity", 12, attrgetter("name"), order=_maturity_order, tip=attrgetter("name")),
    _dv01("net", "Net $", attrgetter("net")),
    *(_product(product, title) for product, title in _PRODUCTS.items()),
    Column("note", "Note", 12, attrgetter("note"), tone=Tone.WARNING, tip=attrgetter("note")),
)
HEDGE_COLUMNS: tuple[Column[HedgeRow], ...] = (
    Column("bond", "Bond", 19, attrgetter("bond.name"), order=attrgetter("bond.maturity"), tip=attrgetter("bond.name")),
    Column(
        "dv01",
        "DV01 $",
        9,
        lambda row: _dollars(row.hedge.dv01) if row.hedge else "?",
        RIGHT,
        lambda row: row.hedge and row.hedge.dv01,
        label="DV01 that falls to it",
    ),
    Column(
        "hedge",
        "Hedge",
        12,
        _trade,
        RIGHT,
        lambda row: row.hedge and row.hedge.size,
        lambda row: words.sign_tone(row.hedge.size) if row.hedge else Tone.WARNING,
    ),
    Column("held", "Pos", 8, lambda row: words.signed(row.held), RIGHT, attrgetter("held"), label="Position"),
    Column("note", "Note", 12, attrgetter("note"), tone=Tone.WARNING, tip=attrgetter("note")),
)
