"""The trading day, which is New York's calendar date."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from twoway.business_days import next_business_day

NEW_YORK = ZoneInfo("America/New_York")


def trading_day(moment: datetime | float) -> date:
    """The day of an aware datetime, or of seconds since the epoch."""
    if isinstance(moment, datetime):
        return moment.astimezone(NEW_YORK).date()
    return datetime.fromtimestamp(moment, NEW_YORK).date()


def settlement_date(trade_day: date) -> date:
    """T+1 on the US bond market's calendar."""
    return next_business_day(trade_day)
