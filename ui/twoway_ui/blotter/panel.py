"""The blotter with its toolbar, filter and footer."""

from collections.abc import Callable

from PySide6.QtWidgets import QHBoxLayout, QToolBar, QWidget

from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.filters import NOT_BEST
from twoway.domain.quotes.after_fill import Reaction
from twoway.domain.terms import Side
from twoway.protocol.updates import RowView, Update
from twoway_ui.blotter.actions import QuoteActions
from twoway_ui.blotter.columns.cautious import as_quoted
from twoway_ui.blotter.columns.listing import note, note_tone, tick_text
from twoway_ui.blotter.columns.market import market_line
from twoway_ui.blotter.columns.redemption import call_in_words
from twoway_ui.blotter.columns.sets import ColumnSets
from twoway_ui.blotter.columns.tracking import tracking_words
from twoway_ui.blotter.flashes import Flasher
from twoway_ui.blotter.model import OffBlotter, QuoteModel
from twoway_ui.blotter.pickers import Pickers
from twoway_ui.blotter.table import QuoteTable
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.filter_field import FilterField
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import ElidedLine, Entries, Label, Strip, action, add_tools, harmless, stack

_EMPTY = "No bonds yet.\nOpen a quote sheet (Ctrl+O) or add a bond (Ctrl+N). Nothing is sent until you send it."
_NO_MATCH = "No bond matches the filter. Esc clears it."


class BlotterPanel(QWidget):
    def __init__(self, submit: Submit, off_blotter: OffBlotter, *, market: bool) -> None:
        """`market` is whether the profile has a feed of the venue's prices."""
        super().__init__()
        self.model = QuoteModel(market=market, off_blotter=off_blotter)
        self.table = QuoteTable(self.model, submit)
        self.commands = QuoteActions(self.table, submit)
        self.column_sets = ColumnSets(self.table)
        self._flasher = Flasher(self.table)
        self.filter = FilterField("Filter the quotes", "Filter (Ctrl+F)")
        self.pickers = Pickers(self.table, self.filter, self._show_only)
        self.detail = ElidedLine()
        self.hidden_live = Label()
        self.counts = Label(tone=Tone.MUTED)
        self._awaited: str | None = None
        self._has_new_sheet = False
        self._toolbar = QToolBar("Quote actions")
        self._toolbar.setAccessibleName("Quote actions")

        self.filter.textChanged.connect(self.model.search)
        self.filter.textChanged.connect(self._show_counts)
        self.filter.returnPressed.connect(self._leave_filter)
        action(self.filter, "Go to the rows", self._leave_filter, "Down", local=True)
        action(self.filter, "Clear the filter", self._clear_filter, "Esc", local=True)
        self.filter_entries: Entries = [
            harmless(action(self, "Filter", self._enter_filter, "Ctrl+F")),
            harmless(action(self.table, "Clear the filter", self._clear_filter, "Esc", local=True)),
            None,
            *self.pickers.entries,
        ]
        self.not_best = harmless(action(self, "Show only what is not best", self._toggle_not_best, "F9"))
        self.not_best.setCheckable(True)
        self.not_best.setEnabled(market)
        self.filter.textChanged.connect(lambda text: self.not_best.setChecked(NOT_BEST in text.casefold().split()))
        for tool in (self.filter, self.pickers.groups, self.pickers.filters):
            self._toolbar.addWidget(tool)
        self.add_tools([None, *self.commands.on_toolbar])
        if market:
            self.add_tools([None, self.commands.join, self.commands.improve])

        labels = QWidget()
        footer = QHBoxLayout(labels)
        footer.setContentsMargins(8, 3, 8, 3)
        footer.setSpacing(14)
        for part in (self.detail, self.hidden_live, self.counts, self.column_sets.button):
            footer.addWidget(part)
        stack(self, self._toolbar, self.table, Strip(labels))
        self.table.selection_moved.connect(self._show_counts)
        self._show_counts()

    def add_tools(self, entries: Entries) -> None:
        add_tools(self._toolbar, entries)

    def apply(self, update: Update) -> None:
        if update.curves is not None:
            self.model.curves = {view.name: view for view in update.curves}
        self.commands.show_undo(update.summary.undoes)
        if revalued := self.model.held.apply(update):
            self.table.repaint_rows(revalued)
        self._flasher.note(update)
        self._has_new_sheet |= update.loaded is not None and not update.summary.followed
        if not update.rows and update.order is None:
            return
        was_empty, current = not self.model.items, self.table.current()
        self.model.put(update.rows, update.order)
        if update.order is not None:
            self.column_sets.suit_rows()
        if self._awaited in self.model.items:
            self._go_to_awaited()
        elif was_empty or (self._has_new_sheet and current and current.row.id not in self.model.items):
            self.table.select_first(self.model.column_named("bid"))
        self._has_new_sheet &= update.order is None
        self._show_risk()

    def focus(self) -> None:
        self.window().activateWindow()
        self.table.editor.abandon()
        self.table.setFocus()

    def show_bond(self, security: str) -> None:
        """Select a row, clearing a filter that hides it."""
        if security in self.model.items:
            self.await_bond(security)
            self.focus()

    def send_all(self) -> None:
        self.focus()
        self.table.selectAll()
        self.commands.send.trigger()

    def _toggle_not_best(self) -> None:
        typed = self.filter.text().split(" ")
        others = [word for word in typed if word.casefold() != NOT_BEST]
        self.table.editor.abandon()
        self.filter.setText(" ".join(others if others != typed else [*typed, NOT_BEST]).strip())
        self._leave_filter()

    def await_bond(self, security: str) -> None:
        """Go to a row, as soon as it is there."""
        self._awaited = security
        if security in self.model.items:
            self._go_to_awaited()

    def _go_to_awaited(self) -> None:
        security, self._awaited = self._awaited, None
        if security not in self.model.rows:
            self.filter.clear()
        self.table.go_to(security, self.model.column_named("bid"))

    def _show_only(self, text: str) -> None:
        """Apply a filter even if its text is the same, since a change of value never shows or hides a row by itself."""
        if text == self.filter.text():
            self.model.search(text)
        else:
            self.filter.setText(text)

    def _enter_filter(self) -> None:
        self.window().activateWindow()
        self.filter.setFocus()
        self.filter.selectAll()

    def _leave_filter(self) -> None:
        self._show_only(self.filter.text())
        if not self.table.selected_count() or self.table.current() is None:
            self.table.select_first()
        self.table.setFocus()

    def _clear_filter(self) -> None:
        self.filter.clear()
        self.table.setFocus()

    def _show_counts(self) -> None:
        total, shown, selected = len(self.model.items), len(self.model.keys), self.table.selected_count()
        self.table.hint = self.filter.error or (_NO_MATCH if total else _EMPTY)
        rows = words.count(total, "bond") if shown == total else f"{shown:,} of {words.count(total, 'bond')}"
        self.counts.say(f"{selected:,} selected · {rows}" if selected else rows, Tone.MUTED)
        self._show_risk()

    def _show_risk(self) -> None:
        hidden = self.model.hidden_live()
        self.hidden_live.say(f"▲ {words.count(hidden, 'live quote')} hidden by the filter", Tone.WARNING)
        self.hidden_live.setVisible(bool(hidden))
        if self.filter.error:
            self.detail.say(f"✕ {self.filter.error}", Tone.BAD)
        else:
            self.detail.say(*_describe(self.table.current(), self.model.bond))


