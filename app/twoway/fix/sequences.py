"""Where a session's sequence numbers resume.

QuickFIX's store has the last word on what we sent. The journal has it on what we received, since
QuickFIX counts a message whether or not it reached the journal.
"""

import re
from pathlib import Path

from msgspec import Struct

from twoway.domain.errors import TwowayError
from twoway.profile import Session

# The journal trails the wire by a moment, so a number recovered from it must skip ahead. The
# venue then asks for the gap, and we fill it.
SAFE_SKIP = 100_000


class Numbers(Struct, frozen=True):
    next_out: int = 1
    next_in: int = 1


def resume(store: Path, session: Session, journaled: Numbers | None, *, fresh: bool = False) -> tuple[Numbers, str]:
    """The numbers to use, and a warning if they had to be recovered. It leaves QuickFIX's store sound."""
    path = _path(store, session)
    stored = _read(path)
    warning = ""
    if fresh:
        numbers = Numbers()
    elif stored and journaled:
        # After a power cut, the store can be the one that trails.
        behind = stored.next_out < journaled.next_out
        numbers = Numbers(journaled.next_out + SAFE_SKIP if behind else stored.next_out, journaled.next_in)
    elif journaled:
        numbers = Numbers(journaled.next_out + SAFE_SKIP, journaled.next_in)
        warning = (
            f"The sequence store {path} was damaged or missing. Its numbers were recovered from the journal: "
            f"next out {numbers.next_out}, next in {numbers.next_in}."
        )
    elif stored is None and path.exists() and path.stat().st_size:
        raise TwowayError(
            f"The sequence store {path} is damaged, and the journal holds no numbers to recover it from. "
            "Remove the file, then set the numbers that the venue gives you."
        )
    else:
        numbers = stored or Numbers()
    # Only the numbers matter, and a damaged file beside them would stop QuickFIX from starting.
    for file in list(store.glob(f"{path.stem}.*")):
        if file != path:
            file.unlink()
    write(store, session, numbers)
    return numbers, warning


def write(store: Path, session: Session, numbers: Numbers) -> None:
    draft = _path(store, session).with_suffix(".new")
    draft.write_text(f"{numbers.next_out:020} : {numbers.next_in:020}")
    draft.replace(_path(store, session))


def _path(store: Path, session: Session) -> Path:
    return store / f"FIX.4.4-{session.sender}-{session.target}.seqnums"


def _read(path: Path) -> Numbers | None:
    try:
        parts = re.fullmatch(rb"0*([1-9]\d*) : 0*([1-9]\d*)", data := path.read_bytes())
    except FileNotFoundError:
        return None
    return Numbers(int(parts[1]), int(parts[2])) if parts and len(data) == 43 else None
