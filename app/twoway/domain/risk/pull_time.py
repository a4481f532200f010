"""The moment that a trader means by a time of day in New York."""

import re
from datetime import datetime, time, timedelta

from twoway.domain.bonds.calendar import next_business_day
from twoway.domain.bonds.days import NEW_YORK, trading_day
from twoway.domain.bonds.levels import short_figure
from twoway.domain.errors import InputError

_TIME = re.compile(r"(\d{1,2}):?([0-5]\d)(?::([0-5]\d))? ?(?:([ap])m?)?", re.ASCII)
_JUST_PASSED = timedelta(hours=1)
_FURTHEST = timedelta(days=7)
_LAST_AFTERNOON_HOUR = 6


def pull_moment(at: time | datetime, now: float) -> datetime:
    """When to pull. Either kind is New York's unless it names its zone.

    A time of day that has passed means the next business day. One that has only just passed is refused, since the
    trader who set it too late would otherwise believe that today's number is covered.
    """
    zone = at.tzinfo or NEW_YORK
    present = datetime.fromtimestamp(now, zone)
    if isinstance(at, datetime):
        moment = at.replace(tzinfo=zone)
    elif (moment := datetime.combine(present.date(), at, zone)) < present - _JUST_PASSED:
        moment = datetime.combine(next_business_day(present.date(), ()), at, zone)
    if moment <= present:
        raise InputError(f"{at:%H:%M:%S} has passed, so no timer is set for it. F12 pulls now.")
    if moment > present + _FURTHEST:
        raise InputError(f"A timer can be at most {_FURTHEST.days} days ahead.")
    return moment


def parse_pull_time(text: str, now: float) -> datetime:
    """From `8:29:50`, `0830`, `13:59` or `1:59pm`. Once 1:59 in the morning has passed, `1:59` is the afternoon's."""
    parts = _TIME.fullmatch(short_figure(text).lower())
    if parts is None or int(parts[1]) > (12 if parts[4] else 23):
        raise InputError(f"{text.strip() or 'A blank'} is not a time. Write 8:29:50, 13:59 or 1:59pm.")
    hour, minute, second = int(parts[1]), int(parts[2]), int(parts[3] or 0)
    present = datetime.fromtimestamp(now, NEW_YORK)
    has_passed = datetime.combine(present.date(), time(hour, minute, second), NEW_YORK) <= present - _JUST_PASSED
    if parts[4]:
        hour = hour % 12 + 12 * (parts[4] == "p")
    elif len(parts[1]) == 1 and 1 <= hour <= _LAST_AFTERNOON_HOUR and has_passed:
        hour += 12
    return pull_moment(time(hour, minute, second), now)


def pull_time_words(at: float, now: float) -> str:
    """The time in New York, with its day unless that is today."""
    moment = datetime.fromtimestamp(at, NEW_YORK)
    return f"{moment:%H:%M:%S}" if moment.date() == trading_day(now) else f"{moment:%a %d %b %H:%M:%S}"
