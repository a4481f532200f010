"""Every key of a profile as the editor offers it, and conversion between typed text and a table of keys."""

import re
from datetime import date
from enum import Enum
from typing import NamedTuple

from twoway.domain.bonds.identifiers import IdSource
from twoway.domain.bonds.sizes import QuantityModel, QuantityUnit
from twoway.domain.terms import Feed
from twoway.profile import Environment, StreamAs
from twoway_ui.connections.toml_text import Keys


class FieldKind(Enum):
    TEXT = "text"
    NUMBER = "number"
    FILE = "file"
    FOLDER = "folder"
    FLAG = "flag"
    DATES = "dates"


class ProfileField(NamedTuple):
    """`hint` is shown while the field is blank. A blank choice, or a flag left at its default, adds no key."""

    key: str
    label: str
    hint: str = ""
    kind: FieldKind = FieldKind.TEXT
    choices: tuple[str, ...] = ()
    on_by_default: bool = False
    required: bool = False


def _choice(key: str, label: str, values: type[Enum], blank: str = "") -> ProfileField:
    return ProfileField(key, label, blank, choices=(*([""] if blank else []), *(each.value for each in values)))


def _limit(name: str, label: str, default: str = "") -> ProfileField:
    """A limit that has no `default` is required."""
    return ProfileField(f"limits.{name}", label, default or "required", FieldKind.NUMBER, required=not default)


VENUE = (
    ProfileField("name", "Profile name", "required", required=True),
    _choice("environment", "Environment", Environment),
    ProfileField("venue.host", "Host", "required: as the venue gave it", required=True),
    _choice("venue.id_source", "Bonds go by", IdSource),
    _choice("venue.quantity_unit", "Quantity unit", QuantityUnit, "not stated (bonds; live must state it)"),
    _choice("venue.quantity_model", "Quantity model", QuantityModel, "not stated (modern; live must state it)"),
    _choice("venue.stream_as", "Stream prices as", StreamAs, "not stated (quotes)"),
    ProfileField("venue.reconnect_seconds", "Reconnect after, seconds", "5", FieldKind.NUMBER),
    ProfileField("venue.heartbeat_seconds", "Heartbeat, seconds", "2", FieldKind.NUMBER),
    ProfileField(
        "venue.special_closings", "Special closings", "days without settlement: 2027-01-08, 2027-01-11", FieldKind.DATES
    ),
    ProfileField(
        "venue.zero_other_side", "Quotes carry zeros for the other side", kind=FieldKind.FLAG, on_by_default=True
    ),
)
FEED_NAMES = {
    Feed.TR: "Trading",
    Feed.MD: "Market data",
    Feed.OB: "Order book",
    Feed.RQ: "Requests",
    Feed.DC: "Drop copy",
}
SESSIONS = {
    feed: (
        ProfileField(f"sessions.{feed.value}.port", f"{feed.name} port", hint, FieldKind.NUMBER, required=required),
        ProfileField(f"sessions.{feed.value}.sender", f"{feed.name} sender", hint, required=required),
        ProfileField(f"sessions.{feed.value}.target", f"{feed.name} target", hint, required=required),
    )
    for feed in Feed
    for hint, required in [("required", True) if feed is Feed.TR else ("", False)]
}
PARTIES = (
    ProfileField("parties.client_id", "Client ID", "required", required=True),
    ProfileField("parties.clearing_firm", "Clearing firm", "optional"),
    ProfileField("parties.investor_id", "Investor ID", "optional"),
    ProfileField("parties.customer_code", "Customer code", "optional"),
    ProfileField("parties.trader", "Trader", "optional"),
    ProfileField(
        "booking.folder", "Booking folder", "optional: each fill, correction and bust is dropped here", FieldKind.FOLDER
    ),
)
LIMITS = (
    _limit("max_size", "Largest quote or order, bonds"),
    _limit("max_gross_size", "Gross size, bonds"),
    _limit("price_band", "Price band, points"),
    _limit("messages_per_second", "Messages a second"),
    _limit("max_value", "Largest value, $", "2,000 a bond"),
    _limit("max_long", "Long in one bond", "gross size"),
    _limit("max_short", "Short in one bond", "gross size"),
    _limit("max_dv01", "Net DV01, $ a basis point", "no limit"),
    _limit("max_gross_value", "Gross value, $", "no limit"),
    _limit("max_loss", "Loss in a day, $", "no limit"),
    _limit("benchmark_seconds", "Benchmark is stale after, s", "900"),
    _limit("breaker_fills", "Breaker: fills", "automatic"),
    _limit("breaker_size", "Breaker: bonds filled", "automatic"),
    _limit("breaker_rejects", "Breaker: rejects", "automatic"),
    _limit("breaker_seconds", "Breaker: window, s", "10"),
    _limit("ack_seconds", "Wait for an ack, s", "2"),
    _limit("retreat_seconds", "Pull every late retreat after, s", "only those far out"),
    _limit("kill_seconds", "Wait for a kill, s", "3"),
)
PRICING = (
    ProfileField("pricing.places", "Places of a corporate or agency price", "6", FieldKind.NUMBER),
    ProfileField("pricing.amend_bp", "Least market move that amends, bp", "0.25", FieldKind.NUMBER),
    ProfileField("pricing.max_width_bp", "Widest market that is tracked, bp", "5", FieldKind.NUMBER),
    ProfileField("pricing.min_track_size", "Smallest market that is tracked, bonds a side", "100", FieldKind.NUMBER),
    ProfileField("pricing.jump_bp", "Largest market move that reprices, bp", "10", FieldKind.NUMBER),
    ProfileField("pricing.parted_bp", "Typed benchmark's gap that raises an alarm, bp", "3", FieldKind.NUMBER),
)
USE_TLS = ProfileField("tls", "Use TLS", kind=FieldKind.FLAG)
TLS = (
    USE_TLS,
    ProfileField("tls.ca_file", "Issuer's certificate", "the system's roots", FieldKind.FILE),
    ProfileField(
        "tls.pinned_cert_file", "Pinned certificate", "or the venue's own certificate, and no other", FieldKind.FILE
    ),
    ProfileField("tls.server_name", "Name on the venue's certificate", "the host; none is needed with a pinned one"),
    ProfileField("tls.cert_file", "Our certificate", "optional", FieldKind.FILE),
    ProfileField("tls.key_file", "Our key", "with our certificate; no password", FieldKind.FILE),
    ProfileField("venue.unencrypted", "Live without TLS: a cross connect or our own stunnel", kind=FieldKind.FLAG),
)
USE_LIVE_LINK = ProfileField("link", "Turn on the live link", kind=FieldKind.FLAG)
LIVE_LINK = (
    USE_LIVE_LINK,
    ProfileField("link.port", "Port, on 127.0.0.1", "8471; 0 takes any free port", FieldKind.NUMBER),
    ProfileField("link.stale_seconds", "Pull what it priced after a silence of, s", "30", FieldKind.NUMBER),
)
SWITCHES = (USE_TLS, USE_LIVE_LINK)
"""Each stands for a whole section, which is left out of the profile while it is off."""
FIELDS = (*VENUE, *(field for row in SESSIONS.values() for field in row), *PARTIES, *LIMITS, *PRICING, *TLS, *LIVE_LINK)

