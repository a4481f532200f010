"""The depth ladder: the current bond's resting orders, offers above bids. Clicking one opens the ticket on it."""

import time
from decimal import Decimal
from string import digits

from PySide6.QtCore import QEvent, QRect, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QFont, QFontMetrics, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from twoway.domain.bonds.bond import Bond
from twoway.domain.market.best_prices import Ladder, Resting
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.terms import Feed, Side
from twoway.protocol.updates import LinkView, Update
from twoway_ui.blotter.model import QuoteModel
from twoway_ui.common import words
from twoway_ui.common.panel import Panel
from twoway_ui.common.theme import Tone, current_colours
from twoway_ui.common.widgets import ElidedLine, stack

SETTLE_SECONDS = 0.3
"""A person takes about this long to react, so a click on a newer price was aimed at the price before it."""
_REDRAW_MS = 200
_NOTE_MS = 2500
_PADDING = 6
_LEFT = (Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter).value
_RIGHT = (Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter).value
_CENTRE = Qt.AlignmentFlag.AlignCenter.value


def _side(rung: int) -> Side:
    return Side.BUY if rung > 0 else Side.SELL


def _flags(order: Resting) -> str:
    flags = ("Ours", order.ours), ("House", order.sister), ("AON", order.aon)
    return " ".join(word for word, holds in flags if holds)


def _gap(points: Decimal, bond: Bond) -> str:
    return words.price(points, bond) if points > 0 else "locked" if not points else "crossed"


