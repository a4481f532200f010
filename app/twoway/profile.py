"""The TOML profile: who we are, where the venue is, and the limits."""

import contextlib
import hashlib
import re
from datetime import date
from enum import Enum
from pathlib import Path
from typing import Annotated, Any

import msgspec
import platformdirs
from msgspec import Meta, Struct
from msgspec.structs import replace

from twoway.domain.bonds.identifiers import IdSource
from twoway.domain.bonds.levels import MAX_PLACES
from twoway.domain.bonds.sizes import QuantityModel, QuantityUnit
from twoway.domain.errors import InputError
from twoway.domain.orders.order import check_code
from twoway.domain.risk.limits import Limits
from twoway.domain.terms import Feed
from twoway.profile_file import profile_text, read_toml

FORMAT = 1


class Environment(Enum):
    PRACTICE = "practice"
    TEST = "test"
    LIVE = "live"


class StreamAs(Enum):
    QUOTES = "quotes"
    ORDERS = "orders"


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Parties(Section, frozen=True):
    client_id: str
    clearing_firm: str = ""
    investor_id: str = ""
    customer_code: str = ""
    trader: str = ""

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            if (value := getattr(self, name)) or name == "client_id":
                check_code(name, value)


class Venue(Section, frozen=True):
    """With `unencrypted`, a live profile states that something other than `[tls]` protects the link."""

    host: str
    id_source: IdSource
    quantity_unit: QuantityUnit = QuantityUnit.BONDS
    quantity_model: QuantityModel = QuantityModel.MODERN
    stream_as: StreamAs = StreamAs.QUOTES
    reconnect_seconds: Annotated[int, Meta(ge=1, le=3600)] = 5
    heartbeat_seconds: Annotated[int, Meta(ge=2, le=120)] = 2
    unencrypted: bool = False
    zero_other_side: bool = True
    special_closings: tuple[date, ...] = ()

    def __post_init__(self) -> None:
        _check_host("host", self.host)


def _check_host(key: str, value: str) -> None:
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?", value, re.ASCII):
        raise InputError(f"{key} must be a host name or an IPv4 address, not {value!r}")


class Session(Section, frozen=True):
    port: Annotated[int, Meta(ge=1, le=65535)]
    sender: str
    target: str

    def __post_init__(self) -> None:
        for name in ("sender", "target"):
            # QuickFIX names files after the CompIDs.
            if not re.fullmatch(r"[A-Za-z0-9._-]{1,64}", value := getattr(self, name)):
                raise InputError(f"{name} may hold only letters, digits, '.', '_' and '-', not {value!r}")


class SessionsSection(Section, frozen=True):
    tr: Session
    md: Session | None = None
    ob: Session | None = None
    rq: Session | None = None
    dc: Session | None = None

    def __post_init__(self) -> None:
        pairs = [(session.sender, session.target) for session in self.by_feed().values()]
        if len(set(pairs)) < len(pairs):
            raise InputError("each session needs a sender and target of its own")

    def by_feed(self) -> dict[Feed, Session]:
        return {feed: session for feed in Feed if (session := getattr(self, feed.value))}


class Tls(Section, frozen=True):
    """With `pinned_cert_file`, the venue must show a certificate that is in that file, and `ca_file` is not used."""

    ca_file: str = ""
    server_name: str = ""
    cert_file: str = ""
    key_file: str = ""
    pinned_cert_file: str = ""

    def __post_init__(self) -> None:
        if bool(self.cert_file) != bool(self.key_file):
            raise InputError("cert_file and key_file go together")
        if self.server_name:
            _check_host("server_name", self.server_name)

    def files(self) -> dict[str, str]:
        """The files that are named, by key."""
        keys = "ca_file", "pinned_cert_file", "cert_file", "key_file"
        return {key: name for key in keys if (name := getattr(self, key))}


BasisPoints = Annotated[float, Meta(gt=0, le=1000)]


class Pricing(Section, frozen=True):
    """`places` are those of a corporate or agency price that is worked out from a yield.

    The rest are for benchmarks and the venue's market. `min_track_size` is in bonds a side.
    """

    places: Annotated[int, Meta(ge=2, le=MAX_PLACES)] = 6
    amend_bp: Annotated[float, Meta(ge=0, le=1000)] = 0.25
    max_width_bp: BasisPoints = 5
    min_track_size: Annotated[int, Meta(ge=0)] = 100
    jump_bp: BasisPoints = 10
    parted_bp: BasisPoints = 3

    def __post_init__(self) -> None:
        if self.amend_bp > self.jump_bp:
            raise InputError(f"amend_bp must be at most jump_bp, which is {self.jump_bp:g}")


class LiveLinkSettings(Section, frozen=True):
    """The live link listens on 127.0.0.1 alone. A `port` of 0 takes any that is free."""

    port: Annotated[int, Meta(ge=0, le=65535)] = 8471
    stale_seconds: Annotated[float, Meta(gt=0, le=86400)] = 30


