"""The breaker, which stops the desk when fills or rejects come too fast."""

from twoway.domain.risk.limits import Limits
from twoway.domain.risk.rolling_count import RollingCount


class Breaker:
    """Owns the recent counts of fills, bonds filled and rejects. Each method returns the cause if the breaker trips."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._windows = {name: RollingCount(limits.breaker_seconds) for name in ("fills", "size", "rejects")}

    def set_limits(self, limits: Limits) -> None:
        """What has been counted so far counts against the new limits."""
        self._limits = limits
        for window in self._windows.values():
            window.seconds = limits.breaker_seconds

    def fill(self, now: float, size: int) -> str | None:
        causes = [self._count(now, "fills", 1, "fills"), self._count(now, "size", size, "bonds filled")]
        return causes[0] or causes[1]

    def reject(self, now: float) -> str | None:
        return self._count(now, "rejects", 1, "rejects")

    def _count(self, now: float, name: str, amount: int, what: str) -> str | None:
        total, limit = self._windows[name].add(now, amount), getattr(self._limits, f"breaker_{name}")
        if total <= limit:
            return None
        return f"{total:,} {what} in {self._limits.breaker_seconds:g} s is over breaker_{name} {limit:,}"
