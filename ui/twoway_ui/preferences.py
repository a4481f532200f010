"""What is remembered between runs, as small versioned files in the user's configuration folder."""

import logging
import os
from pathlib import Path
from typing import ClassVar, TypeVar

import msgspec
import platformdirs
from msgspec import Struct

FORMAT = 1
log = logging.getLogger(__name__)


class LastDesk(Struct, frozen=True):
    FILE: ClassVar[str] = "last-desk.json"

    profile: str = ""
    data_dir: str = ""
    format: int = FORMAT


class KnownProfiles(Struct, frozen=True):
    """Each profile opened by its path, with the data folder given for it, if any."""

    FILE: ClassVar[str] = "profiles.json"

    data_dirs: dict[str, str] = {}
    format: int = FORMAT


class ColumnLayout(Struct, frozen=True):
    """`width` is in digits, so it follows the font."""

    name: str
    width: float
    hidden: bool = False


class TableLayout(Struct, frozen=True):
    """Columns from left to right. They go by name, so a version with other columns can read this."""

    columns: tuple[ColumnLayout, ...] = ()
    sort: str = ""
    descending: bool = False


class Layout(Struct, frozen=True):
    FILE: ClassVar[str] = "layout.json"

    theme: str = "dark"
    font_size: int = 9
    geometry: bytes = b""
    docks: bytes = b""
    tables: dict[str, TableLayout] = {}
    filters: dict[str, str] = {}
    fill_sound: bool = False
    format: int = FORMAT


class _Versioned(Struct):
    format: int = FORMAT


Saved = TypeVar("Saved", LastDesk, KnownProfiles, Layout)


def load(kind: type[Saved]) -> Saved:
    """The defaults stand in for a file that is missing, damaged or from a later version."""
    path = folder() / kind.FILE
    try:
        return kind() if _from_later_version(path) else msgspec.json.decode(path.read_bytes(), type=kind)
    except (OSError, ValueError, msgspec.DecodeError):
        return kind()


def save(value: LastDesk | KnownProfiles | Layout) -> None:
    """Never raises: a preference is not worth stopping the desk for."""
    path = folder() / value.FILE
    if _from_later_version(path):
        return
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(msgspec.json.format(msgspec.json.encode(value)))
        draft.replace(path)
    except (OSError, UnicodeError) as error:
        log.warning("Cannot save %s: %s", path, error)


def folder() -> Path:
    return platformdirs.user_config_path("twoway", appauthor=False)


def _from_later_version(path: Path) -> bool:
    try:
        return msgspec.json.decode(path.read_bytes(), type=_Versioned).format > FORMAT
    except (OSError, ValueError, msgspec.DecodeError):
        return False
