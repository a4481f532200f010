"""Dates in their usual spellings. The order of day and month is decided once, from the whole file."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from twoway.domain.errors import InputError

_NAMES = "january february march april may june july august september october november december"
MONTH_NUMBERS = {name[:length]: number for number, name in enumerate(_NAMES.split(), 1) for length in (3, 4, 9)}
_TIME = re.compile(
    r"[T ]\s*(?:0?0:00(?::00(?:\.0+)?)? ?(?:Z|UTC|[+-]\d\d:?\d\d)?|\d\d?:\d\d[:\d.]*(?: ?[AP]M)?)$", re.I
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.I)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|((?:19|2[01])\d\d)()(\d\d)(\d\d)", re.ASCII)
_NUMERIC = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_DAY_NAME = re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]+)[-/., ]*(?P<year>\d{4}|\d\d)", re.I)
_NAME_DAY = re.compile(r"(?P<month>[a-z]+)[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<year>\d{4}|\d\d)", re.I)
_YEAR_NAME = re.compile(r"(?P<year>\d{4})[-/. ]*(?P<month>[a-z]+)[-/. ]*(?P<day>\d\d?)", re.I)
_SERIAL = re.compile(r"([2-8]\d{4})(?:[.,]0+)?", re.ASCII)
_IN_A_TITLE = re.compile(r"\b\d\d?[/.]\d\d?[/.]\d{4}\b", re.ASCII)
_SERIAL_ZERO = date(1899, 12, 30)
_SERIAL_ZERO_1904 = date(1904, 1, 1)


class WrittenDate(NamedTuple):
    """A date as its cell gives it. With only two digits of year it is `short`, and `day` is in 2000 to 2099."""

    day: date
    short: bool = False

    def shifted(self, centuries: int) -> date:
        try:
            return self.day.replace(year=self.day.year + 100 * centuries)
        except ValueError:
            raise InputError(f"The century of {self.day:%m/%d/%y} is in doubt. Write four digits of year.") from None


class DateOrder(NamedTuple):
    """How a file writes its dates.

    `day_first` and `month_first` are each a cell that proves that order, if the file has one. `european` is a file
    with decimal commas.

    `half_converted` is a day-first list that a US spreadsheet has opened: it made dates, month first, of the cells
    that could be read so, and left the rest as text. `from_1904` is a workbook that numbers its days from that year.
    """

    day_first: str = ""
    month_first: str = ""
    european: bool = False
    half_converted: bool = False
    from_1904: bool = False

    def read(self, text: str) -> WrittenDate:
        bare = _bare(text)
        try:
            if serial := _SERIAL.fullmatch(bare):
                return WrittenDate((_SERIAL_ZERO_1904 if self.from_1904 else _SERIAL_ZERO) + timedelta(int(serial[1])))
            year, month, day = self._parts(bare)
            written = WrittenDate(date(int(year) + (2000 if len(year) == 2 else 0), month, day), len(year) == 2)
            if 1900 < written.day.year < 2200:
                return written
        except InputError:
            raise
        except (ValueError, KeyError):
            pass
        raise InputError(f"{text} is not a date. Write 2034-11-15 or 11/15/2034.")

    def _parts(self, text: str) -> tuple[str, int, int]:
        if found := _YEAR_FIRST.fullmatch(text):
            year, _, month, day = found.groups()[:4] if found[1] else found.groups()[4:]
            if self.half_converted and int(month) != int(day):
                raise InputError(
                    f"{text} may have its day and month swapped, since Excel left {self.day_first} as text. "
                    "Open the list with day-first dates, or make every cell a date."
                )
            return year, int(month), int(day)
        if found := _DAY_NAME.fullmatch(text) or _NAME_DAY.fullmatch(text) or _YEAR_NAME.fullmatch(text):
            return found["year"], MONTH_NUMBERS[found["month"].lower()], int(found["day"])
        # 30-11-15 could as well begin with its year.
        if not (found := _NUMERIC.fullmatch(text)) or (found[2] == "-" and len(found[4]) == 2 and int(found[1]) > 12):
            raise ValueError(text)
        first, second = int(found[1]), int(found[3])
        day_first = first > 12 or (second <= 12 and first != second and self._is_day_first(text, found[2]))
        return (found[4], second, first) if day_first else (found[4], first, second)

    def _is_day_first(self, text: str, mark: str) -> bool:
        if self.day_first and self.month_first:
            doubt = f"the file has both {self.month_first} and {self.day_first}"
        elif self.day_first or self.month_first:
            return bool(self.day_first)
        elif mark == "/" and not self.european:
            return False
        elif mark == "." and self.european:
            return True
        else:
            doubt = "no date in the file shows which, and it is not in the US style"
        raise InputError(f"{text} could be day first or month first: {doubt}. Write it as 2034-11-15.")


def _bare(text: str) -> str:
    return _WEEKDAY.sub("", _TIME.sub("", " ".join(text.split())).strip())


def find_order(texts: Iterable[str], titles: Iterable[str], *, european: bool, workbook: bool) -> DateOrder:
    """Finds the order of day and month. A date in the `titles` decides only if the rows' dates do not."""
    bare = [_bare(text) for text in texts if len(text) < 40]
    day_first, month_first = _examples(bare)
    converted = [found for text in bare if (found := _YEAR_FIRST.fullmatch(text))] if workbook and day_first else []
    half_converted = bool(converted) and all(int(found[4] or found[8]) <= 12 for found in converted)
    if not (day_first or month_first):
        day_first, month_first = _examples(each for title in titles for each in _IN_A_TITLE.findall(title[:200]))
    return DateOrder(day_first, month_first, european, half_converted)


