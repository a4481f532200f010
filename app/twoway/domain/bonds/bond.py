"""A bond's terms."""

from datetime import date
from decimal import Decimal
from enum import Enum

from msgspec import Struct

from twoway.domain.bonds.calls import Call

FACE = 1000
"""Dollars of face value in one bond."""
AT_MATURITY = 0
"""The `frequency` of a note or CD that pays all its interest when it is redeemed."""


class Product(Enum):
    GOVERNMENT = "government"
    CORPORATE = "corporate"
    AGENCY = "agency"
    MUNICIPAL = "municipal"


class CouponType(Enum):
    FIXED = "fixed"
    ZERO = "zero"
    FLOATING = "floating"
    STEP = "step"
    INFLATION = "inflation"
    FIXED_TO_FLOATING = "fixed-to-floating"
    """The coupon is fixed until the first call, and then floats or is reset."""


class DayCount(Enum):
    THIRTY_360 = "30/360"
    ACTUAL_ACTUAL = "actual/actual"
    ACTUAL_360 = "actual/360"
    ACTUAL_365 = "actual/365"


class Bond(Struct, frozen=True, gc=False, omit_defaults=True, cache_hash=True):
    """With no `day_count`, a government bond counts actual/actual and any other 30/360."""

    id: str
    description: str = ""
    product: Product | None = None
    coupon: Decimal | None = None
    maturity: date | None = None
    dated: date | None = None
    first_coupon: date | None = None
    call_date: date | None = None
    call_price: Decimal | None = None
    coupon_type: CouponType = CouponType.FIXED
    frequency: int = 2
    min_size: int | None = None
    size_step: int | None = None
    day_count: DayCount | None = None
    strip: bool = False
    """A zero that was stripped from a coupon bond. However short it is, it is no bill."""
    unread_call: str = ""
    """The heading of a sheet's column that gives this bond a call which was not read. With one, it has no yield."""
    calls: tuple[Call, ...] = ()
    """A call schedule, earliest first. `call_date` and `par_call_date` each add a call to it."""
    par_call_date: date | None = None
    prerefunded_date: date | None = None
    """The day on which the bond is certain to be redeemed, at `prerefunded_price` or else 100."""
    prerefunded_price: Decimal | None = None
    base_cpi: Decimal | None = None
    """An inflation-linked bond's reference CPI at its original dated date."""
    index_ratio: Decimal | None = None
    """As a sheet gave it. It is good for one settlement date."""
    state: str = ""
    rating: str = ""
    """As the sheet wrote it, such as A1/A."""
    sector: str = ""
    restricted: bool = False
    """No rule may answer a request in this bond."""

    @property
    def name(self) -> str:
        """A municipal's description often names only the issue, so it gains the coupon and maturity that it lacks."""
        name, maturity = self.description, self.maturity
        if not name or self.product is not Product.MUNICIPAL or maturity is None or self.coupon is None:
            return name or self.id
        if _has_maturity(name, maturity):
            return name
        coupon = f" {self.coupon.normalize():f}"
        return f"{name.removesuffix(coupon)}{coupon} {maturity:%m/%d/%y}"

    @property
    def is_tips(self) -> bool:
        return self.coupon_type is CouponType.INFLATION and self.product is Product.GOVERNMENT

    @property
    def pays_at_maturity(self) -> bool:
        """Lists say so by the frequency, or by a first coupon that falls on the maturity."""
        return self.frequency == AT_MATURITY or (self.first_coupon is not None and self.first_coupon == self.maturity)

    @property
    def denominations(self) -> tuple[int, int]:
        """The least size and the step above it, in bonds."""
        usual = 5 if self.product is Product.MUNICIPAL else 1
        return self.min_size or self.size_step or usual, self.size_step or usual

    def round_down(self, size: int) -> int:
        """The most bonds, up to `size`, that fit the denominations."""
        least, step = self.denominations
        return size - (size - least) % step if size >= least else 0

    @property
    def in_32nds(self) -> bool:
        """Whether traders quote this bond's price in 32nds. Bills and strips are quoted in decimals."""
        return self.product is Product.GOVERNMENT and self.coupon_type is not CouponType.ZERO and self.coupon != 0

    @property
    def default_tick(self) -> Decimal:
        if self.in_32nds:
            return Decimal(1) / 128
        return Decimal("0.001") if self.product is Product.GOVERNMENT else Decimal("0.01")


def _has_maturity(description: str, maturity: date) -> bool:
    return f"/{maturity.year % 100:02}" in description or str(maturity.year) in description


def principal(size: int, price: Decimal) -> Decimal:
    """Dollars paid for `size` bonds at a clean price."""
    return price * size * (FACE // 100)
