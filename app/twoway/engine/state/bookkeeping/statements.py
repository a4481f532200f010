"""Imports a clearing firm's positions, and accepts breaks against them."""

from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from pathlib import PurePath

from msgspec.structs import replace

from twoway.domain.bonds.days import trading_day
from twoway.domain.bonds.identifiers import parse_id
from twoway.domain.errors import InputError
from twoway.domain.positions.executions import Position
from twoway.domain.positions.imports import IMPORTS_KEY, Taken
from twoway.domain.positions.ledger import Account
from twoway.domain.positions.position_file import Holding, PositionFile
from twoway.domain.positions.reconciliation import Comparison, Seen, compare, restatement
from twoway.domain.wording import count, first_few
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services
from twoway.protocol.positions import AcceptBreaks, ImportPositions
from twoway.protocol.updates import Severity


class Statements:
    """The only writer of `Positions.imports`. It compares afresh, and trusts the window only for what was `Seen`."""

    def __init__(self, services: Services, positions: Positions, moved: Callable[[list[str]], None]) -> None:
        """`moved` is told of the bonds whose position a file has changed."""
        self._announcer = services.announcer
        self._clock = services.clock
        self._journal = services.journal
        self._moved = moved
        self._pacer = services.pacer
        self._positions = positions

    def take_file(self, command: ImportPositions) -> None:
        file, name, imports = command.file, _name(command.file), self._positions.imports
        if (as_of := file.as_of) is None:
            raise InputError(f"{name} has no date, so it could wipe later fills. Give the day whose close it is for.")
        if not command.going_back and (cause := imports.why_too_old(file)):
            raise InputError(f"Nothing was imported. {cause}")
        leave, flatten = set(map(parse_id, command.leave)), set(map(parse_id, command.flatten))
        seen, compared = self._compare(file, command.seen)
        chosen = [e for e in compared if (e.security not in leave if e.holding else e.security in flatten)]
        new = [each for each in chosen if not imports.is_repeat(each.security, as_of, each.theirs)]
        new = new if command.going_back else self._unless_overtaken(file, new)
        taken = self._take(file, new, seen, take_costs=command.take_costs)
        for each in compared:
            if each.difference or each.after != each.now:
                self._audit("import", file, each, "taken" if each.security in taken else "left")
        undone = [name for name in imports.accounts_covered(file) if imports.accounts[name] > as_of]
        self._save(taken, dict.fromkeys((*undone, *(file.accounts or ("",))), as_of))
        lacking = [
            each for each in compared if not each.holding and each.security not in flatten and each.after != each.now
        ]
        kept = f"We still hold what the file lacks: {first_few([f'{e.security} {e.now:+,}' for e in lacking])}."
        unread = f"{count(len(file.rejections), 'row')} not read: {first_few(list(map(str, file.rejections)), ' ')}"
        for warning in (*file.warnings, imports.missing_accounts(file), lacking and kept, file.rejections and unread):
            if warning:
                self._announcer.alert(Severity.WARNING, f"{name}: {warning}")
        moved = sum(each.security in taken and each.after != each.now for each in compared)
        held = count(sum(bool(each.theirs) for each in chosen), "position")
        self._announcer.reply(f"Imported {held} from {name}, as of {as_of}. {moved:,} changed.")

    def accept(self, command: AcceptBreaks) -> None:
        file, accepted = command.file, set(map(parse_id, command.accepted))
        if accepted and (cause := self._positions.imports.why_too_old(file)):
            raise InputError(f"No break was accepted. {cause}")
        seen, compared = self._compare(file, command.seen)
        breaks = [each for each in compared if each.difference]
        chosen = self._unless_overtaken(file, [each for each in breaks if each.security in accepted])
        taken = self._take(file, chosen, seen, take_costs=False)
        for each in breaks:
            self._audit("break", file, each, "accepted" if each.security in taken else "left")
        self._save(taken, {})
        outcome = (
            f"{count(len(taken), 'break')} accepted, and {len(breaks) - len(taken):,} left" if breaks else "no breaks"
        )
        self._announcer.audit("reconciliation", text := f"Reconciled with {_name(file)}: {outcome}.")
        self._announcer.reply(text)

    def _compare(self, file: PositionFile, seen: Seen | None) -> tuple[Seen, list[Comparison]]:
        positions, today = self._positions, self._clock.today
        if seen and trading_day(seen.at) != today:
            raise InputError("The day has changed since the file was compared, and nothing was taken. Open it again.")
        if seen and file.as_of in (None, today) and positions.late_fill_heard_at > seen.at.timestamp():
            # The file may include that fill, and whatever was not seen goes on top of the file.
            raise InputError("A late fill has come since the file was compared, and nothing was taken. Open it again.")
        for security in self._pacer.interruptible(positions.changed_after(file.as_of or today)):
            positions.whole(security)
        seen = seen or Seen.of(positions.accounts, datetime.fromtimestamp(self._clock.wall(), UTC))
        compared = list(self._pacer.interruptible(compare(file, positions.accounts, today)))
        if file.as_of in (None, today):
            compared = [self._as_seen(each, seen) for each in compared]
            # A bond that was flat when the trader looked, and has traded since, is not one that the file lacks.
            compared = [each for each in compared if each.holding or each.ours]
        return seen, compared

    def _as_seen(self, comparison: Comparison, seen: Seen) -> Comparison:
        if (account := self._positions.accounts.get(comparison.security)) is None:
            return comparison
        now = account.position
        since = now.bought - now.sold - seen.traded.get(now.security, 0)
        return replace(comparison, ours=now.size - since, now=now.size, after=comparison.theirs + since)

    def _unless_overtaken(self, file: PositionFile, chosen: list[Comparison]) -> list[Comparison]:
        as_of, has_later = file.as_of or self._clock.today, self._positions.imports.has_later
        if overtaken := [each.security for each in chosen if each.difference and has_later(each.security, as_of)]:
            text = f"{_name(file)}: a later figure has already been taken for {first_few(overtaken)}, and it stands."
            self._announcer.alert(Severity.WARNING, text)
        return [each for each in chosen if not has_later(each.security, as_of)]

    def _take(
        self, file: PositionFile, chosen: Sequence[Comparison], seen: Seen, *, take_costs: bool
    ) -> dict[str, Taken]:
        positions, imports, today = self._positions, self._positions.imports, self._clock.today
        as_of, name = file.as_of or today, _name(file)
        taken = {}
        for each in self._pacer.interruptible(chosen):
            security = each.security
            account = positions.accounts.get(security) or Account(Position(security), today)
            holding = each.holding or Holding(security, 0)
            gave_cost = imports.may_give_cost(account.position, as_of)
            if entry := restatement(account, holding, as_of, seen, imports, take_cost=take_costs):
                positions.enter(replace(entry, note=name))
                gave_cost = entry.price is not None and entry.price == holding.cost
            taken[security] = Taken(as_of, today, each.theirs, gave_cost)
        self._moved([each.security for each in chosen if each.after != each.now])
        return taken

    def _save(self, bonds: dict[str, Taken], accounts: dict[str, date]) -> None:
        old = self._positions.imports
        self._positions.imports = new = replace(old, bonds=old.bonds | bonds, accounts=old.accounts | accounts)
        self._journal.put("state", IMPORTS_KEY, new)
        self._journal.commit(sync=True)

    def _audit(self, kind: str, file: PositionFile, each: Comparison, outcome: str) -> None:
        self._announcer.audit(
            kind,
            f"{each.security} {outcome}: ours {each.ours:+}, theirs {each.theirs:+}, in {_name(file)} as of "
            f"{file.as_of or 'now'}. The position is {self._positions.size(each.security):+}",
        )


def _name(file: PositionFile) -> str:
    return PurePath(file.source).name
