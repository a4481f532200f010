"""What position files have said, and when, as the journal stores it. It keeps an old figure from undoing a new one."""

from datetime import date

from msgspec import Struct

from twoway.domain.positions.executions import Position
from twoway.domain.positions.position_file import PositionFile
from twoway.domain.wording import first_few

IMPORTS_KEY = "position_imports"


class Taken(Struct, frozen=True, gc=False, array_like=True):
    """A file's figure for the close of `as_of`, which was taken `on` that day or a later one."""

    as_of: date
    on: date
    size: int
    gave_cost: bool


class Imports(Struct, frozen=True):
    """The last figure taken for each bond, and the date of the last file imported for each account.

    A file that names no accounts stands for all of them, and is kept under a blank name.
    """

    format: int = 1
    bonds: dict[str, Taken] = {}
    accounts: dict[str, date] = {}

    def accounts_covered(self, file: PositionFile) -> list[str]:
        return [name for name in self.accounts if not (name and file.accounts) or name in file.accounts]

    def why_too_old(self, file: PositionFile) -> str:
        """Why nothing may be taken from a file, or "" if it may."""
        shared = (self.accounts[name] for name in self.accounts_covered(file))
        if file.as_of and (last := max(shared, default=date.min)) > file.as_of:
            return f"The file is as of {file.as_of}, and positions have already been imported as of {last}."
        return ""

    def missing_accounts(self, file: PositionFile) -> str:
        """A warning, if the file lacks accounts that the latest import had."""
        last = max(self.accounts.values(), default=None)
        names = [name for name, day in self.accounts.items() if name and day == last and name not in file.accounts]
        if not (names and file.accounts):
            return ""
        return f"The file has nothing in {first_few(names)}. What is held there is left out of its figures."

    def has_later(self, security: str, as_of: date) -> bool:
        return security in self.bonds and self.bonds[security].as_of > as_of

    def is_repeat(self, security: str, as_of: date, size: int) -> bool:
        """Whether this figure was taken while its day was still trading. Taken again, it would wipe the fills since."""
        last = self.bonds.get(security)
        return last is not None and (last.as_of, last.on, last.size) == (as_of, as_of, size)

    def may_give_cost(self, ours: Position, as_of: date) -> bool:
        """Whether our cost is only a sheet's, or that of an earlier version of the same day's file."""
        if (last := self.bonds.get(ours.security)) is None:
            return ours.held_since is None
        return last.gave_cost and last.as_of == as_of

    def was_taken_on(self, security: str, day: date) -> bool:
        return security in self.bonds and self.bonds[security].on == day
