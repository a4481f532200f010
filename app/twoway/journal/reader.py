"""Reading the journal. It is safe while the desk is writing."""

import json
import math
import sqlite3
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any, Literal, TypeVar

import msgspec

from twoway.domain.positions.executions import Execution, within_bounds
from twoway.domain.quotes.rows import Row
from twoway.journal.errors import unusable
from twoway.journal.schema import FILE_NAME, open_for_reading

T = TypeVar("T")
KeyedTable = Literal["rows", "postings", "orders", "state"]


class JournalReader:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._db = open_for_reading(self.path)

    def close(self) -> None:
        self._db.close()

    def _select(self, query: str, *arguments: object) -> Iterator[Any]:
        try:
            # `yield from` would close the cursor, perhaps after its database has been closed.
            for row in self._db.execute(query, arguments):  # noqa: UP028
                yield row
        except sqlite3.Error as error:
            raise unusable(self.path, error) from error

    def _decoded(self, kind: type[T], query: str, *arguments: object) -> Iterator[T]:
        decoder = msgspec.json.Decoder(kind)
        try:
            yield from (decoder.decode(body) for (body,) in self._select(query, *arguments))
        except (msgspec.DecodeError, UnicodeError, TypeError) as error:
            raise unusable(self.path, error) from error

    def values(self, table: KeyedTable, kind: type[T], since: str = "") -> Iterator[T]:
        """A table's values in the order of their keys, from the key `since` on."""
        return self._decoded(kind, f"SELECT body FROM {table} WHERE key >= ? ORDER BY key", since)

    def state(self, key: str, kind: type[T], default: T) -> T:
        return next(self._decoded(kind, "SELECT body FROM state WHERE key = ?", key), default)

    def states_between(self, first: str, last: str) -> Iterator[bytes]:
        """The JSON of each entry whose key lies between two."""
        return (body for (body,) in self._select("SELECT body FROM state WHERE key BETWEEN ? AND ?", first, last))

    def rows(self, ids: Iterable[str]) -> Iterator[Row]:
        query = "SELECT body FROM rows WHERE key IN (SELECT value FROM json_each(?))"
        return self._decoded(Row, query, json.dumps(list(ids)))

    def executions(self, since: date = date.min, after: int = 0) -> Iterator[Execution]:
        """The executions of the day `since` or later, and any others written after the one numbered `after`."""
        query = (
            "SELECT body FROM executions WHERE id IN (SELECT id FROM executions WHERE day >= ? "
            "UNION SELECT id FROM executions WHERE id > ?) ORDER BY id"
        )
        return map(within_bounds, self._decoded(Execution, query, since.isoformat(), after))

    def history(self, security: str, before: date, through: int) -> Iterator[Execution]:
        query = "SELECT body FROM executions WHERE security = ? AND +day < ? AND id <= ? ORDER BY id"
        return map(within_bounds, self._decoded(Execution, query, security, before.isoformat(), through))

    def executions_of_days(self, first: date, last: date, through: int) -> Iterator[tuple[int, Execution]]:
        """The executions of some days, and the corrections and busts of all later ones, each with its number."""
        condition = """day >= ? AND +id <= ? AND (day <= ? OR instr(body, CAST('"refers_to"' AS BLOB)))"""
        return self._numbered(condition, first.isoformat(), through, last.isoformat())

    def executions_naming(self, security: str, exec_id: str, through: int) -> Iterator[tuple[int, Execution]]:
        """A bond's executions that have an ExecID or refer to it, and perhaps a few others."""
        return self._numbered(
            "security = ? AND id <= ? AND instr(body, ?)", security, through, msgspec.json.encode(exec_id)
        )

    def books(self, ids: Iterable[str]) -> dict[str, str]:
        """For each of these bonds that an import has put in a book, the last such book."""
        condition = """security IN (SELECT value FROM json_each(?)) AND instr(body, CAST('"book"' AS BLOB))"""
        found = self._numbered(f"{condition} ORDER BY id", json.dumps(list(ids)))
        return {each.security: each.book for _, each in found if each.book}

    def executions_after(self, number: int, most: int) -> Iterator[tuple[int, Execution]]:
        return self._numbered("id > ? ORDER BY id LIMIT ?", number, most)

    def _numbered(self, condition: str, *arguments: object) -> Iterator[tuple[int, Execution]]:
        decode = msgspec.json.Decoder(Execution).decode
        try:
            for number, body in self._select(f"SELECT id, body FROM executions WHERE {condition}", *arguments):
                yield number, within_bounds(decode(body))
        except (msgspec.DecodeError, UnicodeError, TypeError) as error:
            raise unusable(self.path, error) from error

    def last_id(self, table: Literal["executions", "runs", "trail"]) -> int:
        return int(next(self._select(f"SELECT coalesce(max(id), 0) FROM {table}"))[0])

    def trail(self, start: float = -math.inf, end: float = math.inf) -> Iterator[tuple[float, str, str, bytes]]:
        """Time, user, kind and detail, oldest first."""
        query = "SELECT at, user, kind, detail FROM trail JOIN runs ON runs.id = run WHERE at BETWEEN ? AND ?"
        return self._select(f"{query} ORDER BY trail.id", start, end)

    def last_before(self, moment: float) -> int:
        """The number of the trail's last entry before a time. It is found by halves, since times have no index."""
        low, high = 0, self.last_id("trail")
        while low < high:
            middle = (low + high + 1) // 2
            (at,) = next(self._select("SELECT at FROM trail WHERE id >= ? ORDER BY id LIMIT 1", middle))
            low, high = (middle, high) if at < moment else (low, middle - 1)
        return low

    def latest_naming(
        self, names: tuple[bytes, bytes], after: int, through: int, most: int
    ) -> list[tuple[int, float, str, bytes]]:
        """Number, time, kind and detail, oldest first: of messages with the first name, and limits with the second."""
        query = (
            "SELECT id, at, kind, detail FROM trail WHERE id > ? AND id <= ? "
            "AND instr(detail, CASE kind WHEN 'limit' THEN ? ELSE ? END) ORDER BY id DESC LIMIT ?"
        )
        return list(self._select(query, after, through, names[1], names[0], most))[::-1]
