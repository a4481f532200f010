"""The Curves panel: every named curve, the points of the one that is chosen, and the chart of yields."""

from collections.abc import Callable
from operator import attrgetter

from PySide6.QtCore import QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QApplication, QMenu, QSizePolicy, QSplitter, QWidget

from twoway.domain.quotes.dependence import curve_of, curve_under
from twoway.protocol.curves import CurveKind, CurveView, PointView, RemoveCurve, VouchForCurve
from twoway.protocol.updates import Question, Reply, Update
from twoway_ui.blotter.model import QuoteModel
from twoway_ui.charts.panels import CurvePanel
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import ElidedLine, Entries, action, fill_menu, stack
from twoway_ui.curves.columns import CURVE_COLUMNS, POINT_COLUMNS, describe
from twoway_ui.curves.forms import CurveForms, point_key, table_text
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table

_NO_CURVE = "No curves yet. Type or paste a table, load a file, or make bonds in the blotter the points of one."
_NO_POINTS = "The chosen curve's points will show here."
_LIST_DIGITS = 63
_POINTS_DIGITS = 38
_LEAST_CHART_DIGITS = 40
_MOST_CURVES_ABOVE_CHART = 4
_ACROSS, _DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical


class CurvesPanel(CurvePanel):
    """Its actions are on the chosen curve, which is the one under the list's cursor."""

    replied = Signal(object)
    asked = Signal(object)
    file_wanted = Signal(bool, str)
    """Whether the file is to be followed, and the name of a curve that waits for one."""

    def __init__(self, submit: Submit, quotes: QuoteModel) -> None:
        super().__init__(quotes)
        self._submit = submit
        self.model = KeyedModel(CURVE_COLUMNS, attrgetter("name"))
        self.table = Table("curves", "Curves", self.model, _NO_CURVE)
        self.points = Table("curve_points", "Points of the curve", KeyedModel(POINT_COLUMNS, point_key), _NO_POINTS)
        self.detail = ElidedLine()
        self._forms = CurveForms(self, submit, self.model, quotes)
        self._shown: str | None = None
        self._arranged: tuple[bool, int] | None = None
        self._ages = QTimer(self, interval=1000)
        self._ages.timeout.connect(self._show_ages)
        self._lay_out()
        self.entries = self._make_actions()
        self.table.selection_moved.connect(self._show_chosen)
        self.table.opened.connect(self._edit_table)
        self.points.opened.connect(self._edit_point)
        self._show_chosen()

    def _lay_out(self) -> None:
        self._list, self._outer, self._inner = QWidget(), QSplitter(), QSplitter()
        self.detail.setContentsMargins(8, 2, 8, 2)
        stack(self._list, self.table, self.detail).setStretch(0, 1)
        # Setting the dock's widget hides the old one, so the chart is moved out first.
        for splitter, parts in ((self._inner, (self.points, self.content)), (self._outer, (self._list, self._inner))):
            for part in parts:
                splitter.addWidget(part)
            splitter.setChildrenCollapsible(False)
            splitter.setStretchFactor(1, 1)
        # The tables must not make the dock, and with it all its neighbours, any larger.
        self._outer.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setWidget(self._outer)
        self.setTabOrder(self.table, self.points)

    def _make_actions(self) -> Entries:
        shift = action(self, "Shift a curve…", self._shift, "Ctrl+M", short="Shift…")
        new = action(self, "Type or paste a curve…", self._new_table, "Ctrl+Shift+M", short="New…")
        load = action(self, "Load a curve's file…", lambda: self._want_file(False), short="Load…")
        follow = action(self, "Follow a curve's file…", lambda: self._want_file(True))
        table = action(self, "Edit the curve's table…", self._edit_table)
        point = action(self.points, "Edit the point…", self._edit_point, "F2", local=True)
        paste = action(self.table, "Paste a table into the curve…", self._paste, "Ctrl+V", local=True)
        vouch = self._on_chosen("Vouch for the curve…", self._vouch, "Vouch…")
        stale = self._on_chosen("Set the curve's stale time…", self._forms.stale_time)
        remove = self._on_chosen("Remove the curve…", self._remove)
        self.table.addAction(point)
        self.points.addAction(paste)
        self.window_actions = [shift, new]
        """Their keys work wherever the focus is, also while the panel is hidden."""
        # More buttons than these would set a least width for the panel, and squeeze its neighbours.
        more = action(self, "More actions on curves", self._list_actions, short="More ▾")
        self.title_bar.add_tools(shift, new, load, vouch, more)
        entries: Entries = [shift, point, table, paste, None, new, load, follow, None, vouch, stale, remove]
        self.table.context_entries = self.points.context_entries = entries
        return entries

    def _on_chosen(self, text: str, run: Callable[[CurveView], None], short: str = "") -> QAction:
        def on_chosen() -> None:
            if view := self._chosen_or_refuse():
                run(view)

        return action(self, text, on_chosen, short=short)

    def _list_actions(self) -> None:
        menu = fill_menu(QMenu(self), self.entries)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        corner = self.title_bar.floater.geometry().bottomLeft() - QPoint(menu.sizeHint().width(), 0)
        menu.popup(self.title_bar.mapToGlobal(corner))

    @property
    def chosen(self) -> CurveView | None:
        return self.table.current()

    def apply(self, update: Update) -> None:
        super().apply(update)
        if update.curves is None:
            return
        self.model.put(update.curves, tuple(view.name for view in update.curves))
        if self.chosen is None:
            self.table.select_first()
        self._show_chosen()
        troubled = sum(view.trouble is not None for view in update.curves)
        self.show_count(f"▲ {troubled:,}" if troubled else "")

    def show_bond(self, security: str | None) -> None:
        """Going to a row in the blotter also chooses its curve."""
        super().show_bond(security)
        view = self._quotes.view(security or "")
        if view and (place := curve_under(view.row) or curve_of(view.row)) and place.curve != self._shown:
            self.table.go_to(place.curve)

    def focus(self) -> None:
        super().focus()
        if self.model.items:
            self.table.setFocus()

    def came_to_front(self) -> None:
        super().came_to_front()
        self._ages.start()

    def _show_ages(self) -> None:
        if self.in_front:
            self.table.viewport().update()
        else:
            self._ages.stop()

    def _show_chosen(self) -> None:
        view, points = self.chosen, self.points.source
        listed: tuple[PointView, ...] = view.points if view else ()
        points.put(listed, tuple(dict.fromkeys(map(point_key, listed))))
        is_another, self._shown = self._shown != (view and view.name), view.name if view else None
        if is_another or self.points.current() is None:
            self.points.select_first(points.column_named("yield"))
        self.detail.say(*(describe(view) if view else ("", Tone.MUTED)))
        self.show_curves(list(self.model.items.values()), self._shown)
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._arrange()

    def _arrange(self) -> None:
        """The list goes beside the points and the chart or, in a narrow panel, above them."""
        digit = self.fontMetrics().horizontalAdvance("0" * 10) / 10
        is_wide = self.width() >= digit * (_LIST_DIGITS + _POINTS_DIGITS + _LEAST_CHART_DIGITS)
        has_curves = bool(self.model.items)
        listed = has_curves if is_wide else min(len(self.model.items), _MOST_CURVES_ABOVE_CHART)
        if self._arranged == (is_wide, listed):
            return
        self._arranged = is_wide, listed
        self._list.setVisible(has_curves)
        self.points.setVisible(has_curves)
        self._outer.setOrientation(_ACROSS if is_wide else _DOWN)
        # Besides its curves, the list has its headings and the line of detail.
        first = round(
            digit * _LIST_DIGITS if is_wide else self.table.verticalHeader().defaultSectionSize() * (listed + 2.4)
        )
        self._outer.setSizes([first, max((self.width() if is_wide else self.height()) - first, 1)])
        points = round(digit * _POINTS_DIGITS)
        self._inner.setSizes([points, max(self.width() - points - first * is_wide, 1)])

    def _chosen_or_refuse(self) -> CurveView | None:
        if self.chosen is None:
            self._refuse(_NO_CURVE)
        return self.chosen

    def _waiting_name(self) -> str:
        """The chosen curve, or else the first, that rows name and nothing gives."""
        views = [*filter(None, [self.chosen]), *self.model.items.values()]
        return next((view.name for view in views if view.kind is CurveKind.NOT_LOADED), "")

    def _shift(self) -> None:
        if any(view.points for view in self.model.items.values()):
            self._forms.shift(self._shown or "")
        else:
            self._refuse(_NO_CURVE)

    def _new_table(self) -> None:
        self._forms.table(self._waiting_name())

    def _want_file(self, follow: bool) -> None:
        self.file_wanted.emit(follow, self._waiting_name())

    def _paste(self) -> None:
        self._forms.table(self._shown or "", QApplication.clipboard().text(), "pasted")

    def _edit_table(self) -> None:
        if (view := self._chosen_or_refuse()) is None:
            return
        if view.kind is CurveKind.BONDS:
            self._refuse(f"{view.name} is made of bonds. Edit one of its points, or the bonds in the blotter.")
        else:
            table = view.held or view.table
            self._forms.table(view.name, table_text(table) if table else "")

    def _edit_point(self) -> None:
        if (view := self.chosen) and (point := self.points.current()):
            self._forms.point(view.name, point)
        else:
            self._edit_table()

    def _vouch(self, view: CurveView) -> None:
        command = VouchForCurve(view.name)
        if view.held or not view.points:
            # The engine asks about a table that it holds, and says why a curve with no points cannot be vouched for.
            self._submit(command)
            return
        text = (
            f"Is {view.name} right as it stands? Its age starts again, for the {words.count(view.rows, 'row')} over it."
        )
        details = tuple(f"{point.label}: {words.percent(point.percent) or 'no yield'}" for point in view.points)
        self.asked.emit(Question(f"{text} No side goes live.", "Vouch", command, details))

    def _remove(self, view: CurveView) -> None:
        command = RemoveCurve(view.name)
        if view.live or not view.points:
            # The engine's own question counts the live prices.
            self._submit(command)
        else:
            text = f"Remove the curve {view.name}? The {words.count(view.rows, 'row')} over it will have no price."
            self.asked.emit(Question(text, "Remove", command))

    def _refuse(self, text: str) -> None:
        self.replied.emit(Reply(text, refused=True))
