"""The workstation's two clocks, and how far the wall clock can be trusted.

The steady clock times everything that must happen after a while. The wall clock gives dates and the times that
are shown, and may be wrong or be set at any moment. The venue's own time, in each of its messages, tells which.
"""

from collections import deque

from msgspec import Struct

from twoway.domain.bonds.days import trading_day
from twoway.domain.orders.reports import VenueTime
from twoway.system.steady import steady, wall

SKEW_SECONDS = 2
"""A wall clock that is further than this from the venue's is wrong."""
_STEP_SECONDS = 0.5
_SAMPLE_SECONDS = 5


class Clock:
    """The machine's own clocks. Tests put another in its place."""

    wall = staticmethod(wall)
    steady = staticmethod(steady)


class Moment(Struct, frozen=True, gc=False):
    """A time by both clocks, from which an age can be measured."""

    wall: float
    steady: float

    def since(self, earlier: "Moment") -> float:
        """Seconds by whichever clock gives more, so that neither sleep nor a clock set back can hide age."""
        return max(self.wall - earlier.wall, self.steady - earlier.steady)


class DeskClock:
    """Owns the trading day and the estimate of the venue's time, and gives both clocks to the rest of the desk.

    `today` changes only in `take_new_day`, and so never in the middle of a command.
    """

    def __init__(self, clock: Clock) -> None:
        self.wall = clock.wall
        self.steady = clock.steady
        self.today = trading_day(clock.wall())
        self._wall_ahead = clock.wall() - clock.steady()
        self._samples: deque[tuple[float, float]] = deque()
        self._venue_ahead: float | None = None

    def now(self) -> Moment:
        return Moment(self.wall(), self.steady())

    def take_new_day(self) -> bool:
        """Whether the day has changed since the last call. It goes back if the wall clock is put back."""
        before, self.today = self.today, trading_day(self.wall())
        return self.today != before

    def note_venue_time(self, report: VenueTime) -> None:
        """A message that was slow to arrive makes the venue seem behind, so the quickest recent one counts."""
        self._samples.append((report.steady, report.sent - report.steady))
        while self._samples[0][0] < report.steady - _SAMPLE_SECONDS:
            self._samples.popleft()
        self._venue_ahead = max(ahead for _, ahead in self._samples)

    def venue_time(self, steady: float) -> float | None:
        """What the venue's clock reads at a time of the steady clock, once the venue has been heard."""
        return None if self._venue_ahead is None else steady + self._venue_ahead

    @property
    def skew(self) -> float | None:
        """The seconds by which the wall clock is ahead of the venue's."""
        venue = self.venue_time(self.steady())
        return None if venue is None else self.wall() - venue

    def take_step(self) -> float:
        """The seconds by which the wall clock has jumped since the last call: negative if back, and 0 if it has not."""
        before = self.steady()
        wall = self.wall()
        if self.steady() - before > _STEP_SECONDS / 2:
            # This thread was held up between the readings, so they cannot be compared.
            return 0
        step, self._wall_ahead = wall - before - self._wall_ahead, wall - before
        return step if abs(step) > _STEP_SECONDS else 0
