"""The firm's limits: a `limits.toml` in the machine-wide configuration folder, which no profile can loosen."""

import os
from pathlib import Path
from typing import NamedTuple

import msgspec
import platformdirs

from twoway.domain.errors import InputError
from twoway.domain.risk.limits import Limits
from twoway.domain.risk.tightening import LimitValue, is_tighter
from twoway.profile import explain_invalid
from twoway.profile_file import profile_text, read_toml
from twoway.system.desktop import machine_config_folder

FILE_NAME = "limits.toml"
FORMAT = 1
_REQUIRED = {"max_size": 1, "max_gross_size": 1, "price_band": 1, "messages_per_second": 1}
"""A profile must give these keys and the firm need not, so they are filled in while its file is checked."""


class FirmLimits(NamedTuple):
    """Only the keys that the firm gives, and the files that give them."""

    values: dict[str, LimitValue]
    files: tuple[str, ...]


class _File(msgspec.Struct, forbid_unknown_fields=True):
    limits: Limits
    format: int = FORMAT


def firm_folders() -> list[Path]:
    """The system's own folder, and then any that the environment names. So no variable can hide the firm's file."""
    listed = platformdirs.site_config_dir("twoway", appauthor=False, multipath=True)
    return list(dict.fromkeys([machine_config_folder() / "twoway", *map(Path, listed.split(os.pathsep))]))


def read_firm_limits() -> FirmLimits:
    """Of several files, the tightest value counts. Raises InputError for any that is there but cannot be used."""
    values: dict[str, LimitValue] = {}
    files = [folder / FILE_NAME for folder in firm_folders() if _has_file(folder)]
    for path in files:
        text = profile_text(path, "firm's limits file")
        try:
            found = _parse(text)
        except InputError as error:
            raise InputError(f"The firm's limits file {path}: {str(error)[:400]}") from error
        values |= {key: value for key, value in found.items() if is_tighter(key, value, values.get(key))}
    return FirmLimits(values, tuple(map(str, files)))


def _has_file(folder: Path) -> bool:
    """A folder that cannot be read, or a file that is misnamed, must not pass for a firm with no limits."""
    try:
        names = sorted(path.name for path in folder.iterdir())
    except OSError as error:
        if isinstance(error, FileNotFoundError | NotADirectoryError) and not os.path.lexists(folder):
            return False
        raise InputError(f"Cannot read the folder of the firm's limits, {folder}: {error.strerror}.") from error
    if FILE_NAME in names or (names and (folder / FILE_NAME).exists()):
        return True
    for name in names:
        if "limit" in name.lower() or ".toml" in name.lower():
            raise InputError(f"The firm's limits file must be named {FILE_NAME}. Rename or remove {folder / name}.")
    return False


def _parse(text: str) -> dict[str, LimitValue]:
    table = read_toml(text)
    if isinstance(version := table.get("format"), int) and version > FORMAT:
        raise InputError(f"format {version} is from a later version of Twoway, which reads up to {FORMAT}.")
    if not isinstance(given := table.get("limits"), dict) or not given:
        raise InputError("it sets no limit. Its keys go under a line that reads [limits].")
    try:
        limits = msgspec.convert(table | {"limits": _REQUIRED | given}, _File).limits
    except msgspec.ValidationError as error:
        raise InputError(explain_invalid(str(error))) from error
    return {key: getattr(limits, key) for key in given}