class Rungs(QWidget):
    """Rung 0 is the spread, which keeps its place. Bids count down the screen from 1, and offers up from -1."""

    chosen = Signal(object, object)
    """The side on which an order rests, and the order."""

    def __init__(self) -> None:
        super().__init__()
        self.orders: dict[int, Resting] = {}
        self.hint = ""
        self.note = ""
        self.current = False
        self._pricer: Pricer | None = None
        self._moved_at: dict[int, float] = {}
        self._scrolled = 0
        self._wheel = 0
        self._cursor: int | None = None
        self._hovered: int | None = None
        self._note_ends = QTimer(self, singleShot=True, interval=_NOTE_MS)
        self._note_ends.timeout.connect(lambda: self._say(""))
        self.setAccessibleName("Depth ladder")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)

    def show_hint(self, hint: str) -> None:
        if hint != self.hint:
            self.hint, self.orders, self._cursor, self._scrolled = hint, {}, None, 0
            self.setAccessibleDescription(hint)
            self.update()

    def show_ladder(self, ladder: Ladder, pricer: Pricer, current: bool) -> None:
        orders = {-rung: order for rung, order in enumerate(ladder.offers, 1)} | dict(enumerate(ladder.bids, 1))
        if (orders, pricer, current) == (self.orders, self._pricer, self.current):
            return
        now = time.monotonic()
        for rung, was in self.orders.items():
            if rung not in orders or orders[rung].price != was.price:
                self._moved_at[rung] = now
        self._cursor = self._follow(orders)
        self.hint, self.orders, self._pricer, self.current = "", orders, pricer, current
        self._scroll(0)
        self._describe()

    def _follow(self, orders: dict[int, Resting]) -> int | None:
        """The cursor's rung in the new book. The cursor follows its order, and disappears if the order does."""
        if (cursor := self._cursor) is None:
            return None
        was = self.orders[cursor]
        alike = [
            rung
            for rung, order in orders.items()
            if (_side(rung), order.price, order.ours, order.aon) == (_side(cursor), was.price, was.ours, was.aon)
        ]
        return min(alike, key=lambda rung: (orders[rung] != was, abs(rung - cursor)), default=None)

    def cells(self, rung: int) -> tuple[str, str, str, str]:
        """The text of a rung's flags, size, price and yield."""
        order, pricer = self.orders[rung], self._pricer
        assert pricer is not None
        # Our own yield is preferred to the venue's, so that it agrees with the blotter's and the ticket's.
        percent = pricer.yield_at(order.price)
        rate = words.percent(order.percent if percent is None else percent)
        return _flags(order), words.size(order.size), words.price(order.price, pricer.bond), rate

    def spread(self) -> str:
        bid, offer, pricer = self.orders.get(1), self.orders.get(-1), self._pricer
        if bid is None or offer is None or pricer is None:
            return "No offers" if bid else "No bids"
        high, low = pricer.yield_at(bid.price), pricer.yield_at(offer.price)
        basis = "" if high is None or low is None or high <= low else f" · {(high - low) * 100:.1f} bp"
        return f"Spread {_gap(offer.price - bid.price, pricer.bond)}{basis}"

    def place(self, rung: int) -> QRect:
        height = self._row_height()
        return QRect(0, self.height() // 2 + (rung - self._scrolled) * height, self.width(), height)

    def _row_height(self) -> int:
        return round(self.fontInfo().pixelSize() * 1.5)

    def _reach(self) -> int:
        """How many whole rungs fit on each side of the middle one."""
        return max(self.height() // 2 // self._row_height() - 1, 0)

    def _rung_at(self, y: float) -> int | None:
        rung = int((y - self.place(0).top()) // self._row_height())
        return rung if rung in self.orders and abs(rung - self._scrolled) <= self._reach() else None

    def _scroll(self, by: int) -> None:
        reach, rungs = self._reach(), (0, *self.orders)
        self._scrolled = max(min(min(rungs) + reach, 0), min(self._scrolled + by, max(max(rungs) - reach, 0)))
        self.update()

    def _say(self, note: str) -> None:
        self.note = note
        if note:
            self._note_ends.start()
        self._describe()
        self.update()

    def _describe(self) -> None:
        text = self.spread()
        if self._cursor is not None:
            flags, size, price, rate = self.cells(self._cursor)
            text = f"{_side(self._cursor).quote_name} {size} at {price}, yield {rate or 'unknown'} {flags}".strip()
        self.setAccessibleDescription(self.hint or self.note or text)

    def _choose(self, rung: int) -> None:
        self._cursor = rung
        if self.orders[rung].ours:
            self._say("That order is our own.")
        else:
            self._say("")
            self.chosen.emit(_side(rung), self.orders[rung])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        rung = self._rung_at(event.position().y())
        if rung is None or not self.current or event.button() is not Qt.MouseButton.LeftButton:
            return
        if time.monotonic() - self._moved_at.get(rung, -SETTLE_SECONDS) < SETTLE_SECONDS:
            self._say("That price just moved. Click again.")
        else:
            self._choose(rung)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Do nothing. The first click has already picked an order, and the rung may now hold another price."""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if (rung := self._rung_at(event.position().y())) != self._hovered:
            self._hovered = rung
            self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._hovered = None
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._wheel += event.angleDelta().y()
        notches = int(self._wheel / 120)
        self._wheel -= notches * 120
        self._hovered = None
        self._scroll(-notches)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, keys = event.key(), Qt.Key
        if event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier:
            event.ignore()
        elif key in (keys.Key_Up, keys.Key_Down):
            self._step(1 if key == keys.Key_Down else -1)
        elif key in (keys.Key_Return, keys.Key_Enter):
            if self._cursor is None:
                self._say("Choose an order with Up or Down.")
            elif self.current and not event.isAutoRepeat():
                self._choose(self._cursor)
        else:
            event.ignore()

    def _step(self, by: int) -> None:
        if (rung := (self._cursor or 0) + by or by) in self.orders:
            self._cursor, reach = rung, self._reach()
            self._scrolled = max(rung - reach, min(self._scrolled, rung + reach))
            self._say("")

    def sizeHint(self) -> QSize:
        return QSize(240, self._row_height() * 12)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self._row_height() * 4)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = {name: QColor(value) for name, value in current_colours().items()}
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colours["base"])
            painter.setPen(colours["muted"])
            if not self.orders:
                painter.drawText(self.rect().adjusted(12, 0, -12, 0), _CENTRE | Qt.TextFlag.TextWordWrap, self.hint)
                return
            reach = self._reach()
            first, last = self._scrolled - reach, self._scrolled + reach
            cells = {rung: self.cells(rung) for rung in range(first, last + 1) if rung in self.orders}
            fraction = max((self._fraction_width(rung, each[2]) for rung, each in cells.items()), default=0)
            edges = self._edges(cells, fraction)
            largest = max((self.orders[rung].size for rung in cells), default=1) or 1
            for rung in cells:
                self._paint_order(painter, colours, rung, cells[rung], edges, fraction, largest)

            heading = QRect(0, 0, self.width(), self._row_height())
            painter.fillRect(heading, colours["window"])
            painter.setPen(colours["muted"])
            for title, edge in zip(("Size", "Price", "Yield"), edges, strict=True):
                painter.drawText(QRect(0, 0, edge, heading.height()), _RIGHT, title)
            hidden = sum(rung < first for rung in self.orders), sum(rung > last for rung in self.orders)
            more = " ".join(f"{arrow}{count}" for arrow, count in zip("↑↓", hidden, strict=True) if count)
            painter.drawText(heading.adjusted(_PADDING, 0, 0, 0), _LEFT, more)

            # A note is shown in the spread's rung or, if that is scrolled out of sight, in the heading.
            if (middle := self.place(0) if first <= 0 <= last else heading) is not heading or self.note:
                painter.fillRect(middle, colours["window"])
                painter.setPen(colours["warning" if self.note else "muted" if self.current else "faint"])
                painter.drawText(middle, _CENTRE, self.note or self.spread())

    def _price_font(self, rung: int) -> QFont:
        font = self.font()
        font.setBold(self.orders[rung].ours or abs(rung) == 1)
        return font

    def _fraction_width(self, rung: int, price: str) -> int:
        """The width of a price from its point, or from the dash of its 32nds."""
        return QFontMetrics(self._price_font(rung)).horizontalAdvance(price.lstrip(digits))

    def _edges(self, cells: dict[int, tuple[str, str, str, str]], fraction: int) -> tuple[int, int, int]:
        """The right edges of the size, price and yield. `fraction` is the widest of the prices' fractions.

        A long price takes room from the flags, so it loses no digit.
        """
        width = self.fontMetrics().horizontalAdvance
        rate = self.width() - _PADDING
        price = rate - max(width("00.000") + _PADDING, self.width() // 5)
        return price - max(width("0000") + fraction + _PADDING, self.width() * 2 // 7), price, rate

    def _paint_order(
        self,
        painter: QPainter,
        colours: dict[str, QColor],
        rung: int,
        cells: tuple[str, str, str, str],
        edges: tuple[int, int, int],
        fraction: int,
        largest: int,
    ) -> None:
        order, place = self.orders[rung], self.place(rung)
        side, plain, muted = (
            colours[name if self.current else "faint"] for name in (_side(rung).quote_name, "text", "muted")
        )
        if self.current and rung == self._hovered and not order.ours:
            painter.fillRect(place, colours["selection"])
        bar, length = QColor(side), max(2, (edges[0] + 3) * order.size // largest)
        bar.setAlpha(52)
        painter.fillRect(edges[0] + 3 - length, place.top() + 1, length, place.height() - 2, bar)
        if order.ours:
            painter.fillRect(0, place.top() + 1, 3, place.height() - 2, colours["good"] if self.current else side)
        painter.setPen(colours["good"] if order.ours and self.current else muted)
        room = edges[0] - _PADDING - self.fontMetrics().horizontalAdvance(cells[1])
        flags = self.fontMetrics().elidedText(
            cells[0] or _side(rung).quote_name.title(), Qt.TextElideMode.ElideRight, room
        )
        painter.drawText(place.adjusted(_PADDING, 0, 0, 0), _LEFT, flags)
        # The prices line up on the point, so a short one ends before its column does.
        ends = edges[0], edges[1] - fraction + self._fraction_width(rung, cells[2]), edges[2]
        fonts = self.font(), self._price_font(rung), self.font()
        for text, edge, font, colour in zip(cells[1:], ends, fonts, (plain, side, muted), strict=True):
            painter.setFont(font)
            painter.setPen(colour)
            painter.drawText(QRect(0, place.top(), edge, place.height()), _RIGHT, text)
        if rung == self._cursor and self.hasFocus():
            painter.setPen(colours["accent"])
            painter.drawRect(place.adjusted(0, 0, -1, -1))


class LadderPanel(Panel):
    picked = Signal(str, object, object, int)
    """The security, side, price and size of the order that would trade with the one picked."""

    def __init__(self, quotes: QuoteModel) -> None:
        rungs, content = Rungs(), QWidget()
        super().__init__("depth", "Depth", content, rungs)
        self.rungs, self.caption = rungs, ElidedLine()
        self.caption.setContentsMargins(_PADDING, 0, _PADDING, 1)
        self._quotes = quotes
        self._security: str | None = None
        self._ladder: Ladder | None = None
        self._link: LinkView | None = LinkView(Feed.OB)
        """OB's state, or None if the profile has no such session."""
        self._stale = False
        self._redraw_pause = QTimer(self, singleShot=True, interval=_REDRAW_MS)
        self._redraw_pause.timeout.connect(self._catch_up)
        rungs.chosen.connect(self._pick)
        stack(content, self.caption, rungs).setStretch(1, 1)
        self._draw()

    def show_bond(self, security: str | None) -> None:
        if security != self._security:
            self._security, self._ladder = security, None
            self.came_to_front()

    def apply(self, update: Update) -> None:
        before, link = self._link, next((link for link in update.summary.links if link.feed is Feed.OB), None)
        self._link, switched = link, _trouble(link) != _trouble(before)
        if link and link.up and not (before and before.up):
            # The book from the previous connection must not be shown as current.
            self._ladder = None
        if update.ladder is not None and update.ladder.security == self._security:
            self._ladder, self._stale = update.ladder, True
        if switched or (self._stale and not (self._redraw_pause.isActive() and self.rungs.orders)):
            self.came_to_front()

    def came_to_front(self) -> None:
        if self.in_front:
            self._draw()
            self._redraw_pause.start()

    def _catch_up(self) -> None:
        if self._stale:
            self.came_to_front()

    def _draw(self) -> None:
        self._stale = False
        security, ladder = self._security, self._ladder
        name = self._quotes.bond(security).name if security else ""
        trouble = _trouble(self._link)
        if trouble and ladder is not None:
            self.caption.say(f"▲ {trouble} · {name}", Tone.WARNING)
        else:
            self.caption.say(name)
        if self._link is None:
            self.rungs.show_hint("Depth comes from the order book feed. Add OB under File > Connections.")
        elif security is None:
            self.rungs.show_hint("Select a bond in the blotter to see its depth.")
        elif ladder is not None and (ladder.bids or ladder.offers):
            self.rungs.show_ladder(ladder, self._quotes.pricer(security), self._link.up and not self._link.late)
        elif not self._link.up:
            self.rungs.show_hint("OB is down. Depth appears when it logs on.")
        elif trouble:
            self.rungs.show_hint(f"{trouble}, so this bond's depth is unknown.")
        else:
            self.rungs.show_hint("No orders rest in this bond. Send a quote to be the first.")

    def _pick(self, resting_side: Side, order: Resting) -> None:
        self.picked.emit(self._security, resting_side.other, order.price, order.size)


def _trouble(link: LinkView | None) -> str | None:
    """Why the ladder may not be the venue's book as it stands. It is None if the profile has no OB."""
    if link is None:
        return None
    if not link.up:
        return "OB is down"
    return "OB is late" if link.late else "" if link.snapshot is None else "OB is still loading"
