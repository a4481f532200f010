"""The thread that feeds the booking folder, and what the trader is told of it."""

import contextlib
import logging
import threading
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.errors import TwowayError
from twoway.engine.state.services import Services
from twoway.history.booking import FORMAT, STATE_KEY, BookingProgress, Dropper
from twoway.journal.reader import JournalReader
from twoway.protocol.updates import Severity

log = logging.getLogger(__name__)

HUNG_SECONDS = 10
_RETRY_SECONDS = 1
_REMIND_SECONDS = 300
_CLOSING_SECONDS = 2


class _Stored(Struct):
    format: int = FORMAT


class BookingFolder:
    """Owns that thread. The engine never touches the folder, and waits for the thread only briefly, as it closes.

    The folder is fed from the first start that finds it in the profile. Without one, there is no thread.
    `trouble` says why trades are not being dropped, for as long as that lasts.
    """

    def __init__(self, services: Services, reader: JournalReader) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._journal = services.journal
        self._folder = services.profile.booking.folder if services.profile.booking else ""
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="booking folder", daemon=True)
        self._is_closing = False
        self.trouble = ""
        self._fault = ""
        self._busy_since: float | None = None
        self._told: tuple[str, float] | None = None
        """The fault that the trader was last told of, and when."""
        self._dropper: Dropper | None = None
        if progress := self._resume(reader):
            self._reader = JournalReader(reader.path.parent)
            self._dropper = Dropper(Path(self._folder), services.profile, self._reader, self._journal, progress)

    def _resume(self, reader: JournalReader) -> BookingProgress | None:
        """Where to go on from, if the folder is to be fed."""
        stored, latest = reader.state(STATE_KEY, _Stored, _Stored(0)).format, reader.last_id("executions")
        if stored > FORMAT and self._folder:
            self.trouble = (
                "A later version of Twoway has fed the booking folder, and this one cannot tell what it dropped. "
                "Nothing is dropped until that version is used again. Report trades by hand."
            )
            self._announcer.alert(Severity.ALARM, self.trouble)
        if stored > FORMAT or not (stored or self._folder):
            return None
        progress = reader.state(STATE_KEY, BookingProgress, BookingProgress(done=latest))
        if self._folder:
            self._journal.put("state", STATE_KEY, progress := progress.switched_on(latest))
            return progress
        if progress.off_after is None:
            self._journal.put("state", STATE_KEY, replace(progress, off_after=latest))
            text = "The profile no longer has a booking folder. Trades from now on will never be dropped into it."
            self._announcer.alert(Severity.WARNING, text)
        return None

    def note_trades(self) -> None:
        """Trades have been booked. The thread is woken once they are in the journal."""
        if self._dropper:
            self._journal.commit(self._wake.set, ahead=True)

    def tick(self) -> None:
        if (dropper := self._dropper) is None:
            return
        if self._thread.ident is None:
            self._thread.start()
        while dropper.doubts:
            self._announcer.alert(
                Severity.ALARM,
                f"The booking folder was emptied or replaced while {dropper.doubts.pop(0)} was being dropped. It "
                "will not be dropped again: check that the booking system has that trade.",
            )
        now, since = self._clock.steady(), self._busy_since
        fault = "it does not answer" if since is not None and now - since > HUNG_SECONDS else self._fault
        if fault and (self._told is None or self._told[0] != fault or now - self._told[1] >= _REMIND_SECONDS):
            self._told = fault, now
            self.trouble = (
                f"Trades cannot be dropped into the booking folder {self._folder}: {fault}. They are kept, and will "
                "be dropped once it works. Until then, report them by hand."
            )
            self._announcer.alert(Severity.ALARM, self.trouble)
        elif self._told and not fault:
            self._told, self.trouble = None, ""
            self._announcer.alert(Severity.NOTICE, f"The booking folder {self._folder} works again.")

    def close(self) -> None:
        """Give the last trades a moment to go. Any that do not will go at the next start."""
        if self._dropper is None or self._is_closing:
            return
        if self._thread.ident is None:
            self._reader.close()
        else:
            self._journal.commit_and_wait(_CLOSING_SECONDS, ahead=True)
        self._is_closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSING_SECONDS)
        self._dropper = None

    def _serve(self) -> None:
        with contextlib.closing(self._reader):
            while True:
                self._wake.clear()
                is_last = self._is_closing
                while self._drop_next():
                    pass
                if is_last:
                    return
                self._wake.wait(_RETRY_SECONDS)

    def _drop_next(self) -> bool:
        if (dropper := self._dropper) is None:
            return False
        self._busy_since = self._clock.steady()
        try:
            has_more = dropper.drop_next()
        except (OSError, TwowayError) as error:
            self._fault = (getattr(error, "strerror", None) or str(error)).rstrip(".")
        except Exception as error:
            if not self._fault:
                log.exception("Error in feeding the booking folder")
            self._fault = f"Twoway met an error of its own ({error!r})"
        else:
            self._fault = ""
            return has_more
        finally:
            self._busy_since = None
        return False
