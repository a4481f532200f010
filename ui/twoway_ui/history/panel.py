"""The trades of today or of any days, newest first, or their totals with a chart."""

import contextlib
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QSplitter, QStackedWidget, QWidget

from twoway.domain.bonds.days import trading_day
from twoway.domain.errors import InputError
from twoway.domain.history.period import Period
from twoway.domain.history.totals import Grouping, TradeTotals, trade_finder
from twoway.domain.history.worth import MEASURES, ValuedTrade
from twoway.history.reading import read_trades
from twoway.journal.reader import JournalReader
from twoway.profile import Profile
from twoway.protocol.updates import Update
from twoway_ui.charts.base import Building, ChartPanel, Surround
from twoway_ui.charts.steps import Steps
from twoway_ui.common import words
from twoway_ui.common.footnoted import Footnoted
from twoway_ui.common.panel import Bonds
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Choice, ElidedLine, Entries, action, plain_tip, stack, text_field
from twoway_ui.common.worker import Worker
from twoway_ui.history.columns import fill_columns, particulars
from twoway_ui.history.days import TODAY, DaysField
from twoway_ui.history.shown import ByKey, ShownTrades
from twoway_ui.history.totals import gain_text, total_columns
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table

if TYPE_CHECKING:
    from twoway_ui.charts.mark_outs import MarkOutBars

_VIEWS = {"Each fill": None, "By contra firm": Grouping.CONTRA, "By book": Grouping.BOOK, "By rule": Grouping.RULE}
_NONE_TODAY = "No fills today. Send a quote (Ctrl+Enter) or an order (F5, F6)."
_TRADES_A_STEP = 50
_NO_DAYS = Period(date.min, date.min)


