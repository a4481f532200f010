"""link.json: where the link listens, and its two tokens."""

import re
import secrets
from pathlib import Path

import msgspec
from msgspec import Struct

from twoway.domain.errors import TwowayError
from twoway.system.atomic_write import atomic_write
from twoway.system.files import open_to_read

FILE_NAME = "link.json"
HOST = "127.0.0.1"
_FORMAT = 1
_TOKEN = re.compile(r"[0-9a-f]{64}")
_URL = re.compile(rf"http://{re.escape(HOST)}:[1-9][0-9]{{0,4}}")


class Access(Struct, frozen=True):
    """`token` may do everything, and `read_token` may only read. `url` is empty if the link could not listen."""

    url: str
    token: str
    read_token: str
    format: int = _FORMAT

    @classmethod
    def fresh(cls, url: str = "") -> "Access":
        return cls(url, secrets.token_hex(32), secrets.token_hex(32))

    @property
    def port(self) -> int:
        return int(self.url.rpartition(":")[2] or 0)

    def __repr__(self) -> str:
        """Without the tokens, which must reach no log or traceback."""
        return f"Access({self.url!r})"


def url_of(port: int) -> str:
    return f"http://{HOST}:{port}"


def read_access(data_dir: Path | str) -> Access:
    """Raises TwowayError if there is no such file, or it cannot be trusted."""
    path = Path(data_dir, FILE_NAME)
    try:
        with open_to_read(path) as file:
            access = msgspec.json.decode(file.read().decode("utf-8-sig"), type=Access)
    except FileNotFoundError:
        raise TwowayError(
            f"There is no {path}. Turn the link on in the desk's connection, and give that desk's data folder."
        ) from None
    except OSError as error:
        raise TwowayError(f"{path} cannot be read: {error.strerror}.") from error
    except (ValueError, RecursionError, msgspec.MsgspecError):
        raise TwowayError(f"{path} is damaged.") from None
    if access.format != _FORMAT:
        raise TwowayError(f"{path} was written by another version of Twoway.")
    has_tokens = all(map(_TOKEN.fullmatch, (access.token, access.read_token))) and access.token != access.read_token
    # A token must never be sent to any other address.
    is_local = not access.url or (_URL.fullmatch(access.url) and access.port < 1 << 16)
    if not (has_tokens and is_local):
        raise TwowayError(f"{path} is damaged.")
    return access


def save_access(data_dir: Path, access: Access) -> None:
    """Raises TwowayError if it cannot be written."""
    path = data_dir / FILE_NAME
    try:
        with atomic_write(path, private=True, sync=True) as draft:
            draft.write_bytes(msgspec.json.format(msgspec.json.encode(access)) + b"\n")
    except OSError as error:
        raise TwowayError(f"{path} cannot be written: {error.strerror}.") from error
