"""The menu bar. Every key has an item here, which is also where F1 finds it."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Protocol

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QMenu, QMenuBar, QWidget

from twoway.domain.bonds.bond import Bond
from twoway.domain.terms import Side
from twoway.profile import Environment, Profile
from twoway.protocol.commands import Reconnect, Unlock
from twoway.protocol.updates import Reply
from twoway_ui.blotter.panel import BlotterPanel
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.panel import Panel
from twoway_ui.common.preferences import Layout
from twoway_ui.common.widgets import Entries, action, button, fill_menu, harmless
from twoway_ui.connections.switchboard import Switchboard
from twoway_ui.curves.panel import CurvesPanel
from twoway_ui.dialogs.keys import show_keys
from twoway_ui.dialogs.palette import BondSearch, Palette
from twoway_ui.dialogs.set_sequence import set_sequence_form
from twoway_ui.dv01.panel import Dv01Panel
from twoway_ui.history.bond_history import BondHistoryPanel
from twoway_ui.history.panel import FillsPanel
from twoway_ui.mainwindow.arrangement import Arrangement, Docks
from twoway_ui.mainwindow.files import Files
from twoway_ui.mainwindow.fill_notice import FillNotice
from twoway_ui.mainwindow.limits import LimitActions
from twoway_ui.mainwindow.live_link import LiveLinkActions
from twoway_ui.mainwindow.resuming import ResumeActions
from twoway_ui.mainwindow.status import StatusLine
from twoway_ui.orders.panel import OrdersPanel
from twoway_ui.orders.ticket import Ticket
from twoway_ui.requests.panel import RequestsPanel
from twoway_ui.rules.panel import RulesPanel
from twoway_ui.securities.actions import SecurityActions
from twoway_ui.tables.view import Table
from twoway_ui.trades.book_trade import book_trade_form
from twoway_ui.trades.hand_trades import hand_trade_actions


class MenuOwner(Protocol):
    """What the menus need of the window."""

    profile: Profile
    submit: Submit
    has_market: bool
    has_requests: bool
    blotter: BlotterPanel
    curve: CurvesPanel
    risk: Dv01Panel
    ticket: Ticket
    orders: OrdersPanel
    fills: FillsPanel
    history: BondHistoryPanel
    docks: Docks
    requests: RequestsPanel
    rules: RulesPanel
    panel_keys: dict[Panel, str]
    files: Files
    terms: SecurityActions
    switchboard: Switchboard
    arrangement: Arrangement
    status: StatusLine
    fill_notice: FillNotice
    resuming: ResumeActions
    live_link: LiveLinkActions
    limits: LimitActions

    def open_ticket(self, side: Side, *, request: bool = False) -> None: ...
    def pull_all(self) -> None: ...
    def kill(self) -> None: ...
    def saved_layout(self) -> Layout: ...


def build_menus(owner: MenuOwner, bar: QMenuBar) -> None:
    """`bar` must be in the window already. The blotter's toolbar and context menu get some of the same actions."""
    window = bar.window()
    add = partial(action, window)
    blotter, table, files = owner.blotter, owner.blotter.table, owner.files
    tickets: Entries = [
        harmless(add("Buy ticket", lambda: owner.open_ticket(Side.BUY), "F5")),
        harmless(add("Sell ticket", lambda: owner.open_ticket(Side.SELL), "F6")),
    ]
    blotter.add_tools([None, files.open_action])
    on_rows, requests = blotter.commands, owner.requests
    # Laid out flat, these would be taller than a laptop's screen.
    nested = {"Market": on_rows.on_market if owner.has_market else [], "Levels": on_rows.on_levels}
    submenus = [fill_menu(QMenu(title, window), entries).menuAction() for title, entries in nested.items() if entries]
    table.context_entries = [*on_rows.on_selection, owner.terms.edit, None, *submenus, None, *tickets]
    if owner.has_requests:
        tickets += [
            harmless(add("Request to buy", lambda: owner.open_ticket(Side.BUY, request=True), "Shift+F5")),
            harmless(add("Request to sell", lambda: owner.open_ticket(Side.SELL, request=True), "Shift+F6")),
        ]
        table.context_entries.append(on_rows.rfo)
    # On the window, so that Ctrl+R works, or says why it cannot, wherever the panel is.
    window.addAction(requests.arm)
    window.addActions(owner.curve.window_actions)
    answering: Entries = [None, *requests.on_selection, None, requests.margin, None, *owner.rules.entries]

    connections: Entries = [add("Connections…", owner.switchboard.show_profiles, "Ctrl+K")]
    if owner.profile.environment is Environment.PRACTICE:
        connect = add("Connect to the venue…", owner.switchboard.connect_to_venue)
        connections.insert(0, connect)
        offer = button(connect.text(), connect.trigger)
        offer.setObjectName("connect")
        offer.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        offer.setParent(bar)
        bar.setCornerWidget(offer)

    menus: list[QMenu] = []
    contents: dict[str, Entries] = {
        "&File": [
            *connections,
            None,
            *files.file_entries,
            None,
            owner.terms.import_file,
            None,
            add("Pull everything and quit", window.close, "Ctrl+Q"),
        ],
        "&Edit": [
            blotter.commands.undo,
            None,
            *files.edit_entries,
            None,
            table.select_first_action,
            table.select_all_action,
            None,
            *blotter.filter_entries,
        ],
        "&Quotes": [*blotter.commands.on_selection, owner.terms.add, owner.terms.edit],
        "&Levels": blotter.commands.on_levels,
        "&Curves": owner.curve.entries,
        "&Market": [*on_rows.on_market, None, blotter.not_best],
        "&Requests": [requests.arm, on_rows.rfo, *(answering if owner.has_requests else [])],
        "&Orders": [*tickets, None, *owner.orders.entries],
        "&Desk": _desk(owner, window),
        "&View": _all_harmless(_view(owner, window)),
        "La&yout": _all_harmless(_layout(owner, window)),
        "&Help": [
            add("Find an action or a bond…", lambda: _open_palette(owner, window, menus), "Ctrl+Space", "Ctrl+Shift+A"),
            harmless(add("List the keys", lambda: show_keys(window, menus), "F1")),
            add("Save a support bundle…", lambda: files.choose_where_to_bundle(owner.saved_layout())),
        ],
    }
    menus += [fill_menu(bar.addMenu(title), entries) for title, entries in contents.items()]


