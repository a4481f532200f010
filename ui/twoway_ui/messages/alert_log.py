"""The day's alerts, gathered by cause, and the file in the data folder that keeps them over a restart."""

import logging
from collections.abc import Iterable
from datetime import date
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.bonds.days import trading_day
from twoway.protocol.updates import Alert, Severity
from twoway.system.atomic_write import atomic_write
from twoway_ui.common.json_files import MOST_BYTES, read_json

FILE_NAME = "alerts.json"
FORMAT = 1
_MOST_TEXTS = 20
_RANK = {severity: rank for rank, severity in enumerate(Severity)}
log = logging.getLogger(__name__)


class AlertEntry(Struct, frozen=True):
    """The alerts of one cause on one day. The file stores this struct.

    `severity` is the gravest of them. `texts` are their different wordings, the gravest and latest first.
    """

    day: date
    cause: str
    first: float
    last: float
    severity: Severity
    texts: tuple[str, ...]
    times: int = 1
    unread: Severity | None = None
    """The gravest of those that the trader has yet to see."""

    @property
    def key(self) -> tuple[date, str]:
        return self.day, self.cause


class _Stored(Struct, frozen=True):
    alerts: tuple[AlertEntry, ...] = ()
    format: int = FORMAT


def entry_of(alert: Alert, *, seen: bool) -> AlertEntry:
    # A file's name need not be valid Unicode, and JSON must be.
    text, cause = (words.encode(errors="replace").decode() for words in (alert.text, alert.cause))
    unread = None if seen else alert.severity
    return AlertEntry(trading_day(alert.at), cause or text, alert.at, alert.at, alert.severity, (text,), 1, unread)


def joined(old: AlertEntry, new: AlertEntry) -> AlertEntry:
    leading = new if _RANK[new.severity] >= _RANK[old.severity] else old
    texts = tuple(dict.fromkeys((leading.texts[0], *new.texts, *old.texts)))[:_MOST_TEXTS]
    unread = max(filter(None, (old.unread, new.unread)), key=_RANK.__getitem__, default=None)
    return replace(leading, first=old.first, last=new.last, texts=texts, times=old.times + new.times, unread=unread)


def read_alerts(folder: Path, day: date) -> list[AlertEntry]:
    """Raises UnreadableError if the file cannot be used."""
    stored = read_json(folder / FILE_NAME, _Stored, FORMAT) or _Stored()
    return [entry for entry in stored.alerts if entry.day == day and _can_be_shown(entry)]


def _can_be_shown(entry: AlertEntry) -> bool:
    """`last` may be before `first`, since the clock can be set back between two repeats."""
    return bool(entry.texts) and all(0 <= at < 1e11 for at in (entry.first, entry.last))


def write_alerts(folder: Path, entries: Iterable[AlertEntry]) -> None:
    """It never raises, since the audit trail has the engine's alerts too. Past the file's size, the oldest go."""
    kept = tuple(entries)
    while len(data := msgspec.json.encode(_Stored(kept))) > MOST_BYTES:
        kept = kept[len(kept) // 4 + 1 :]
    try:
        with atomic_write(folder / FILE_NAME, private=True) as draft:
            draft.write_bytes(data)
    except OSError as error:
        log.warning("Cannot save the alerts in %s: %s", folder, error)
