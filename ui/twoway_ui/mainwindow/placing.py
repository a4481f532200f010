"""Moves a window onto the screen, or away from an area that it must not cover."""

from PySide6.QtCore import QMargins, QPoint, QRect
from PySide6.QtWidgets import QWidget

_GAP = QMargins(4, 4, 4, 4)


def move_off(window: QWidget, area: QRect) -> None:
    """Move `window` off `area` by the shortest way that keeps it on its screen. If it fits nowhere, shrink it."""
    if window.isMaximized() or window.isFullScreen():
        window.showNormal()
    frame, screen, area = window.frameGeometry(), window.screen().availableGeometry(), area.marginsAdded(_GAP)
    below = QRect(QPoint(screen.left(), area.bottom() + 1), screen.bottomRight())
    above = QRect(screen.topLeft(), QPoint(screen.right(), area.top() - 1))
    left = QRect(screen.topLeft(), QPoint(area.left() - 1, screen.bottom()))
    right = QRect(QPoint(area.right() + 1, screen.top()), screen.bottomRight())
    places = [_within(frame, room) for room in (below, above, left, right) if room.isValid()]

    def cost(place: QRect) -> tuple[int, int]:
        return -place.width() * place.height(), (place.topLeft() - frame.topLeft()).manhattanLength()

    # A window that cannot shrink to fit anywhere goes below, and hangs off the screen.
    least = window.minimumSize() + (frame.size() - window.size())
    usable = [place for place in places if place.size().expandedTo(least) == place.size()]
    _put(window, min(usable, key=cost, default=QRect(QPoint(frame.left(), below.top()), frame.size())))


def is_on_screen(window: QWidget) -> bool:
    """Whether all of the window is visible, on one screen or across several."""
    return window.screen().virtualGeometry().contains(window.geometry())


def bring_on_screen(window: QWidget) -> None:
    _put(window, _within(window.frameGeometry(), window.screen().availableGeometry()))


def _within(frame: QRect, room: QRect) -> QRect:
    """The nearest place for `frame` inside `room`, cut down if it is too large."""
    size = frame.size().boundedTo(room.size())
    x = min(max(frame.left(), room.left()), room.right() + 1 - size.width())
    y = min(max(frame.top(), room.top()), room.bottom() + 1 - size.height())
    return QRect(QPoint(x, y), size)


def _put(window: QWidget, frame: QRect) -> None:
    window.resize(frame.size() - (window.frameSize() - window.size()))
    window.move(frame.topLeft())
