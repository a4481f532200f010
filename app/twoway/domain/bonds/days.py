"""The trading day, which is New York's calendar date."""

from collections.abc import Container
from datetime import date, datetime
from zoneinfo import ZoneInfo

from twoway.domain.bonds.calendar import next_business_day

NEW_YORK = ZoneInfo("America/New_York")


def trading_day(moment: datetime | float) -> date:
    """The day of an aware datetime, or of seconds since the epoch."""
    if isinstance(moment, datetime):
        return moment.astimezone(NEW_YORK).date()
    return datetime.fromtimestamp(moment, NEW_YORK).date()


def settlement_date(trade_day: date, special_closings: Container[date] = ()) -> date:
    """T+1 on the US bond market's calendar. `special_closings` are the profile's further days without settlement."""
    if trade_day.year == date.max.year:
        # Version 0.1.0 journaled any trade date, even one with no day after it.
        return trade_day
    return next_business_day(trade_day, special_closings)
