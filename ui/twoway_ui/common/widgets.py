"""Small controls that every panel uses. None of them lets outside text be read as HTML."""

import html
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QAction, QFontMetrics, QKeySequence, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QLabel,
    QLineEdit,
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolBar,
    QToolButton,
    QWidget,
)

from twoway_ui.common.theme import Tone
from twoway_ui.common.words import split_terms

Value = TypeVar("Value")
ENTER_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
Entries = list[QAction | None]
"""The contents of a menu or toolbar; None is a separator."""


def plain_tip(text: str) -> str:
    """Qt has no plain-text mode for tooltips, so the text is escaped as HTML."""
    return f'<p style="white-space: pre-wrap">{html.escape(text)}</p>' if text else ""


def menu_text(text: str) -> str:
    """Escape outside text for a menu item, where an ampersand marks a mnemonic and a tab begins the shortcut."""
    return " ".join(text.split())[:80].replace("&", "&&")


def elided(text: str, metrics: QFontMetrics, room: int) -> str:
    """The text cut to fit. A bond's name keeps its coupon and maturity, which are what tell an issuer's bonds apart."""
    start, terms = split_terms(text)
    if (left := room - metrics.horizontalAdvance(terms)) < metrics.horizontalAdvance("MM…"):
        start, terms, left = text, "", room
    return metrics.elidedText(start, Qt.TextElideMode.ElideRight, left) + terms


def set_tone(widget: QWidget, tone: Tone) -> None:
    if widget.property("tone") != tone.value:
        widget.setProperty("tone", tone.value)
        for part in (widget, *widget.findChildren(QLabel)):
            part.style().unpolish(part)
            part.style().polish(part)
        widget.update()


class Label(QLabel):
    def __init__(self, text: str = "", tone: Tone = Tone.PLAIN, *, wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        self._said: tuple[str, Tone, str] | None = None
        self.say(text, tone)

    def say(self, text: str, tone: Tone = Tone.PLAIN, tip: str = "") -> None:
        """Cheap when nothing has changed, so it may be called on every update."""
        if (text, tone, tip) != self._said:
            self._said = text, tone, tip
            set_tone(self, tone)
            self.setText(text)
            self.setToolTip(plain_tip(tip))


class Strip(QWidget):
    """Holds a row of labels that change often. Without it, each new text would lay out the whole window again."""

    def __init__(self, content: QWidget) -> None:
        super().__init__()
        self._content, self._height = content, 0
        content.setParent(self)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(0, self._content.sizeHint().height())

    def event(self, event: QEvent) -> bool:
        kind = event.type()
        if kind is QEvent.Type.Resize:
            self._content.resize(self.size())
        elif kind is QEvent.Type.LayoutRequest and (height := self.sizeHint().height()) != self._height:
            self._height = height
            self.updateGeometry()
        return super().event(event)


class ElidedLine(Label):
    """One line that takes the room left over and is cut short to fit, so that long text never widens the window."""

    def __init__(self, text: str = "", tone: Tone = Tone.PLAIN) -> None:
        super().__init__(text, tone)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def say(self, text: str, tone: Tone = Tone.PLAIN, tip: str = "") -> None:
        super().say(" ".join(text.splitlines()), tone, tip or text)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        text = elided(self.text(), self.fontMetrics(), area.width())
        with QPainter(self) as painter:
            painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, text)


def text_field(name: str, placeholder: str = "") -> QLineEdit:
    """Numbers are typed as text and parsed by the domain: spin boxes misread them in some locales."""
    field = QLineEdit()
    field.setAccessibleName(name)
    field.setPlaceholderText(placeholder)
    field.setMaxLength(200)
    return field


def choice(name: str, *options: str) -> QComboBox:
    """A drop-down list whose labels are themselves the values, such as names. Otherwise use `Choice`."""
    box = QComboBox()
    box.setAccessibleName(name)
    box.addItems(options)
    return box


class Choice(QComboBox, Generic[Value]):
    """A drop-down list in which each label stands for a value, so that no code depends on a label's wording."""

    def __init__(self, name: str, options: Mapping[str, Value], *, wheel: bool = True) -> None:
        """Without `wheel`, scrolling past the list cannot change it by accident."""
        super().__init__()
        self._values, self._wheel = list(options.values()), wheel
        self.setAccessibleName(name)
        self.addItems(list(options))

    def chosen(self) -> Value:
        return self._values[self.currentIndex()]

    def choose(self, value: Value) -> None:
        self.setCurrentIndex(self._values.index(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self._wheel:
            super().wheelEvent(event)
        else:
            event.ignore()


def button(text: str, run: Callable[[], object], name: str = "", *, on_press: bool = False) -> QPushButton:
    """With `on_press` it acts at once, so that nothing that happens before the release can lose the click."""
    made = QPushButton(text)
    made.setAccessibleName(name or text)
    (made.pressed if on_press else made.clicked).connect(lambda: run())
    return made


def tool_button(text: str, name: str, run: Callable[[], object]) -> QToolButton:
    """A button that never takes the focus. `name` is its accessible name and its tooltip."""
    made = QToolButton()
    made.setText(text)
    made.setAccessibleName(name)
    made.setToolTip(name)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.clicked.connect(lambda: run())
    return made


def action(
    owner: QWidget, text: str, run: Callable[[], object], *keys: str, local: bool = False, short: str = ""
) -> QAction:
    """With `local`, its keys work only while `owner` itself has the focus. `short` is for a toolbar."""
    made = QAction(text, owner)
    # A menu shows only the first shortcut. Enter is put before Return, because the manual calls both keys Enter.
    made.setShortcuts([QKeySequence(key) for key in sorted(keys, key=lambda key: "Return" in key)])
    # Every price is firm, so a key that is held down must act only once.
    made.setAutoRepeat(False)
    if local:
        made.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
    if short:
        made.setIconText(short)
    made.setToolTip(f"{text} ({key_name(made)})" if keys else text)
    made.triggered.connect(lambda: run())
    owner.addAction(made)
    return made


def harmless(entry: QAction) -> QAction:
    """Mark an action that adds no risk if it is chosen by a slip, so that the palette runs it at the first Enter."""
    entry.setProperty("harmless", True)
    return entry


def is_harmless(entry: QAction) -> bool:
    """So too is one whose label ends in an ellipsis, since it only opens a form or asks."""
    return bool(entry.property("harmless")) or entry.text().endswith("…")


def key_name(of: QAction) -> str:
    return of.shortcut().toString(QKeySequence.SequenceFormat.NativeText)


def fill_menu(menu: QMenu, entries: Entries) -> QMenu:
    for entry in entries:
        if entry is None:
            menu.addSeparator()
        else:
            menu.addAction(entry)
    return menu


def add_tools(toolbar: QToolBar, entries: Entries) -> None:
    """The buttons never take the focus, which stays with the table that they act on."""
    for entry in entries:
        if entry is None:
            toolbar.addSeparator()
        else:
            toolbar.addAction(entry)
            tool = toolbar.widgetForAction(entry)
            tool.setAccessibleName(entry.text())
            tool.setFocusPolicy(Qt.FocusPolicy.NoFocus)


def stack(owner: QWidget, *parts: QWidget) -> QBoxLayout:
    """Lay `parts` out from top to bottom with no gaps."""
    layout = QBoxLayout(QBoxLayout.Direction.TopToBottom, owner)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for part in parts:
        layout.addWidget(part)
    return layout
