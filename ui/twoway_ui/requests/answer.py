"""The forms for answering requests: a level typed by hand, and the margin."""

from collections.abc import Iterable
from decimal import Decimal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from twoway.domain.bonds.bond_math import priced_to
from twoway.domain.bonds.levels import Basis, Level, parse_level, plain
from twoway.domain.bonds.redemptions import redemption_on
from twoway.domain.bonds.sizes import parse_size
from twoway.domain.errors import InputError
from twoway.domain.orders.order import check_terms
from twoway.domain.quotes.amounts import parse_amount
from twoway.domain.quotes.rows import Quote
from twoway.domain.terms import Terms
from twoway.protocol.commands import Answer, SetMargin
from twoway.protocol.updates import RequestView
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Label, text_field
from twoway_ui.dialogs.form import Form
from twoway_ui.requests.bond_terms import terms_in_words
from twoway_ui.requests.columns import is_out


class AnswerForm(Form):
    """It stays with the request that it was opened on, and shows the figures of what is typed as that changes."""

    def __init__(self, parent: QWidget, submit: Submit, view: RequestView) -> None:
        bond, reprices = view.pricer.bond, is_out(view)
        start = (view.answer if reprices else view.suggested) or Terms(None, view.size - view.filled)
        level, size = text_field("Level", "99-16, 4.25y, 4.1d, +85"), text_field("Size", "bonds")
        level.setText(words.exact_price(start.price, bond))
        level.selectAll()
        size.setText(str(start.size) if start.size > 0 else "")
        figures = Label(wrap=True)
        figures.setAccessibleName("Figures")
        figures.setAlignment(Qt.AlignmentFlag.AlignTop)
        figures.setMinimumHeight(parent.fontMetrics().lineSpacing() * 3)
        what = f"Our {view.side.quote_name} for {words.bonds_of(view.size, bond.name)}"
        about = f"{what}. It is firm, and never improves by itself.\n{terms_in_words(view)}"
        super().__init__(parent, "Reprice" if reprices else "Answer", about, [level, size], self._send, figures)
        self.figures = figures
        self._level, self._size = level, size
        self._submit = submit
        self._start = start
        self._opened_on = self._view = view
        level.textChanged.connect(self._show_figures)
        self._show_figures()

    def follow(self, views: Iterable[RequestView]) -> None:
        for view in views:
            if view.id == self._view.id:
                self._view = view
                self._show_figures()

    def _typed(self) -> tuple[Level, Decimal]:
        view = self._view
        if (level := parse_level(self._level.text())) is None:
            raise InputError("Give a level above zero, such as 99.5, 99-16, 4.25y, 4.1d or +85.")
        if level.basis is Basis.SPREAD and view.benchmark and view.benchmark_yield is None:
            raise InputError(f"{view.benchmark} is missing or stale, so a spread has no price. Type a price or yield.")
        return level, view.pricer.price(level)

    def _show_figures(self) -> None:
        view, pricer = self._view, self._view.pricer
        try:
            level, price = self._typed()
        except InputError as error:
            self.figures.say(str(error), Tone.MUTED)
            return
        percent = pricer.yield_of(Quote(level).at(level, price))
        parts = [f"Price {words.full_price(price, pricer.bond)}"]
        if day := priced_to(pricer.bond, percent, pricer.settle):
            parts.append(
                f"yield {words.percent(percent)} to the {redemption_on(pricer.bond, day).value} {day:%m/%d/%y}"
            )
        if (spread := pricer.spread_over(percent)) is not None:
            parts.append(f"{words.spread(spread)} over {view.benchmark}")
        doubt = f"\n▲ {view.incomplete}." if view.incomplete else ""
        self.figures.say(" · ".join(parts) + doubt, Tone.WARNING if doubt else Tone.PLAIN)

    def _send(self) -> None:
        view, start = self._opened_on, self._start
        (level, price), bonds = self._typed(), parse_size(self._size.text())
        if view.size and bonds > (left := view.size - view.filled):
            raise InputError(f"The request has only {left:,} left.")
        if (since := self._view.filled - view.filled) and since >= bonds:
            raise InputError(f"{since:,} traded while you were typing, which leaves nothing to send.")
        tier = start.tier + price - start.price if start.tier and start.price else None
        terms = Terms(price, bonds - since, tier, start.aon)
        check_terms(terms)
        if level.basis is Basis.PRICE or terms.tier or terms.aon:
            self._submit(Answer(view.id, terms))
        else:
            # The engine prices it, and so can warn of incomplete terms and refuse a benchmark that has just gone stale.
            self._submit(Answer(view.id, level=level, size=terms.size))


def margin_form(parent: QWidget, submit: Submit, margin: Decimal) -> Form:
    points = text_field("Points", "0.25, 0-08 or 1/4")
    points.setText(plain(margin))
    points.selectAll()
    about = "How much wider than its row a suggested or automatic answer is. 0 answers at the row's own price."
    return Form(
        parent, "Set margin", about, [points], lambda: submit(SetMargin(parse_amount(points.text(), Basis.PRICE)))
    )
