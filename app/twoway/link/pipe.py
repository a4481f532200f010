"""What the engine and the link's server say to each other, as typed MessagePack.

`FromServer` is all that the engine will decode, so whatever happens to the server, it can ask for nothing else.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

import msgspec
from msgspec import Struct

from twoway.domain.market.curves import CurveTable
from twoway.domain.positions.executions import Position, Trade
from twoway.domain.positions.profit import BondProfit
from twoway.domain.terms import Side
from twoway.link.access import Access
from twoway.profile import Profile
from twoway.protocol.curves import CurveView
from twoway.protocol.live_link import RefusedRow, RowChange, WriteResult
from twoway.protocol.updates import Alert, RowView, Summary
from twoway.system.children import write_frame


class _Message(Struct, frozen=True, tag=True):
    pass


class StartServer(_Message, frozen=True):
    """The first message. `data_dir` is the folder's name as the file system has it."""

    profile: Profile
    data_dir: bytes
    access: Access
    port: int


class StandBack(_Message, frozen=True):
    """Many pulls are going out. The server is to do nothing for so long, and its clients then wait too."""

    seconds: float


class UseTokens(_Message, frozen=True):
    """Answered by `Listening`, once the old tokens are refused."""

    access: Access


class DeskChanged(_Message, frozen=True):
    """The parts of an `Update` that the link serves. `dv01s` has None for a position whose DV01 is unknown."""

    summary: Summary
    rows: tuple[RowView, ...] = ()
    order: tuple[str, ...] | None = None
    trades: tuple[Trade, ...] = ()
    positions: tuple[Position, ...] = ()
    alerts: tuple[Alert, ...] = ()
    curves: tuple[CurveView, ...] | None = None
    new_day: bool = False
    profits: tuple[BondProfit, ...] = ()
    dv01s: dict[str, float | None] = {}


class WriteAnswered(_Message, frozen=True):
    number: int
    result: WriteResult


class CaughtUp(_Message, frozen=True):
    """Every change from before `CatchUp` has now been sent."""


ToServer = StandBack | StartServer | UseTokens | DeskChanged | WriteAnswered | CaughtUp


class Listening(_Message, frozen=True):
    port: int


class NotListening(_Message, frozen=True):
    cause: str


class ServerBeat(_Message, frozen=True):
    """The server's loop is turning."""


class ServerFailed(_Message, frozen=True):
    """An error of the server's own, for the log."""

    text: str


class CatchUp(_Message, frozen=True):
    """Answered by `CaughtUp`. Only one is asked at a time."""


class WantRows(_Message, frozen=True):
    """Whether to send rows as they change. While nobody reads them, that would only cost the engine time."""

    is_wanted: bool


class RowsAhead(_Message, frozen=True):
    """Some rows of the next `AskMerge`. Decoding holds the engine's interpreter, so a long write comes in parts."""

    changes: tuple[RowChange, ...]


class Ask(_Message, frozen=True):
    """Answered by the `WriteAnswered` of the same number."""

    number: int


class AskMerge(Ask, frozen=True):
    changes: tuple[RowChange, ...]
    unread: tuple[RefusedRow, ...]
    ignored: tuple[str, ...]


class AskCurve(Ask, frozen=True):
    name: str
    table: CurveTable


class AskUnreadCurve(Ask, frozen=True):
    name: str
    cause: str


class AskPull(Ask, frozen=True):
    ids: tuple[str, ...]
    side: Side | None


class AskPullAll(Ask, frozen=True):
    pass


AnyAsk = AskMerge | AskCurve | AskUnreadCurve | AskPull | AskPullAll
Asking = Callable[[int], AnyAsk]
"""Makes a write once it has its number."""
FromServer = Listening | NotListening | ServerBeat | ServerFailed | CatchUp | WantRows | RowsAhead | AnyAsk


def write(pipe: IO[bytes], message: object) -> None:
    try:
        data = msgspec.msgpack.encode(message)
    except UnicodeEncodeError:
        # A file's name need not be valid Unicode, and an alert may hold one.
        data = msgspec.msgpack.encode(_encodable(msgspec.to_builtins(message, builtin_types=(bytes,))))
    write_frame(pipe, data)


def read(frames: Iterable[bytes], kind: Any) -> Iterator[Any]:
    return map(msgspec.msgpack.Decoder(kind).decode, frames)


def _encodable(value: object) -> object:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, dict):
        return {_encodable(key): _encodable(each) for key, each in value.items()}
    return [_encodable(each) for each in value] if isinstance(value, list | tuple) else value