def _all_harmless(entries: Entries) -> Entries:
    return [entry and harmless(entry) for entry in entries]


def _desk(owner: MenuOwner, window: QWidget) -> Entries:
    add, submit = partial(action, window), owner.submit

    def book_trade() -> None:
        view = owner.blotter.table.current()
        book_trade_form(window, submit, view.row.id if view else "").open()

    fills = owner.fills.table
    mending = hand_trade_actions(window, submit, fills.current, lambda why: owner.status.reply(Reply(why, True)))
    fills.context_entries = [*fills.context_entries, None, *mending]
    feeds = list(owner.profile.sessions.by_feed())
    return [
        harmless(add("Pull all quotes", owner.pull_all, "F12")),
        add("Kill: pull, cancel, drop the link, lock", owner.kill, "Shift+F12"),
        add("Unlock…", lambda: submit(Unlock())),
        None,
        *owner.limits.entries,
        None,
        owner.resuming.set_timer,
        owner.resuming.cancel_timer,
        None,
        owner.resuming.resume,
        owner.resuming.cautiously,
        owner.resuming.normal,
        None,
        *owner.live_link.entries,
        None,
        add("Book a trade…", book_trade),
        *mending,
        owner.fill_notice.sound,
        None,
        add("Reconnect…", lambda: submit(Reconnect())),
        add("Set sequence numbers…", lambda: set_sequence_form(window, submit, feeds).open()),
    ]


def _open_palette(owner: MenuOwner, window: QWidget, menus: list[QMenu]) -> None:
    blotter = owner.blotter
    blotter.table.editor.abandon()

    commands, count = blotter.commands, blotter.table.selected_count()
    on_rows = {*commands.on_selection, *commands.on_levels, *commands.on_market, commands.rfo}
    selection = blotter.table.selected()[0].row.bond.name if count == 1 else words.count(count, "selected row")

    def rows_of(entry: QAction) -> str:
        return selection if entry in on_rows else ""

    def on_blotter() -> Iterator[Bond]:
        return (view.row.bond for view in list(blotter.model.items.values()))

    bonds = BondSearch(on_blotter, owner.terms.search, blotter.show_bond, owner.terms.add_bond, rows_of)
    Palette(window, menus, bonds).open()


def _view(owner: MenuOwner, window: QWidget) -> Entries:
    add = partial(action, window)
    # The history follows the blotter's cursor, so the keys stay there.
    return [
        add("Quotes", owner.blotter.focus, "Ctrl+1"),
        *(
            add(panel.title, panel.reveal if panel is owner.history else panel.focus, key)
            for panel, key in owner.panel_keys.items()
        ),
        *owner.fills.entries(window),
        *owner.risk.entries(window),
        add("Ticket", owner.ticket.focus),
    ]


def _layout(owner: MenuOwner, window: QWidget) -> Entries:
    add, arrangement = partial(action, window), owner.arrangement

    def switch_to(name: str) -> None:
        arrangement.switch_to(name)
        owner.blotter.focus()
        owner.status.reply(Reply(f"Layout: {name}."))

    def float_panel() -> None:
        if not arrangement.float_or_dock():
            owner.status.reply(Reply("Go to a panel first, by a click or from the View menu.", refused=True))

    def table() -> Table[Any]:
        focused = QApplication.focusWidget()
        return focused if isinstance(focused, Table) else owner.blotter.table

    return [
        *(add(f"{name} layout", partial(switch_to, name), each.key) for name, each in owner.docks.layouts.items()),
        add("Float or dock the panel", float_panel, "Ctrl+Shift+D"),
        None,
        *owner.blotter.column_sets.entries,
        add("Choose columns…", lambda: table().headings.choose_columns(), "Ctrl+Shift+C"),
        add("Sort by this column", lambda: table().sort_by_cursor(), "Ctrl+Shift+S"),
        None,
        add("Dark or light theme", arrangement.switch_theme),
        add("Larger text", lambda: arrangement.grow_font(1), "Ctrl+=", "Ctrl++"),
        add("Smaller text", lambda: arrangement.grow_font(-1), "Ctrl+-"),
        add("Reset the layout", arrangement.reset),
    ]