NEW_PROFILE: Keys = {"environment": "test", "venue": {"id_source": "cusip"}, "pricing": {"places": 3}, "tls": {}}
"""No limit is suggested: those are the firm's to choose."""

_REQUIRED_SECTIONS = ("parties", "venue", "sessions", "sessions.tr", "limits")


def text_of(keys: Keys, field: ProfileField) -> str:
    """A flag that is on reads "yes"."""
    value: object = keys
    for part in field.key.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    if field.kind is FieldKind.FLAG:
        is_on = field.on_by_default if value is None else value is not False
        return "yes" if is_on else ""
    if field.kind is FieldKind.DATES and isinstance(value, list):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def with_texts(keys: Keys, texts: dict[str, str]) -> Keys:
    """`keys` with each field's text put in. Whatever has no field stays as it was."""
    flat = _flattened(keys)
    for field in FIELDS:
        was_stated = flat.pop(field.key, None) is not None
        text = texts[field.key].strip()
        if field.kind is FieldKind.FLAG:
            if field not in SWITCHES and (was_stated or bool(text) != field.on_by_default):
                flat[field.key] = bool(text)
        elif text:
            flat[field.key] = _typed(field, text)
    result: Keys = {}
    # If the section exists, an error names the missing key rather than the whole section.
    for name in (*_REQUIRED_SECTIONS, *(switch.key for switch in SWITCHES)):
        _section(result, name.split("."))
    for key, value in flat.items():
        *sections, name = key.split(".")
        _section(result, sections)[name] = value
    for switch in SWITCHES:
        if not texts[switch.key]:
            del result[switch.key]
    return result


def left_blank(texts: dict[str, str]) -> list[ProfileField]:
    """The required fields that are empty, in the order of the tabs."""
    return [field for field in FIELDS if field.required and not texts[field.key].strip()]


def field_named_in(complaint: str) -> ProfileField | None:
    """The field that a complaint of `parse_profile` is about."""
    if named := re.match(r"([a-z_.]+)(?:: (\w+))?", complaint):
        for key in (f"{named[1]}.{named[2]}", named[1]):
            if field := next((field for field in FIELDS if field.key == key), None):
                return field
    return USE_TLS if "[tls]" in complaint else None


def _typed(field: ProfileField, text: str) -> object:
    if field.kind is FieldKind.DATES:
        return [_day(word) for word in re.findall(r"[^,;\s]+", text)]
    if field.kind is FieldKind.NUMBER and re.fullmatch(r"[0-9](\.[0-9]+)?[eE][0-9]{1,2}", text):
        return float(text)
    # A comma is taken only between thousands: 0,5 must not become 5.
    if field.kind is FieldKind.NUMBER and re.fullmatch(
        r"-?([0-9]{0,15}|[1-9][0-9]{0,2}(,[0-9]{3}){1,4})(\.[0-9]+)?", text
    ):
        number = text.replace(",", "")
        return float(number) if "." in number else int(number) if number != "-" else text
    return text


def _day(text: str) -> date | str:
    """Text that is not a date is kept, so that the profile's check can name it."""
    try:
        return date.fromisoformat(text)
    except ValueError:
        return text


def _flattened(keys: Keys, prefix: str = "") -> Keys:
    flat: Keys = {}
    for key, value in keys.items():
        flat |= _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def _section(keys: Keys, names: list[str]) -> Keys:
    for name in names:
        if not isinstance(keys.get(name), dict):
            keys[name] = {}
        keys = keys[name]
    return keys
