"""The stream of amends under which report-to-paint is measured, the same for both desks."""

import itertools
import random
import time

IN_VIEW = 15
_serial = itertools.count()


def stream(rate, seconds, rows, amend):
    """Call `amend(row, price)` at a steady rate: the rows in view 10 times a second each, the rest at random."""
    chance, began, done, shown = random.Random(rate), time.monotonic(), 0, 0
    while (elapsed := time.monotonic() - began) < seconds:
        for _ in range(min(int(elapsed * rate) - done, 200)):
            in_view = shown < elapsed * 10 * IN_VIEW
            amend(shown % IN_VIEW if in_view else chance.randrange(IN_VIEW, rows), f"98.{next(_serial) % 10**5:05}1")
            done, shown = done + 1, shown + in_view
        time.sleep(0.002)
    return done
