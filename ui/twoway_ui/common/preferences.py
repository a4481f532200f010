"""What is remembered between runs, as small versioned files in the user's configuration folder."""

import logging
from pathlib import Path
from typing import Annotated, ClassVar, TypeVar

import msgspec
import platformdirs
from msgspec import Meta, Struct

from twoway.system.atomic_write import atomic_write
from twoway_ui.common.json_files import LaterFormatError, UnreadableError, read_json

FORMAT = 1
log = logging.getLogger(__name__)

_PathText = Annotated[str, Meta(max_length=4096, pattern=r"\A[^\x00]*\Z")]
_QtState = Annotated[bytes, Meta(max_length=16_000)]
"""Qt reads its saved state by recursion and with no limit. A real one has under 2,000 bytes."""


class LastDesk(Struct, frozen=True):
    FILE: ClassVar[str] = "last-desk.json"
    WITHOUT_IT: ClassVar[str] = "Twoway does not know which profile and data folder you used last"

    profile: _PathText = ""
    data_dir: _PathText = ""
    format: int = FORMAT


class KnownProfiles(Struct, frozen=True):
    """Each profile opened by its path, with the data folder given for it, if any."""

    FILE: ClassVar[str] = "profiles.json"
    WITHOUT_IT: ClassVar[str] = (
        "Connections has forgotten the profiles that you opened by their paths. "
        "If one had a data folder of its own, give --data-dir again"
    )

    data_dirs: dict[_PathText, _PathText] = {}
    format: int = FORMAT


class ColumnLayout(Struct, frozen=True):
    """`width` is in digits, so it follows the font."""

    name: str
    width: float
    hidden: bool = False


class TableLayout(Struct, frozen=True):
    """Columns from left to right. They are stored by name, so a version with other columns can read this."""

    columns: tuple[ColumnLayout, ...] = ()
    sort: str = ""
    descending: bool = False


class Layout(Struct, frozen=True):
    FILE: ClassVar[str] = "layout.json"
    WITHOUT_IT: ClassVar[str] = "The window has its usual layout, and no saved filters"

    theme: str = "dark"
    font_size: int = 9
    geometry: _QtState = b""
    docks: _QtState = b""
    tables: dict[str, TableLayout] = {}
    filters: dict[str, str] = {}
    fill_sound: bool = False
    units: dict[str, str] = {}
    """The unit that each form for moving prices last used."""
    format: int = FORMAT
    column_set: str = ""
    """The blotter's columns as the trader last chose them. Without a choice, they suit the bonds that are loaded."""
    name: str = ""
    """The named layout that `docks` holds. Without one, it is the first."""
    others: dict[str, _QtState] = {}
    """The docks of each other named layout that has been used."""
    shares: dict[str, float] = {}
    """By named layout, the share of the height that the panels under the blotter take when they are not empty."""


Saved = TypeVar("Saved", LastDesk, KnownProfiles, Layout)


def load(kind: type[Saved]) -> Saved:
    """A file that is missing or unusable gives the defaults. `faults` says which files are unusable."""
    try:
        return read_json(folder() / kind.FILE, kind, FORMAT) or kind()
    except UnreadableError:
        return kind()


def faults() -> list[str]:
    """For the trader: each file that cannot be used, and what is lost without it."""
    found = []
    for kind in (LastDesk, KnownProfiles, Layout):
        path = folder() / kind.FILE
        try:
            read_json(path, kind, FORMAT)
        except LaterFormatError as cause:
            found.append(f"Cannot use {path}: {cause}. {kind.WITHOUT_IT}.")
        except UnreadableError as cause:
            kept = f"Before it is replaced, it is kept as {_set_aside(path).name}"
            found.append(f"Cannot use {path}: {cause}. {kind.WITHOUT_IT}. {kept}.")
    return found


def save(value: LastDesk | KnownProfiles | Layout) -> None:
    """This never raises, because a preference is not worth stopping the desk for."""
    path = folder() / value.FILE
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            read_json(path, type(value), FORMAT)
        except LaterFormatError:
            return
        except UnreadableError:
            path.replace(_set_aside(path))
        with atomic_write(path) as draft:
            draft.write_bytes(msgspec.json.format(msgspec.json.encode(value)))
    except (OSError, UnicodeError) as error:
        log.warning("Cannot save %s: %s", path, error)


def folder() -> Path:
    return platformdirs.user_config_path("twoway", appauthor=False)


def _set_aside(path: Path) -> Path:
    return path.with_name(f"{path.name}.damaged")