def _describe(view: RowView | None, bonds: Callable[[str], Bond]) -> tuple[str, Tone]:
    """The current row in a line, where a reason too long for its cell can be read in full."""
    if view is None:
        return "", Tone.MUTED
    row, bond = view.row, view.row.bond
    if why := note(view):
        return f"{bond.name} · {why}", note_tone(view)
    quoted = as_quoted(view).row
    tiers = [words.full_price(quoted.quote(side).tier, bond) for side in Side]
    prices = [quoted.quote(side).price for side in Side]
    is_rounded = any(words.is_rounded(price, bond) for price in prices)
    facts = [
        bond.description,
        bond.id,
        bond.product is Product.MUNICIPAL and f"{words.coupon_and_maturity(bond)}, {call_in_words(view)}".lstrip(", "),
        is_rounded and f"exactly {' / '.join(words.exact_price(price, bond) or '–' for price in prices)}",
        tracking_words(view),
        market_line(view),
        row.aon and "all-or-none",
        row.rfo and "answers requests",
        any(tiers) and f"tiers {' / '.join(tier or '–' for tier in tiers)}",
        row.benchmark and f"over {bonds(row.benchmark).name}",
        row.curve_point and f"a point of {row.curve_point}",
        row.after_fill.reaction is not Reaction.LEAVE and f"after a fill: {row.after_fill}",
        row.long_only and "offers only what we hold",
        row.offers_position and "offers the position",
        row.standing_lean and f"standing lean: {row.standing_lean}",
        (lean := row.bid_lean or row.offer_lean) and f"leans {lean.normalize():+f}",
        row.group and f"group {row.group}",
        bond.product and bond.product.value,
        bond.product is not Product.MUNICIPAL and bond.maturity and f"matures {bond.maturity:%m/%d/%Y}",
        bond.product is not Product.MUNICIPAL and words.call_terms(bond, view.settlement),
        view.row.reference and f"reference {words.price(view.row.reference, bond)}",
        f"tick {tick_text(view.row)}",
    ]
    return " · ".join(str(fact) for fact in facts if fact), Tone.MUTED