def _examples(texts: Iterable[str]) -> tuple[str, str]:
    day_first = month_first = ""
    for text in texts:
        if found := _NUMERIC.fullmatch(text):
            first, second = int(found[1]), int(found[3])
            day_first = day_first or (text if second <= 12 < first <= 31 else "")
            month_first = month_first or (text if first <= 12 < second <= 31 else "")
    return day_first, month_first


def bond_dates(given: dict[str, WrittenDate], today: date, treasury: bool) -> dict[str, date]:
    """Gives each two-digit year its century, and checks that the dates are in a possible order."""
    if len(given) == 1 and (only := given.get("maturity")) and not only.short and only.day >= today:
        return {"maturity": only.day}
    days = {name: written.day for name, written in given.items()}
    for name in ("dated", "first_coupon"):
        if name in given and given[name].short and days[name].year > today.year + 2:
            days[name] = given[name].shifted(-1)
    dated, maturity, call = days.get("dated"), given.get("maturity"), given.get("call_date")
    if maturity is None:
        return days
    if maturity.short and dated and dated >= maturity.day and not treasury:
        days["maturity"] = maturity.shifted(1)
    elif maturity.short and maturity.day < today and not (treasury or (dated and dated.year < maturity.day.year - 1)):
        raise _either("maturity", maturity)
    elif maturity.day.year < 2000 and maturity.day < today:
        raise InputError(
            f"maturity: {maturity.day} is in the last century, where Excel puts two-digit years from 30 up. "
            "Write four digits of year."
        )
    if call:
        days["call_date"] = call_day("call_date", call, days["maturity"], dated, today)
    for name, day in days.items():
        _check_by_maturity(name, day, days["maturity"])
    return days


def call_day(column: str, written: WrittenDate, maturity: date | None, dated: date | None, today: date) -> date:
    """The date of a call or a pre-refunding, which must fall within the bond's life."""
    day = written.day
    if maturity is None:
        return day
    if written.short and day > maturity:
        day = written.shifted(-1)
    elif written.short and day.year + 100 <= maturity.year:
        raise _either(column, written)
    _check_by_maturity(column, day, maturity)
    if day < (dated or date(today.year - 40, 1, 1)):
        raise InputError(f"{column}: {day} is before the bond can have been issued. Check its year.")
    return day


def _check_by_maturity(column: str, day: date, maturity: date) -> None:
    if day > maturity:
        raise InputError(f"{column}: {day} is after the maturity, {maturity}. Correct one of them.")


def _either(column: str, written: WrittenDate) -> InputError:
    year = written.day.year
    return InputError(
        f"{column}: {written.day:%m/%d/%y} could be in {year} or, on a hundred-year bond, in {year + 100}. "
        "Write four digits of year."
    )
