"""Keeps a long job from holding up what is urgent."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
_ITEMS_AT_ONCE = 256


@dataclass(frozen=True)
class Pacer:
    """The loop's two hooks for a long job.

    - `let_pulls_through` sends the pulls of a waiting F12, books waiting fills, and shows the watchdog progress.
    - `hold_acks` leaves acks unread while a burst of messages goes out, which is quicker than doing both at once.
    """

    let_pulls_through: Callable[[], None]
    hold_acks: Callable[[bool], None]

    def interruptible(self, items: Iterable[T]) -> Iterator[T]:
        """The items of a loop that may be long. Any line may have been withdrawn between two of them."""
        return iter(items) if type(items) is list and len(items) < _ITEMS_AT_ONCE else self._with_pauses(items)

    def _with_pauses(self, items: Iterable[T]) -> Iterator[T]:
        for number, item in enumerate(items, 1):
            if not number % _ITEMS_AT_ONCE:
                self.let_pulls_through()
            yield item
