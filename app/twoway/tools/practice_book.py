"""What practice mode starts with: the sample's bonds, quoted as a dealer would, an AAA scale and some positions."""

import csv
import io
from collections.abc import Set
from contextlib import closing
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from twoway.domain.bonds.bond import CouponType, Product
from twoway.domain.bonds.days import settlement_date
from twoway.domain.market.curve_names import TREASURIES, Tenor
from twoway.domain.market.curves import CurvePoint, CurveTable, TableYields
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import WHOLE_POSITION, Row
from twoway.domain.quotes.sheet import Sheet
from twoway.journal.reader import JournalReader
from twoway.protocol.commands import Command, LoadSheet
from twoway.protocol.curves import SetCurve
from twoway.sheets.reader import read_text
from twoway_resources.sample import COLUMNS, curve_yield, sample_sheet

_SCALE = "AAA"
_SCALE_YEARS = range(1, 31)
_SOURCE = "the sample sheet"
_FRIDAY = 4
_BOOKS = {Product.GOVERNMENT: "Rates", Product.AGENCY: "Rates", Product.CORPORATE: "Credit", Product.MUNICIPAL: "Munis"}
_HELD = {
    "990990BA0": (500, 21, "-0.2"),
    "990990TD5": (-150, 9, "0.125"),
    "990990TH6": (-200, 4, "-0.0625"),
    "990990TP8": (100, 33, "-0.25"),
    "991990AB8": (150, 12, "-0.4"),
    "991992AA6": (200, 6, "0.15"),
    "991995AA9": (-50, 3, "0.2"),
    "991997AA5": (75, 48, "-0.9"),
    "992990AA9": (100, 95, "1.3"),
    "993990AA8": (250, 15, "-0.1"),
    "994990AA7": (100, 8, "-0.2"),
    "994990AB5": (75, 27, "-0.55"),
    "994991AA5": (50, 2, "-0.1"),
    "994992AA3": (150, 19, "0.3"),
    "994993AA1": (85, 64, "0.75"),
    "994994AA9": (25, 130, "1.6"),
    "994995AA6": (60, 11, "-0.35"),
    "994996AA4": (45, 40, "-0.5"),
    "994997AA2": (120, 5, "-0.15"),
}
"""Each position in bonds, its age in days, and its cost in points from today's price. One municipal is not held."""
_OFFERED_WHOLE = frozenset({"994992AA3", "994993AA1", "994997AA2"})
_LEANS = {"991990AB8": "tick per 50 max 5", "991992AA6": "0.5bp per 100 max 4"}


def bonds_with_history(data_dir: Path) -> set[str]:
    """The bonds that a practice desk has ever held."""
    with closing(JournalReader(data_dir)) as reader:
        return {execution.security for execution in reader.executions()}


def practice_commands(today: date, with_history: Set[str] = frozenset()) -> tuple[Command, ...]:
    """They merge, so that the bonds which a trader added stay. A bond `with_history` keeps the position that it has."""
    points = (
        CurvePoint(Tenor(year=today.year + years), Decimal(f"{curve_yield('municipal', years):.2f}"))
        for years in _SCALE_YEARS
    )
    scale = CurveTable(tuple(points), today, source="the sample scale")
    sheet = read_text(_restated(today, scale), _SOURCE)
    sheets = [sheet, *([_positions(today, sheet, with_history)] if _HELD.keys() - with_history else [])]
    return SetCurve(_SCALE, scale, confirmed=True), *(LoadSheet(each, merge=True, confirmed=True) for each in sheets)


def _positions(today: date, sample: Sheet, with_history: Set[str]) -> Sheet:
    lines = ["id,position,cost,purchase_date,standing_lean\n"]
    for row in (listing.row for listing in sample.listings):
        if row.id in _HELD and row.id not in with_history and row.reference:
            size, days, points = _HELD[row.id]
            bought = today - timedelta(days)
            bought -= timedelta(max(bought.weekday() - _FRIDAY, 0))
            lines.append(f"{row.id},{size},{row.reference + Decimal(points)},{bought},{_LEANS.get(row.id, '')}\n")
    return read_text("".join(lines), "the sample positions")


def _restated(today: date, scale: CurveTable) -> str:
    """The sample, with each price restated as the rate or spread that gives it when the practice venue opens."""
    text, settle = sample_sheet(today), settlement_date(today)
    rows = {listing.row.id: listing.row for listing in read_text(text, _SOURCE).listings}
    notes = {row.id: Pricer(row.bond, settle).yield_at(row.reference) or 0 for row in rows.values() if _is_note(row)}
    points = (
        CurvePoint(Tenor(months=((rows[each].bond.maturity or settle) - settle).days / 365.25 * 12), Decimal(percent))
        for each, percent in notes.items()
    )
    treasuries, municipals = TableYields(CurveTable(tuple(points)), settle), TableYields(scale, settle)
    out = io.StringIO()
    writer = csv.DictWriter(out, (*COLUMNS, "curve_point", "track", "book"), lineterminator="\n")
    writer.writeheader()
    for cells in csv.DictReader(io.StringIO(text)):
        row, over = rows[cells["id"]], None
        maturity = row.bond.maturity or settle
        if _is_note(row):
            over = notes[row.id]
            cells |= {"benchmark": TREASURIES, "curve_point": TREASURIES, "track": "market"}
        elif row.bond.product is Product.CORPORATE:
            over, cells["benchmark"] = treasuries.at_maturity(maturity), TREASURIES
        elif row.bond.product is Product.MUNICIPAL:
            over, cells["benchmark"] = municipals.at_maturity(maturity), _SCALE
        elif row.benchmark:
            over = notes[row.benchmark]
        if row.bond.product is not Product.MUNICIPAL:
            # A sheet gives a tier as a price, which needs its row's price beside it. These wait for the market.
            cells |= {"tier_bid": "", "tier_offer": ""}
        cells["book"] = _BOOKS[Product(cells["product"])]
        if row.id in _OFFERED_WHOLE:
            cells["offer_size"] = WHOLE_POSITION
        pricer = Pricer(row.bond, settle, over)
        writer.writerow(cells | {"bid": _level(pricer, row.bid.price), "offer": _level(pricer, row.offer.price)})
    return out.getvalue()


def _is_note(row: Row) -> bool:
    return row.bond.product is Product.GOVERNMENT and row.bond.coupon_type is CouponType.FIXED


def _level(pricer: Pricer, price: Decimal | None) -> str:
    percent = pricer.yield_at(price)
    if (spread := pricer.spread_over(percent)) is not None:
        return f"{spread:.1f}bp" if pricer.bond.product is Product.GOVERNMENT else f"{round(spread * 2) / 2:g}bp"
    discount = pricer.discount_at(price)
    return f"{percent:.3f}y" if discount is None else f"{discount:.3f}d"
