"""Cutting the venue's bytes into messages. Every byte ends up in exactly one piece, so that the audit has them all."""

import re
import zlib

from twoway.fix.wire import ADLER_BYTES

_START = b"8=FIX.4.4\x019="
_HEAD = re.compile(re.escape(_START) + rb"(\d{1,9})\x01")
_TRAILER = re.compile(rb"\x0110=[^\x01]{0,8}\x01")
_TRAILERS = [b"\x0110=%03d\x01" % checksum for checksum in range(256)]
_TRAILER_BYTES = len(_TRAILERS[0])
_SUMMED = slice(1 - _TRAILER_BYTES)
"""The part of a message that its CheckSum covers."""
_HEADS_BY_LENGTH = {
    len(head := b"%b%d\x01" % (_START, body)) + body + _TRAILER_BYTES - 1: head for body in range(1, ADLER_BYTES - 20)
}
"""How a short message of each whole length must begin."""
_LONG_READ_BYTES = 2000
_LONGEST_BOUNDARY = 16
_LONGEST_PIECE = 64 << 20
_SUMMED_AT_ONCE = 1 << 14
LONGEST_FIELD = 4096
_LONGEST_SHORTENED = 1 << 16


class Garbled(bytes):
    """A piece whose start, BodyLength or CheckSum is wrong."""


class Framer:
    """Frames one connection's bytes. A wrong BodyLength spoils only its own message, and delays no later one."""

    def __init__(self) -> None:
        self._pending = bytearray()

    def feed(self, data: bytes) -> list[bytes]:
        """The pieces that `data` completes."""
        if pending := self._pending:
            searched = max(len(pending) - _LONGEST_BOUNDARY, 1)
            pending += data
            may_end = _TRAILER.search(pending, searched) or pending.find(_START, searched) >= 0
            if not may_end and len(pending) < _LONGEST_PIECE:
                return []
            data = bytes(pending)
        pieces = _leading_intact(data) if len(data) > _LONG_READ_BYTES else []
        start, size = sum(map(len, pieces)), len(data)
        while start < size:
            head = _HEAD.match(data, start)
            end = head.end() + int(head[1]) + _TRAILER_BYTES - 1 if head else 0
            if start < end <= size and checksum_holds(message := data[start:end]):
                pieces.append(message)
            elif end := _end_of_garbled(data, start):
                pieces.append(Garbled(data[start:end]))
            else:
                break
            start = end
        self._pending = bytearray(data[start:])
        return pieces

    @property
    def is_within_message(self) -> bool:
        return self._pending.startswith(_START)

    def rest(self) -> list[bytes]:
        """What was left unfinished when the connection ended."""
        return [Garbled(self._pending)] if self._pending else []


def _leading_intact(data: bytes) -> list[bytes]:
    """The short, intact messages with which a long read begins. Cutting them all at once is the quicker."""
    if not data.isascii():
        return []
    pieces = data.replace(b"\x01" + _START, b"\x01\xff" + _START).split(b"\xff")
    for number, piece in enumerate(pieces):
        head = _HEADS_BY_LENGTH.get(len(piece))
        if not (head and piece.startswith(head) and piece.endswith(_TRAILERS[zlib.adler32(piece[_SUMMED], 0) & 255])):
            return pieces[:number]
    return pieces


def _end_of_garbled(data: bytes, start: int) -> int:
    """Where a garbled piece ends: after the first trailer or before the next message. It is 0 until either arrives."""
    trailer = _TRAILER.search(data, start)
    following = data.find(_START, start + 1, trailer.end() if trailer else len(data))
    if following >= 0:
        return following
    if trailer:
        return trailer.end()
    return len(data) if len(data) - start >= _LONGEST_PIECE else 0


def checksum_holds(piece: bytes) -> bool:
    summed = len(piece) - _TRAILER_BYTES + 1
    if summed <= ADLER_BYTES and piece.isascii():
        return piece.endswith(_TRAILERS[(zlib.adler32(piece[:summed]) - 1) & 255])
    if summed <= _SUMMED_AT_ONCE:
        return piece.endswith(_TRAILERS[sum(piece[:summed]) & 255])
    # One long sum would hold the GIL, and so delay a pull.
    parts = (piece[at : min(at + _SUMMED_AT_ONCE, summed)] for at in range(0, summed, _SUMMED_AT_ONCE))
    return piece.endswith(_TRAILERS[sum(sum(part) for part in parts) & 255])


def shortened(message: bytes) -> bytes | None:
    """The message with each overlong field cut, or None if even that is too long to be read without a wait."""
    kept, start = bytearray(), 0
    while (end := message.find(b"\x01", start)) >= 0:
        kept += message[start : min(end, start + LONGEST_FIELD)]
        # The ellipsis keeps a number that was cut from being read as a smaller one.
        kept += "…\x01".encode() if end - start > LONGEST_FIELD else b"\x01"
        if len(kept) > _LONGEST_SHORTENED:
            return None
        start = end + 1
    return bytes(kept)
