"""When a trade that is booked by hand was done, and when it settles."""

from collections.abc import Container
from datetime import date, timedelta

from twoway.domain.bonds.calendar import next_business_day
from twoway.domain.errors import InputError

_LONGEST = timedelta(366)


def check_trade_date(traded: date, today: date) -> date:
    if not timedelta(0) <= today - traded <= _LONGEST:
        raise InputError(f"The trade date must be today or within the last year, and not {traded}.")
    return traded


def check_settlement(traded: date, settle: date, special_closings: Container[date] = ()) -> date:
    if not timedelta(0) <= settle - traded <= _LONGEST:
        raise InputError(f"A trade done on {traded} must settle on that day or within a year, and not on {settle}.")
    if (due := next_business_day(settle - timedelta(1), special_closings)) != settle:
        raise InputError(f"Nothing settles on {settle}. The next business day is {due}.")
    return settle
