"""Counting over the last few seconds, for the rate limit and the breaker."""

from collections import deque

from twoway.domain.limits import Limits


class Window:
    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._entries: deque[tuple[float, int]] = deque()
        self._total = 0

    def add(self, now: float, amount: int = 1) -> int:
        """Count `amount` at `now`, and give the total that is still within the window."""
        if amount:
            self._entries.append((now, amount))
            self._total += amount
        while self._entries and self._entries[0][0] <= now - self.seconds:
            self._total -= self._entries.popleft()[1]
        return self._total


class Breaker:
    """Each method gives the cause if the breaker trips."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._windows = {name: Window(limits.breaker_seconds) for name in ("fills", "size", "rejects")}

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
