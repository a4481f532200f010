"""The trading day, which is New York's calendar date."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")


def trading_day(moment: datetime | float) -> date:
    """The day of an aware datetime, or of seconds since the epoch."""
    if isinstance(moment, datetime):
        return moment.astimezone(NEW_YORK).date()
    return datetime.fromtimestamp(moment, NEW_YORK).date()