class FillsPanel(ChartPanel):
    """The journal is read on a thread of its own. Totals are added up in slices, and only while they are on screen."""

    picked = Signal(str)
    chart: "MarkOutBars"

    def __init__(self, bonds: Bonds, profile: Profile, data_dir: Path) -> None:
        super().__init__("fills", "Fills")
        self._profile, self._data_dir = profile, data_dir
        self._worker = Worker(self, "fills")
        self._awaited: Period | None = None
        """The days that are being read."""
        self._trouble = ""
        self._fits: Callable[[ValuedTrade], bool] | None = None
        self.shown = ShownTrades(bonds, profile.venue.special_closings)
        self.model = KeyedModel(fill_columns(bonds, self.shown.of), attrgetter("key"), newest_first=True)
        self.table = Table("fills", "Fills", self.model, _NONE_TODAY)
        self.totals = Table("fill_totals", "Totals of fills", KeyedModel(total_columns(), attrgetter("name")))
        self.days, self.view = DaysField(TODAY), Choice("Show", _VIEWS, wheel=False)
        self.finder, self.note = text_field("Find fills", "Bond or contra firm"), ElidedLine()
        self.particulars = ElidedLine()
        self._lay_out()
        go = action(self.table, "Go to the bond in the blotter", self._pick, "Return", "Enter", local=True)
        self.table.context_entries = [go]
        self.table.opened.connect(self._pick)
        self.totals.context_entries = [
            action(self.totals, "List these fills", self._list, "Return", "Enter", local=True)
        ]
        self.totals.opened.connect(self._list)
        self.days.changed.connect(self._read)
        self.finder.textChanged.connect(self._find)
        self.view.currentIndexChanged.connect(self._switch_view)
        self.table.selection_moved.connect(self._explain)
        self.model.modelReset.connect(self._explain)
        self.model.items_changed.connect(self._explain)

    def _lay_out(self) -> None:
        self.finder.setClearButtonEnabled(True)
        self.finder.setMaximumWidth(220)
        self.finder.setMaxLength(1000)
        self.finder.setToolTip("Words of a bond's name, its identifier or a contra firm; or contra:X, book:X or rule:X")
        whole, bar, halves, self._views = QWidget(), QWidget(), QSplitter(), QStackedWidget()
        row = QHBoxLayout(bar)
        row.setContentsMargins(6, 0, 6, 2)
        for part in (self.days, self.finder, self.view, self.note):
            row.addWidget(part)
        row.setStretchFactor(self.note, 1)
        bar.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        halves.addWidget(self.totals)
        halves.addWidget(self.content)
        halves.setChildrenCollapsible(False)
        halves.setSizes([6500, 3500])
        stack(listing := QWidget(), Footnoted(self.table, "history"), self.particulars).setStretch(0, 1)
        self.particulars.setContentsMargins(8, 2, 8, 2)
        self.particulars.hide()
        self._views.addWidget(listing)
        self._views.addWidget(halves)
        stack(whole, bar, self._views).setStretch(1, 1)
        self.setWidget(whole)

    def apply(self, update: Update) -> None:
        if not (update.new_day or update.trades or update.contexts):
            return
        changed = self.shown.apply(update)
        if update.new_day:
            self.days.follow_preset()
        self.model.put(changed)
        self._explain()
        self.redraw_soon()

    @property
    def is_empty(self) -> bool:
        return not self.model.items

    def focus(self) -> None:
        super().focus()
        (self.totals if self.view.chosen() else self.table).setFocus()

    def entries(self, window: QWidget) -> Entries:
        """For the View menu, after the panel's own item."""
        totals = {name: grouping for name, grouping in _VIEWS.items() if grouping}
        return [action(window, f"Fills {name.lower()}", partial(self._go_to, each)) for name, each in totals.items()]

    def _go_to(self, grouping: Grouping) -> None:
        self.view.choose(grouping)
        self.focus()

    # Which trades

    def _read(self) -> None:
        self._awaited, self._trouble = None, ""
        if self.days.preset.chosen() == TODAY:
            return self._show(None, {})
        try:
            period = self._awaited = self.days.period()
        except InputError as error:
            return self._fail(None, str(error))
        self._worker.run(
            self, partial(self._from_journal, period), partial(self._take, period), partial(self._fail, period)
        )
        return self._explain()

    def _from_journal(self, period: Period) -> ByKey:
        """This runs on the worker's thread."""
        if period is not self._awaited:
            return {}
        with contextlib.closing(JournalReader(self._data_dir)) as reader:
            return {each.trade.key: each for each in read_trades(reader, self._profile, period)}

    def _take(self, period: Period, read: ByKey) -> None:
        if period is self._awaited:
            self._awaited = None
            self._show(period, read)

    def _fail(self, period: Period | None, cause: str) -> None:
        """The fills of other days are taken away, so that they cannot pass for those that were asked for."""
        if period is self._awaited:
            self._awaited, self._trouble = None, cause
            self._show(_NO_DAYS, {})

    def _show(self, period: Period | None, read: ByKey) -> None:
        self.shown.show(period, read)
        self.model.replace_keyed({key: each.trade for key, each in self.shown.trades.items()})
        self.redraw_now()

    def _find(self, text: str) -> None:
        fits = self._fits = trade_finder(text) if text.strip() else None
        self.model.show_only(None if fits is None else lambda trade: fits(self.shown.of(trade)))
        self.redraw_now()

    def _pick(self) -> None:
        if trade := self.table.current():
            self.picked.emit(trade.first.security)

    def _list(self) -> None:
        if (total := self.totals.current()) and (grouping := self.view.chosen()):
            self.finder.setText(f"{grouping.value}:{total.name}")
            self.view.choose(None)
            self.table.setFocus()

    def _explain(self) -> None:
        """Say what is shown, and give the particulars of the fill under the cursor."""
        held, is_today = len(self.model.items), self.shown.period is None
        self.show_count(words.size(held))
        none_yet = _NONE_TODAY if is_today else "No fills on these days."
        self.table.hint = self.totals.hint = self._trouble or ("No fill fits." if self._fits and held else none_yet)
        if self._trouble:
            self.note.say(f"✕ {self._trouble}", Tone.BAD)
        elif self._awaited:
            self.note.say("Reading the journal…", Tone.WARNING)
        elif not self.view.chosen():
            self.note.say(f"Found {len(self.model.keys):,} of {held:,}" if self._fits else "", Tone.MUTED)
        trade = self.table.current()
        self.particulars.say(text := particulars(self.shown.of(trade)) if trade else "", Tone.MUTED)
        self.particulars.setToolTip(plain_tip(text))
        self.particulars.setVisible(bool(text))

    # Totals

    def _switch_view(self) -> None:
        self._views.setCurrentIndex(1 if self.view.chosen() else 0)
        self._explain()
        self.redraw_now()

    def redraw_soon(self) -> None:
        if self.view.chosen():
            super().redraw_soon()

    def redraw_now(self) -> None:
        if self.view.chosen():
            super().redraw_now()

    def came_to_front(self) -> None:
        # What is read while the panel is closed is not delivered.
        if self._awaited:
            self._read()
        if self.view.chosen():
            super().came_to_front()

    def build(self) -> Building:
        from twoway_ui.charts.mark_outs import MarkOutBars

        yield True
        self.chart = MarkOutBars()
        self.chart.changed.connect(self.redraw_now)
        return self.chart

    def draw(self) -> Steps:
        from twoway_ui.charts.mark_outs import MARKERS

        if (grouping := self.view.chosen()) is None:
            return
        fits, trades, totals = self._fits, self.shown.trades, TradeTotals(grouping)
        # Today's list also has the older trades that were corrected today, which are no part of today's totals.
        days = self.shown.period or Period(trading_day(time.time()))
        for number, valued in enumerate(list(trades.values())):
            if valued.trade.first.day in days and (fits is None or fits(valued)):
                totals.add(valued)
            if not number % _TRADES_A_STEP:
                yield False
                if (grouping, fits) != (self.view.chosen(), self._fits) or trades is not self.shown.trades:
                    return
        groups, whole = totals.worst_first(), totals.whole
        self.totals.source.replace(groups)
        if not (self._trouble or self._awaited):
            gains = (f"{name} {gain_text(whole, measure)}" for measure, name in enumerate(MEASURES))
            self.note.say(" · ".join([words.count(whole.fills, "fill"), *gains]) if groups else "")
        if not (known := [group for group in groups if any(gain.fills for gain in group.gains)]):
            self.present(Surround(hint="No edge or mark-out is known for these fills." if groups else "No fills."))
            return
        yield from self.chart.draw(known)
        drawn = len(self.chart.groups)
        caption = "Dollars a bond" + ("" if drawn == len(known) else f": the worst {drawn} of {len(known):,}")
        self.present(Surround(caption, Tone.MUTED, MARKERS))
