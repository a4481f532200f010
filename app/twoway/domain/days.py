"""The trading day, which is New York's calendar date."""

from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")


def trading_day(moment: datetime | float) -> date:
    """The day of an aware datetime, or of seconds since the epoch."""
    if isinstance(moment, datetime):
        return moment.astimezone(NEW_YORK).date()
    return datetime.fromtimestamp(moment, NEW_YORK).date()


@lru_cache(maxsize=8)
def settlement_date(trade_day: date) -> date:
    """T+1 on the US bond market's calendar."""
    # QuantLib takes a third of a second to load, which a command that needs no dates is spared.
    import QuantLib

    calendar = QuantLib.UnitedStates(QuantLib.UnitedStates.GovernmentBond)
    day = calendar.advance(QuantLib.Date(trade_day.day, trade_day.month, trade_day.year), 1, QuantLib.Days)
    return date(day.year(), day.month(), day.dayOfMonth())
