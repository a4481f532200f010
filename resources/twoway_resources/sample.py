"""The sample quote sheet: invented bonds, dated and priced afresh so that it never goes stale.

The template's CUSIPs have issuer numbers beginning 99, a range kept for users' internal purposes. Its
`maturity` and `issued` are years from the present one, with `day` as the month and day; for a bill they
are months from the present one, and the term in weeks. `spread` is basis points over the product's
curve, and `width` and `tier` are points.
"""

import csv
import io
import math
from datetime import date, timedelta
from decimal import Decimal
from importlib.resources import files

COLUMNS = (
    "id",
    "description",
    "product",
    "coupon",
    "coupon_type",
    "frequency",
    "maturity",
    "dated",
    "first_coupon",
    "call_date",
    "call_price",
    "min_size",
    "size_step",
    "bid",
    "bid_size",
    "offer",
    "offer_size",
    "tier_bid",
    "tier_offer",
    "aon",
    "rfo",
    "reference",
)
_EIGHTHS = ("", "⅛", "¼", "⅜", "½", "⅝", "¾", "⅞")
_THURSDAY = 3


def sample_sheet(today: date) -> str:
    """The sheet as CSV, in the canonical columns."""
    template = files("twoway_resources").joinpath("sample_sheet.csv").read_text(encoding="utf-8")
    sheet = io.StringIO()
    writer = csv.DictWriter(sheet, COLUMNS, lineterminator="\n")
    writer.writeheader()
    for bond in csv.DictReader(io.StringIO(template)):
        terms, price = _coupon_bond(bond, today) if Decimal(bond["coupon"]) else _bill(bond, today)
        step = 5 if bond["product"] == "municipal" else 1
        copied = {key: bond[key] for key in ("id", "product", "coupon", "bid_size", "offer_size", "aon", "rfo")}
        writer.writerow({**copied, **terms, **_levels(bond, price), "min_size": step, "size_step": step})
    return sheet.getvalue()


def _bill(bond: dict[str, str], today: date) -> tuple[dict[str, object], float]:
    year, month = divmod(today.year * 12 + today.month - 1 + int(bond["maturity"]), 12)
    first = date(year, month + 1, 1)
    maturity = first + timedelta((_THURSDAY - first.weekday()) % 7)
    terms: dict[str, object] = {
        "description": f"{bond['issuer']} {maturity:%m/%d/%y}",
        "coupon_type": "zero",
        "maturity": maturity,
        "dated": maturity - timedelta(weeks=int(bond["issued"])),
    }
    return terms, _price(bond, _years_until(maturity, today))


def _coupon_bond(bond: dict[str, str], today: date) -> tuple[dict[str, object], float]:
    month, day = map(int, bond["day"].split("/"))
    maturity = date(today.year + int(bond["maturity"]), month, day)
    dated = maturity.replace(year=today.year + int(bond["issued"]))
    terms: dict[str, object] = {
        "description": f"{bond['issuer']} {_coupon_text(Decimal(bond['coupon']))} {maturity:%m/%d/%y}",
        "coupon_type": "fixed",
        "frequency": 2,
        "maturity": maturity,
        "dated": dated,
        "first_coupon": date(dated.year + (month > 6), (month + 5) % 12 + 1, day),
    }
    years = _years_until(maturity, today)
    price = _price(bond, years)
    if bond["call"]:
        call_date = maturity.replace(year=today.year + int(bond["call"]))
        terms |= {"call_date": call_date, "call_price": 100}
        price = min(price, _price(bond, years, redeemed_in=_years_until(call_date, today)))
    return terms, price


def _years_until(day: date, today: date) -> float:
    return ((day - today).days - 1) / 365.25


def _price(bond: dict[str, str], years: float, redeemed_in: float | None = None) -> float:
    """The clean price at the curve's yield for `years`. Fractional periods make it close, not exact."""
    percent = 3.85 + 0.95 * (1 - math.exp(-years / 11))
    if bond["product"] == "municipal":
        percent = 2.55 + 1.9 * (1 - math.exp(-years / 16))
    rate = (percent + float(bond["spread"]) / 100) / 200
    discount = math.pow(1 + rate, -2 * (redeemed_in or years))
    return float(bond["coupon"]) / 2 * (1 - discount) / rate + 100 * discount


def _levels(bond: dict[str, str], price: float) -> dict[str, str]:
    in_32nds = bond["product"] == "government" and Decimal(bond["coupon"]) > 0
    grid = Decimal(1) / 128 if in_32nds else Decimal("0.001")
    middle = round(Decimal(price) / grid) * grid
    half = Decimal(bond["width"]) / 2
    prices = {"reference": middle, "bid": middle - half, "offer": middle + half}
    if bond["tier"]:
        # As in the venue's examples, other dealers see a wider market.
        tier = Decimal(bond["tier"])
        prices |= {"tier_bid": middle - half - tier, "tier_offer": middle + half + tier}
    return {key: _thirty_seconds(value) if in_32nds else f"{value:.3f}" for key, value in prices.items()}


def _thirty_seconds(price: Decimal) -> str:
    points, rest = divmod(int(price * 256), 256)
    whole, eighths = divmod(rest, 8)
    return f"{points}-{whole:02}{'+' if eighths == 4 else eighths or ''}"


def _coupon_text(coupon: Decimal) -> str:
    eighths = coupon % 1 * 8
    return f"{coupon}" if eighths % 1 else f"{int(coupon)}{_EIGHTHS[int(eighths)]}"
