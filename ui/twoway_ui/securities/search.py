"""Searching the security master as the trader types, off the Qt thread."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from twoway.domain.bonds.security import Security
from twoway.securities.master import SecurityMaster
from twoway_ui.common.worker import Worker


class MasterSearch:
    """Owns a connection for `worker`'s thread. A search that a later one has overtaken is dropped."""

    def __init__(self, folder: Path, worker: Worker) -> None:
        self.master = SecurityMaster(folder)
        self._worker = worker
        self._latest = 0

    def run(
        self,
        asker: QWidget,
        text: str,
        most: int,
        then: Callable[[list[Security]], None],
        refused: Callable[[str], None],
    ) -> None:
        self._latest = number = self._latest + 1

        def find() -> list[Security]:
            return self.master.search(text, most) if number == self._latest else []

        def deliver(found: list[Security]) -> None:
            if number == self._latest:
                then(found)

        self._worker.run(asker, find, deliver, refused)