class BookingSettings(Section, frozen=True):
    """Each fill, correction and bust is dropped into `folder`, for the firm's booking system."""

    folder: str

    def __post_init__(self) -> None:
        if not self.folder.strip() or not self.folder.isprintable():
            raise InputError(f"folder must be the path of a folder, not {self.folder!r}")


class Profile(Section, frozen=True):
    name: Annotated[str, Meta(min_length=1, max_length=80)]
    environment: Environment
    parties: Parties
    venue: Venue
    sessions: SessionsSection
    limits: Limits
    tls: Tls | None = None
    format: Annotated[int, Meta(ge=1)] = FORMAT
    pricing: Pricing = Pricing()
    link: LiveLinkSettings | None = None
    booking: BookingSettings | None = None

    @property
    def default_data_dir(self) -> Path:
        """The folder is named for the trading CompIDs, so renaming or moving the profile loses no journal."""
        session = self.sessions.tr
        digest = hashlib.sha256(f"{session.sender} {session.target}".encode()).hexdigest()[:8]
        folder = f"{self.environment.value}-{session.sender}-{digest}"
        return platformdirs.user_data_path("twoway", appauthor=False) / folder


def load_profile(path: Path | str) -> Profile:
    """Read a profile file. Raises InputError, naming the file, the key and the cause."""
    path = Path(path)
    text = profile_text(path)
    try:
        return parse_profile(text, path.absolute().parent)
    except InputError as error:
        raise InputError(f"Profile {path}: {error}") from error


def parse_profile(text: str, folder: Path = Path()) -> Profile:
    """A profile from TOML text. Its file paths are taken as relative to `folder`."""
    try:
        return _from_table(read_toml(text), folder)
    except InputError as error:
        # A complaint quotes the key or value at fault, which may be of any length.
        if len(complaint := str(error)) > 400:
            raise InputError(f"{complaint[:200]} … {complaint[-100:]}") from error
        raise


def _from_table(table: dict[str, Any], folder: Path) -> Profile:
    if not table:
        raise InputError("it is empty.")
    if isinstance(version := table.get("format"), int) and version > FORMAT:
        raise InputError(f"format {version} is from a later version of Twoway, which reads up to {FORMAT}.")
    try:
        profile = msgspec.convert(table, Profile)
    except msgspec.ValidationError as error:
        raise InputError(explain_invalid(str(error))) from error
    if profile.environment is Environment.LIVE:
        _check_live(profile, table["venue"])
    if profile.booking:
        profile = replace(profile, booking=BookingSettings(_locate(folder, "booking.folder", profile.booking.folder)))
    if profile.tls is None:
        return profile
    located = {key: _locate(folder, f"tls.{key}", name) for key, name in profile.tls.files().items()}
    return replace(profile, tls=replace(profile.tls, **located))


def _locate(folder: Path, key: str, name: str) -> str:
    path = Path(name)
    with contextlib.suppress(RuntimeError, ValueError):
        # Windows guesses at any user's home folder, where Linux looks it up.
        if not name.startswith("~") or Path(path.parts[0]).expanduser().is_dir():
            return str(folder / path.expanduser())
    raise InputError(f"{key}: the home folder in {name} was not found.")


def _check_live(profile: Profile, venue: dict[str, Any]) -> None:
    for key in ("quantity_unit", "quantity_model"):
        if key not in venue:
            raise InputError(f"venue.{key} must be stated in a live profile. Confirm its value with the venue.")
    if profile.tls is None and not profile.venue.unencrypted:
        raise InputError(
            "a live profile needs a [tls] section. On a cross connect, or behind the firm's own stunnel, "
            "set venue.unencrypted = true instead."
        )


_CHOICES: dict[str, type[Enum]] = {
    "environment": Environment,
    "venue.id_source": IdSource,
    "venue.quantity_unit": QuantityUnit,
    "venue.quantity_model": QuantityModel,
    "venue.stream_as": StreamAs,
}
_PLAIN_WORDS = {"`int`": "a whole number", "`str`": "text in quotes", "`float`": "a decimal number",
                "`decimal`": "a number", "`float | null`": "a number",
                "`bool`": "true or false", "`object`": "a section",
                "`object | null`": "a section", "`array`": "a list", "`date`": "a date",
                "`datetime`": "a date and time", "`time`": "a time",
                "Invalid RFC3339 encoded date": "Expected a date such as 2027-01-08"}  # fmt: skip


def explain_invalid(message: str) -> str:
    """Reword an error from msgspec in the profile's own terms."""
    cause, _, where = message.partition(" - at `$.")
    key = where.rstrip("`")
    if field := re.fullmatch(r"Object (contains unknown|missing required) field `(.*)`", cause, re.DOTALL):
        name = f"{key}.{field[2]}".lstrip(".")
        return f"{name} is missing." if "missing" in field[1] else f"{name} is not a known key."
    if key in _CHOICES:
        return f"{key} must be one of {', '.join(choice.value for choice in _CHOICES[key])}."
    for term, words in _PLAIN_WORDS.items():
        cause = cause.replace(term, words)
    return f"{key}: {cause}."
