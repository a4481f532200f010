"""Drops each fill, correction and bust into the booking system's folder, exactly once.

The journal's executions are the queue, so nothing is dropped before it is journaled, and nothing is lost while the
folder is out of reach. The booking system removes what it takes, so the folder cannot say what was dropped. Each file
therefore goes in three steps:

1. It is written and synced as a draft, in a folder of ours inside the booking folder.
2. The journal records, durably, that the draft is there.
3. The draft is renamed into the booking folder.

After a crash before step 2, the draft is written again. After step 2 it is never written again: a draft that is still
there has yet to be dropped, and one that has gone was dropped.
"""

import errno
import io
import os
import re
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.history.assembly import trade_if_new
from twoway.domain.history.context import state_key
from twoway.domain.positions.executions import Execution, Kind, Trade
from twoway.history.columns import FILL_COLUMNS, fill_values, utc_time
from twoway.history.reading import decode_context, read_indexation, related, with_contexts
from twoway.journal.errors import JournalError
from twoway.journal.reader import JournalReader
from twoway.journal.writer import JournalWriter
from twoway.profile import Profile
from twoway.sheets.writer import cell, write_csv
from twoway.system.files import replace_file, sync_folder

STATE_KEY = "booking"
FORMAT = 1
DRAFTS = ".twoway"
_EVENTS = {Kind.FILL: "new", Kind.VOICE: "new", Kind.CORRECTION: "correction", Kind.BUST: "bust"}
_COMMIT_SECONDS = 5
_READ_AT_ONCE = 200


class Draft(Struct, frozen=True):
    """A whole file that waits to be renamed. `number` is its execution's."""

    number: int
    folder: str
    name: str


class BookingProgress(Struct, frozen=True):
    """Every execution numbered up to `done` has been dropped or passed over. The journal stores this struct.

    `off_after` is the last execution before the folder was taken out of the profile. Each of the `gaps` is a run of
    executions that came while it was out, given as the number before its first and the number of its last.
    """

    format: int = FORMAT
    done: int = 0
    draft: Draft | None = None
    off_after: int | None = None
    gaps: tuple[tuple[int, int], ...] = ()

    def switched_on(self, latest: int) -> "BookingProgress":
        if self.off_after is None:
            return self
        gaps = (*self.gaps, (self.off_after, latest))
        return replace(self, off_after=None, gaps=tuple(gap for gap in gaps if gap[1] > self.done))


