"""Reading a profile's file as a table of keys. A file that is too large or too deeply nested is refused at once."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from twoway.domain.errors import InputError
from twoway.domain.risk.limits import LARGEST_COUNT

_MOST_BYTES = 256 * 1024
_DEEPEST = 16
_TOO_DEEP = "its sections or lists are nested too deeply to be a profile."
# The parser's time grows with the square of the number of parts in a dotted key, so such a key must not reach it.
_LONG_DOTTED_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")


def profile_text(path: Path, kind: str = "profile") -> str:
    """The file's text, whether it was saved as UTF-8 or UTF-16, and with any kind of line end. `kind` names it."""
    named = f"{kind.capitalize()} {path}"
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise InputError(f"{named}: the file is over {_MOST_BYTES // 1024} KB, too large to be a {kind}.")
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return re.sub(r"\r\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the {kind} {path}: {error.strerror}.") from error
    except UnicodeError as error:
        raise InputError(f"{named}: the file is not UTF-8 text. Save it as UTF-8.") from error


def read_toml(text: str) -> dict[str, Any]:
    """The keys, whether or not they make a profile. Raises InputError."""
    if _LONG_DOTTED_KEY.search(text):
        raise InputError(_TOO_DEEP)
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"this is not valid TOML. {error}.{_stray_character(text, str(error))}") from error
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        # Python refuses to read a whole number of thousands of digits.
        raise InputError("it holds a number that is too large.") from error
    _check_bounds(table, "", 0)
    return table


def _stray_character(text: str, complaint: str) -> str:
    """Text pasted from mail brings no-break spaces and curly quotes, which look right in an editor."""
    if place := re.search(r"at line (\d+), column (\d+)", complaint):
        line, column = text.split("\n")[int(place[1]) - 1], int(place[2])
        if not (character := line[column - 1 : column]).isascii():
            return f" The character there is a {unicodedata.name(character, 'special one').lower()}: retype it."
    return ""


def _check_bounds(value: object, key: str, depth: int) -> None:
    if depth > _DEEPEST:
        raise InputError(_TOO_DEEP)
    if isinstance(value, dict):
        for name, inner in value.items():
            _check_bounds(inner, f"{key}.{name[:64]}" if key else name[:64], depth + 1)
    elif isinstance(value, list):
        for inner in value:
            _check_bounds(inner, key, depth + 1)
    elif isinstance(value, int) and abs(value) > LARGEST_COUNT:
        raise InputError(f"{key}: the number is too large.")
