"""What the workbook reader does not say.

It gives 4.25% as 0.0425 and an error or uncalculated formula as a blank, and it sets aside memory for the whole
rectangle of a tab, however few of its cells are used.
"""

import re

from twoway.domain.errors import InputError

PERCENT = "%"
BUILT_IN_PERCENT = (9, 10)
MAX_CELLS = 12_000_000

Facts = dict[int, dict[int, str]]
"""By line and column: PERCENT, or the error that a cell shows."""


def is_percent_format(code: str) -> bool:
    """A percent sign in quotes or after a backslash is only a label, and scales nothing."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)


def too_sparse(source: str, tab: str = "") -> InputError:
    return InputError(f"{source} has cells far outside its table{tab and f', on the tab {tab}'}. Delete them.")