class Dropper:
    """Owns the `progress`. Any method may wait for as long as the folder does, so it needs a thread of its own.

    `doubts` gathers the names of the files that may or may not have been dropped.
    """

    def __init__(
        self, folder: Path, profile: Profile, reader: JournalReader, journal: JournalWriter, progress: BookingProgress
    ) -> None:
        self._folder = folder
        self._profile = profile
        self._reader = reader
        self._journal = journal
        self.progress = progress
        self.doubts: list[str] = []
        self._has_written = False

    def drop_next(self) -> bool:
        """Returns whether there may be more. Raises OSError or JournalError, after which it may be called again."""
        if not self._folder.is_dir():
            # It is not made here: the likely cause is a share that is not mounted, where nobody would look.
            raise FileNotFoundError(errno.ENOENT, "it is missing, or is not a folder")
        if draft := self.progress.draft:
            self._recover(draft)
            return True
        waiting = list(self._reader.executions_after(self.progress.done, _READ_AT_ONCE))
        for number, execution in waiting:
            if trade := self._trade_to_drop(number, execution):
                self._drop(number, execution, trade)
                return True
        if waiting:
            self._record(done=waiting[-1][0])
        else:
            self._check_writable()
        return bool(waiting)

    def _check_writable(self) -> None:
        """The trader should hear of a folder that is full or read-only before the first trade, and not after it."""
        if not os.access(self._folder, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        if not self._has_written:
            trial = self._folder / DRAFTS / f"{self._profile.sessions.tr.sender}.trial"
            trial.parent.mkdir(exist_ok=True)
            trial.write_bytes(b"\n")
            trial.unlink(missing_ok=True)
            self._has_written = True

    def _trade_to_drop(self, number: int, execution: Execution) -> Trade | None:
        if execution.kind not in _EVENTS or any(after < number <= last for after, last in self.progress.gaps):
            return None
        earlier = related(self._reader, execution, number - 1)
        trade = trade_if_new(execution, [earlier[each] for each in sorted(earlier)])
        return None if trade is None or trade.first.kind is Kind.ADJUSTMENT else trade

    def _drop(self, number: int, execution: Execution, trade: Trade) -> None:
        draft = Draft(number, str(self._folder), self._file_name(number, execution))
        path, contents = _path_of(draft), self._contents(execution, trade)
        path.parent.mkdir(exist_ok=True)
        path.unlink(missing_ok=True)
        with path.open("xb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        sync_folder(path.parent)
        sync_folder(self._folder)
        self._rename(draft)

    def _recover(self, draft: Draft) -> None:
        path, has_moved = _path_of(draft), Path(draft.folder) != self._folder
        try:
            is_waiting = _exists(path)
            is_in_doubt = not (is_waiting or _exists(path.parent) or _exists(Path(draft.folder, draft.name)))
        except OSError:
            if not has_moved:
                raise
            # The profile's old folder may never answer again, and must not hold up the new one.
            is_waiting, is_in_doubt = False, True
        if is_waiting:
            return self._disown_draft() if has_moved else self._rename(draft)
        if is_in_doubt:
            self.doubts.append(draft.name)
        return self._finish(draft)

    def _rename(self, draft: Draft) -> None:
        self._record(draft=draft)
        self._commit()
        path, folder = _path_of(draft), Path(draft.folder)
        try:
            replace_file(path, folder / draft.name)
        except PermissionError:
            # Whoever mends the folder may make a new one, and the draft would then be in doubt.
            if _exists(path):
                self._disown_draft()
            raise
        except FileNotFoundError:
            if not _exists(path.parent):
                self._disown_draft()
                raise
            if _exists(path):
                raise
            # A share may give this error for a rename that it has made. But another program may have removed the draft.
            if not _exists(folder / draft.name):
                self.doubts.append(draft.name)
        self._finish(draft)

    def _disown_draft(self) -> None:
        """The draft is known not to have been dropped. Once the journal has that, it may be written again."""
        self._journal.put("state", STATE_KEY, undrafted := replace(self.progress, draft=None))
        self._commit()
        self.progress = undrafted

    def _finish(self, draft: Draft) -> None:
        # The rename must reach the disk first, or a power cut could undo it while the journal says that it is done.
        sync_folder(Path(draft.folder))
        self._record(done=draft.number, draft=None)

    def _record(self, **changes: object) -> None:
        self.progress = replace(self.progress, **changes)
        self._journal.put("state", STATE_KEY, self.progress)

    def _commit(self) -> None:
        if not self._journal.commit_and_wait(_COMMIT_SECONDS, sync=True, ahead=True):
            raise JournalError("the journal cannot be written")

    def _file_name(self, number: int, execution: Execution) -> str:
        """The CompID and the number make it unique, so the ExecID may lose whatever is unsafe in a name."""
        exec_id = re.sub(r"[^A-Za-z0-9_-]", "_", execution.exec_id)[:40]
        sender = self._profile.sessions.tr.sender
        return f"{execution.day:%Y%m%d}-{sender}-{number:09}-{_EVENTS[execution.kind]}-{exec_id}.csv"

    def _contents(self, execution: Execution, trade: Trade) -> bytes:
        key = state_key(trade.key)
        stored = filter(None, map(decode_context, self._reader.states_between(key, key)))
        (valued,) = with_contexts(self._reader, self._profile, [trade], {each.key: each for each in stored})
        if not valued.trader and execution.kind is trade.first.kind:
            # The file can be ahead of the trade's context.
            trader = self._profile.parties.trader or self._journal.user
            valued = replace(valued, context=replace(valued.context, trader=trader))
        values = fill_values(valued, self._profile, read_indexation(self._reader, [execution.security]))
        event = _EVENTS[execution.kind], execution.exec_id, utc_time(execution.at), self._profile.environment
        names = "event", "event_id", "event_time", "environment", *FILL_COLUMNS
        write_csv(text := io.StringIO(), [names, map(cell, (*event, *values))])
        return text.getvalue().encode(errors="replace")


def _path_of(draft: Draft) -> Path:
    return Path(draft.folder, DRAFTS, f"{draft.name.removesuffix('.csv')}.part")


def _exists(path: Path) -> bool:
    """Unlike `Path.exists`, it never takes a share that cannot answer for one that has said no."""
    try:
        path.stat()
    except FileNotFoundError as error:
        # Windows gives the same error for a server that is out of reach as for a file that is not there.
        if not Path(path.anchor).is_dir():
            raise error
        return False
    return True
