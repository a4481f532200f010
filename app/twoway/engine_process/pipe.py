"""What the window and its engine say to each other.

Messages are pickled, which is safe between a parent and its own child on pipes that nobody else holds.
"""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.positions.profit import BondProfit
from twoway.domain.quotes.sheet import Listing
from twoway.profile import Profile
from twoway.protocol.commands import Command, Follow, LoadSheet
from twoway.protocol.updates import RowView, Update
from twoway.system.children import write_frame

T = TypeVar("T")

# Packing and unpacking hold the GIL until they are done, so a long sheet, or many rows, cross the pipe in parts.
_ROWS_A_PART = 250


class Open(Struct, frozen=True):
    """Answered by `Opened`."""

    profile: Profile
    data_dir: Path
    fresh_sessions: bool


class Start(Struct, frozen=True):
    pass


class Stop(Struct, frozen=True):
    pass


class Shown(Struct, frozen=True):
    """The window has dealt with this many updates."""

    count: int


class Part(Struct, frozen=True):
    """Some listings of the sheet in the next `LoadSheet` or `Follow`."""

    listings: bytes


class PackedCommand(Command, frozen=True):
    """A command that a question holds, with its sheet left packed: the window has only to hand it back."""

    command: LoadSheet | Follow
    parts: tuple[Part, ...]


class Opened(Struct, frozen=True):
    refusal: str = ""


class Logged(Struct, frozen=True):
    name: str
    level: int
    text: str


class Updated(Struct, frozen=True):
    update: Update
    rows: tuple[bytes, ...]
    profits: tuple[bytes, ...]


class Beat(Struct, frozen=True):
    """The engine's process is alive, and has nothing to say."""


class _Packer(Generic[T]):
    """Packs the values that cross the pipe by the thousand. MessagePack takes half of pickle's time."""

    def __init__(self, kind: Any) -> None:
        self._decoder = msgspec.msgpack.Decoder(kind)

    def pack(self, values: Sequence[T]) -> bytes:
        try:
            return b"m" + msgspec.msgpack.encode(values)
        except (UnicodeEncodeError, OverflowError):
            return b"p" + pickle.dumps(values)

    def unpack(self, data: bytes) -> tuple[T, ...]:
        return tuple(self._decoder.decode(data[1:]) if data[:1] == b"m" else pickle.loads(data[1:]))

    def pack_parts(self, values: Sequence[T]) -> tuple[bytes, ...]:
        starts = range(0, len(values), _ROWS_A_PART)
        return tuple([self.pack(values[start : start + _ROWS_A_PART]) for start in starts])

    def unpack_parts(self, parts: Iterable[bytes]) -> tuple[T, ...]:
        return tuple([value for part in parts for value in self.unpack(part)])


_ROWS = _Packer[RowView](tuple[RowView, ...])
_PROFITS = _Packer[BondProfit](tuple[BondProfit, ...])
_LISTINGS = _Packer[Listing](tuple[Listing, ...])


def write(pipe: IO[bytes], messages: list[object]) -> None:
    write_frame(pipe, pickle.dumps(messages, pickle.HIGHEST_PROTOCOL))


def read(frames: Iterable[bytes]) -> Iterator[object]:
    for frame in frames:
        yield from pickle.loads(frame)


def take_apart(command: LoadSheet | Follow) -> tuple[LoadSheet | Follow, Iterator[Part]]:
    return with_listings(command, ()), _parts(list(command.sheet.listings))


def _parts(listings: list[Listing]) -> Iterator[Part]:
    """Each listing is let go once it is packed, since freeing a long sheet all at once would hold the GIL too."""
    while listings:
        yield Part(_LISTINGS.pack(listings[:_ROWS_A_PART]))
        del listings[:_ROWS_A_PART]


def split_sheet(command: Command) -> tuple[LoadSheet | Follow, Iterable[Part]] | None:
    """A command that holds a sheet, without its listings, and the parts that they cross in."""
    if isinstance(command, PackedCommand):
        return command.command, command.parts
    return take_apart(command) if isinstance(command, LoadSheet | Follow) else None


def listings_in(part: Part) -> tuple[Listing, ...]:
    return _LISTINGS.unpack(part.listings)


def with_listings(command: LoadSheet | Follow, listings: Iterable[Listing]) -> LoadSheet | Follow:
    return replace(command, sheet=replace(command.sheet, listings=tuple(listings)))


def pack_update(update: Update) -> Updated:
    questions = tuple([replace(question, command=_left_packed(question.command)) for question in update.questions])
    # The window lists only what was rejected.
    loaded = update.loaded and replace(update.loaded, listings=())
    rest = replace(update, rows=(), profits=(), questions=questions, loaded=loaded)
    return Updated(rest, _ROWS.pack_parts(update.rows), _PROFITS.pack_parts(update.profits))


def unpack_update(message: Updated) -> Update:
    rows, profits = _ROWS.unpack_parts(message.rows), _PROFITS.unpack_parts(message.profits)
    return replace(message.update, rows=rows, profits=profits)


def _left_packed(command: Command) -> Command:
    if not isinstance(command, LoadSheet | Follow):
        return command
    bare, parts = take_apart(command)
    return PackedCommand(bare, tuple(parts))
