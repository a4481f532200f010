"""The desk's window. It hands each update to its parts and joins them to each other."""

import time
from decimal import Decimal
from pathlib import Path
from typing import cast

from msgspec.structs import replace
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QDialog, QMainWindow, QMenuBar, QWidget

from twoway.domain.terms import Feed, Side, Terms
from twoway.profile import Environment, Profile
from twoway.protocol.commands import Command, Disarm, Focus, Kill, PullAll
from twoway.protocol.envelope import Envelope
from twoway.protocol.updates import Alert, OrderView, Reply, Severity, Summary, Update
from twoway_ui.blotter.panel import BlotterPanel
from twoway_ui.charts.panels import BondChartPanel
from twoway_ui.common.bridge import Submit
from twoway_ui.common.panel import Panel
from twoway_ui.common.preferences import Layout
from twoway_ui.common.theme import apply_theme
from twoway_ui.common.widgets import Strip, stack
from twoway_ui.connections.switchboard import Switchboard
from twoway_ui.curves.panel import CurvesPanel
from twoway_ui.depth.ladder import LadderPanel
from twoway_ui.dialogs.palette import Palette
from twoway_ui.dialogs.question import Confirmation, Questions
from twoway_ui.dv01.panel import Dv01Panel
from twoway_ui.history.bond_history import BondHistoryPanel
from twoway_ui.history.panel import FillsPanel
from twoway_ui.mainwindow.arrangement import Arrangement, Docks, NamedLayout
from twoway_ui.mainwindow.banners import Banners
from twoway_ui.mainwindow.files import Files
from twoway_ui.mainwindow.fill_notice import FillNotice
from twoway_ui.mainwindow.header import HeaderBar
from twoway_ui.mainwindow.keyguard import KeyGuard
from twoway_ui.mainwindow.limits import LimitActions
from twoway_ui.mainwindow.live_link import LiveLinkActions
from twoway_ui.mainwindow.menus import build_menus
from twoway_ui.mainwindow.profit import ProfitLabel
from twoway_ui.mainwindow.resuming import ResumeActions
from twoway_ui.mainwindow.status import StatusLine
from twoway_ui.mainwindow.stop_buttons import StopButtons
from twoway_ui.messages.alerts import AlertsPanel
from twoway_ui.messages.fix_log import FixLogPanel
from twoway_ui.messages.rejections import RejectionsPanel
from twoway_ui.orders.panel import OrdersPanel
from twoway_ui.orders.ticket import Ticket
from twoway_ui.requests.panel import RequestsPanel
from twoway_ui.rules.panel import RulesPanel
from twoway_ui.securities.actions import SecurityActions
from twoway_ui.securities.lookup import MasterLookup
from twoway_ui.tables.view import Table
from twoway_ui.trades.positions import PositionsPanel


