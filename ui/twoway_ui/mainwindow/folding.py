"""Gives the height of an empty panel to the blotter."""

from collections.abc import Sequence

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtWidgets import QMainWindow

from twoway_ui.common.panel import Panel


class Folding(QObject):
    """The panels under the blotter shrink while all that are in front are empty, and grow again when one is not.

    It acts only at such a change, so a height that the trader drags to stays until the next.
    """

    def __init__(self, window: QMainWindow, panels: Sequence[Panel]) -> None:
        super().__init__(window)
        self._window, self._panels = window, panels
        self._is_folded: bool | None = None
        self.open_share = 0.0
        """The panels' share of the window's height when they are not empty."""
        self._due = QTimer(self, singleShot=True)
        self._due.timeout.connect(self.check)
        for panel in panels:
            panel.visibilityChanged.connect(self._check_soon)

    def start(self, open_share: float, *, keep: bool) -> None:
        """With `keep`, the height that the panels now have is their open one."""
        self.open_share, self._is_folded = open_share, False if keep else None
        self._check_soon()

    def _check_soon(self) -> None:
        """When a tab is chosen, the old panel goes before the new one comes."""
        self._due.start(0)

    def _in_front(self) -> list[Panel]:
        bottom, area = Qt.DockWidgetArea.BottomDockWidgetArea, self._window.dockWidgetArea
        return [each for each in self._panels if each.in_front and not each.isFloating() and area(each) is bottom]

    def note_height(self) -> None:
        if self._is_folded is False and (front := self._in_front()):
            # A dock's own height leaves out its tabs, and the height that it is given does not.
            self.open_share = (self._window.statusBar().y() - front[0].y()) / self._window.height()

    def check(self) -> None:
        front = self._in_front()
        if not front or (is_empty := all(panel.is_empty for panel in front)) is self._is_folded:
            return
        self.note_height()
        self._is_folded = is_empty
        height = front[0].minimumSizeHint().height() if is_empty else round(self.open_share * self._window.height())
        self._window.resizeDocks([front[0]], [height], Qt.Orientation.Vertical)