class DeskWindow(QMainWindow):
    closed = Signal()
    """The window is hidden; whoever runs the engine must now stop it."""
    layout_changed = Signal()
    """The layout has changed in a way that must outlive a crash."""
    _moved_on = Signal()
    """A command was given, so the status line need no longer say why the last one was refused."""

    def __init__(self, profile: Profile, data_dir: Path, submit: Submit, layout: Layout) -> None:
        # The theme is applied before any widget is made, because an existing widget keeps its first typeface.
        apply_theme(layout.theme, layout.font_size)
        super().__init__()
        self.profile = profile
        self._to_engine = submit
        self.submit: Submit = self._submit
        submit = self.submit
        self.summary = Summary()
        self._last_layout: Layout | None = None
        environment = profile.environment.value
        is_named = environment in profile.name.casefold().split()
        self.setWindowTitle(f"Twoway - {profile.name}" + ("" if is_named else f" - {environment}"))

        feeds = profile.sessions.by_feed()
        self.has_market, self.has_requests = Feed.MD in feeds or Feed.OB in feeds, Feed.RQ in feeds
        self._focused: str | None = None
        self._master = MasterLookup(self, data_dir, profile.pricing.places)
        self.blotter = BlotterPanel(submit, self._master.view, market=self.has_market)
        self.terms = SecurityActions(self, self._master, self.blotter, submit, profile.venue.id_source)
        self.blotter.pickers.saved.update(layout.filters)
        self.blotter.commands.units.saved.update(layout.units)
        quotes, bonds = self.blotter.model, self.blotter.model.bond
        self.ticket = Ticket(submit, quotes.pricer, quotes.view, requests=self.has_requests)
        self.orders = OrdersPanel(submit, bonds)
        self.fills = FillsPanel(bonds, profile, data_dir)
        self.positions = PositionsPanel(bonds, quotes.any_view)
        self.alerts = AlertsPanel(data_dir)
        self.history = BondHistoryPanel(bonds, profile, data_dir)
        self.rejections = RejectionsPanel()
        self.fix_log = FixLogPanel()
        self.tabs: list[Panel] = [self.orders, self.fills, self.positions, self.alerts, self.rejections, self.fix_log]
        self.requests = RequestsPanel(submit)
        self.rules = RulesPanel(submit, data_dir, environment.upper())
        self.ladder = LadderPanel(quotes)
        self.chart, self.curve, self.risk = BondChartPanel(quotes), CurvesPanel(submit, quotes), Dv01Panel(quotes)
        self.docks = self._docks(has_depth=Feed.OB in feeds)
        self.panels = self.docks.all
        keys: dict[Panel, str] = {panel: f"Ctrl+{number}" for number, panel in enumerate(self.tabs, 2)}
        keys |= {self.requests: "Ctrl+8", self.ladder: "Ctrl+9", self.rules: "Ctrl+0"}
        keys |= {self.chart: "Alt+1", self.curve: "Alt+2", self.risk: "Alt+3", self.history: "F10"}
        self.panel_keys = {panel: key for panel, key in keys.items() if panel in self.panels}
        """The panels in the View menu, in order, each with the key that goes to it."""
        self.switchboard = Switchboard(self, profile, lambda: self.summary)
        self.profit = ProfitLabel()
        self.resuming = ResumeActions(self, submit)
        self.live_link = LiveLinkActions(self, submit, data_dir, self.switchboard.worker)
        self.limits = LimitActions(self, submit)
        self.header = HeaderBar(
            profile,
            self.profit,
            self.pull_all,
            self.kill,
            self.alerts.reveal,
            lambda: submit(Disarm()),
        )
        self.banners = Banners(
            submit, self.resuming, self.blotter.send_all, practice=profile.environment is Environment.PRACTICE
        )
        self.fill_notice = FillNotice(bonds, layout.fill_sound)
        self.status = StatusLine(self.requests.notice, self.fill_notice)
        self.questions = Questions(self, submit, environment.upper())
        self.files = Files(self, profile, data_dir, submit, self.blotter.table)
        self.arrangement = Arrangement(self, self.docks, self.blotter.column_sets)

        # The header sits with the menus, where no dock can cover it and no saved layout can hide it.
        top, centre, self.menus = QWidget(), QWidget(), QMenuBar()
        stack(top, self.menus, Strip(self.header))
        # The banners go under the blotter. Above it, one that came or went would shift every row under the pointer.
        stack(centre, self.blotter, self.banners).setStretch(0, 1)
        self.setMenuWidget(top)
        self.setCentralWidget(centre)
        self.setStatusBar(self.status)
        self.setAnimated(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        build_menus(self, self.menus)
        self._connect()
        self.arrangement.restore(layout)
        self.alerts.recall()
        self.blotter.table.setFocus()
        self.stop_buttons = StopButtons(self, (self.header.pull_all, self.header.kill))
        self._guard = KeyGuard(self, self.pull_all, self.kill, self.stop_buttons)
        _application().installEventFilter(self._guard)

    def _docks(self, *, has_depth: bool) -> Docks:
        answering = [self.requests, self.rules] if self.has_requests else []
        charts = [self.chart, self.curve, self.risk]
        layouts = {"Quoting": NamedLayout("Ctrl+Alt+1", 0.3, self.orders)}
        if answering:
            layouts["Requests"] = NamedLayout("Ctrl+Alt+2", 0.5, self.requests, [self.curve, self.chart])
        layouts["End of day"] = NamedLayout("Ctrl+Alt+3", 0.55, self.positions, [self.risk, self.curve], ticket=False)
        under_blotter = [*self.tabs[:3], self.history, *answering, *self.tabs[3:], *charts]
        return Docks(self.ticket, [self.ladder] if has_depth else [], under_blotter, layouts)

    def _submit(self, command: Command | Envelope) -> None:
        """This may be called on any thread: a paste submits from a worker's, and an uncaught error from its own."""
        self._to_engine(command)
        if self.status.shows_refusal and not isinstance(command, Focus):
            self._moved_on.emit()

    def _connect(self) -> None:
        self._moved_on.connect(self.status.expire_refusal_soon)
        for part in (self.blotter.commands, self.blotter.pickers, self.orders, self.requests, self.files):
            part.replied.connect(self.status.reply)
        self.switchboard.replied.connect(self.status.reply)
        self.live_link.replied.connect(self.status.reply)
        self.files.failed.connect(self.warn)
        self.terms.replied.connect(self.status.reply)
        self.terms.failed.connect(self.warn)
        self.requests.terms_wanted.connect(self.terms.open)
        self.rules.replied.connect(self.status.reply)
        self.rules.failed.connect(self.warn)
        self._master.changed.connect(self._follow_master)
        self.blotter.commands.asked.connect(self.questions.ask)
        self.blotter.commands.units.changed.connect(self.layout_changed)
        self.curve.file_wanted.connect(self.files.choose_curve)
        self.curve.replied.connect(self.status.reply)
        self.curve.asked.connect(self.questions.ask)
        self.orders.amending.connect(self._amend)
        self.blotter.table.selection_moved.connect(self._follow_cursor)
        self.ladder.picked.connect(self._fill_ticket)
        self.risk.hedge_chosen.connect(self.ticket.open_new)
        self.risk.replied.connect(self.status.reply)
        self.blotter.filter.textChanged.connect(self.risk.blotter_filter.setText)
        for panel in (self.curve, self.fills, self.positions):
            panel.picked.connect(self.blotter.show_bond)
        self.ticket.wanted.connect(self.open_ticket)
        self.ticket.finished.connect(self._leave_ticket)
        self.alerts.unread_alarms.connect(self.header.show_alarms)

    def apply(self, update: Update) -> None:
        if self._last_layout is not None:
            return
        if update.summary.timer_pulls > self.summary.timer_pulls:
            # As after F12, no question is left open for an Enter to put quotes back into the number.
            self.questions.dismiss()
        self.summary = update.summary
        self.resuming.apply(update.summary)
        self.live_link.apply(update.summary)
        self.limits.apply(update)
        if update.limits:
            self.header.show_limits(update.limits)
        self.header.apply(update.summary)
        self.banners.apply(update.summary)
        self.blotter.apply(update)
        self._master.take_ratios(update.summary.index_ratios)
        for panel in self.panels:
            panel.apply(update)
        self.profit.apply(update.summary.profit)
        self.files.apply(update)
        self.status.apply(update)
        self.fill_notice.apply(update)
        self.arrangement.folding.check()
        for question in update.questions:
            self.questions.ask(question)

    def pull_all(self) -> None:
        self._stop(PullAll())

    def kill(self) -> None:
        self._stop(Kill())

    def _stop(self, command: Command) -> None:
        self.submit(command)
        self.drop_unconfirmed()

    def drop_unconfirmed(self) -> None:
        """Leave no question or half-typed price for a stray Enter to confirm."""
        self.questions.dismiss()
        for question in (*self.findChildren(Confirmation), *self.findChildren(Palette)):
            question.reject()
        self.blotter.table.editor.abandon()
        self.requests.drop_typing()
        while (popup := QApplication.activePopupWidget()) and popup.close():
            pass

    def warn(self, text: str, severity: Severity = Severity.WARNING) -> None:
        """Show an alert that comes from the window itself and not from the engine."""
        alert = Alert(time.time(), severity, text)
        self.alerts.add([alert])
        self.status.alert(alert)

    def open_ticket(self, side: Side, *, request: bool = False) -> None:
        if view := self.blotter.table.current():
            self.ticket.open_new(view, side, request=request)
        else:
            self.status.reply(Reply("Select a bond in the blotter first.", refused=True))

    def _follow_master(self) -> None:
        """The engine publishes no row for a bond that is off the blotter, so its position is valued afresh here."""
        on_blotter, held = self.blotter.model.items, self.positions.model.items
        update = Update(self.summary, positions=tuple(held[each] for each in held if each not in on_blotter))
        for part in (self.positions, self.risk):
            part.apply(update)
        for table in self.findChildren(Table):
            table.viewport().update()

    def _fill_ticket(self, security: str, side: Side, price: Decimal, size: int) -> None:
        if view := self.blotter.model.view(security):
            self.ticket.open_new(view, side, Terms(price, size))

    def _follow_cursor(self) -> None:
        view = self.blotter.table.current()
        if (security := view.row.id if view else None) != self._focused:
            self._focused = security
            for panel in (self.ladder, self.chart, self.curve, self.history):
                panel.show_bond(security)
            self.submit(Focus(security))

    def _amend(self, view: OrderView) -> None:
        self.ticket.open_amend(view, self.blotter.model.bond(view.order.security))

    def _leave_ticket(self, amended: bool) -> None:
        (self.orders if amended else self.blotter).focus()

    def saved_layout(self) -> Layout:
        filters, sound = dict(self.blotter.pickers.saved), self.fill_notice.sound.isChecked()
        units = dict(self.blotter.commands.units.saved)
        return self._last_layout or replace(self.arrangement.saved(), filters=filters, fill_sound=sound, units=units)

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            QTimer.singleShot(0, self, self.arrangement.lift_floating)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._last_layout is not None:
            return
        self._last_layout = self.saved_layout()
        _application().removeEventFilter(self._guard)
        self.questions.dismiss()
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        for panel in self.panels:
            if panel.isFloating():
                panel.hide()
        self.stop_buttons.copies.hide()
        self.hide()
        self.closed.emit()


def _application() -> QApplication:
    return cast(QApplication, QApplication.instance())
