"""The price, yield and cash of the order in the ticket, shown before it is sent."""

from datetime import date
from decimal import Decimal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from twoway.domain.bonds.inflation import is_indexed
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.risk.valuation import face_value
from twoway.domain.terms import Terms
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Label

_ROWS = (("Price", "Face"), ("Tier", "Principal"), ("Yield", "Accrued"), ("Spread", "Net cash"), ("Settles", "DV01"))
_CASH = ("Principal", "Accrued", "Net cash", "DV01")
_NONE = "–"


class TicketFigures(QWidget):
    """A figure that cannot be worked out from the bond's terms is shown as a dash."""

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, Label] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(5)
        grid.setVerticalSpacing(1)
        for row, names in enumerate(_ROWS):
            for column, name in zip((0, 3), names, strict=True):
                self.values[name] = value = Label()
                value.setAccessibleName(name)
                value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                grid.addWidget(Label(name, Tone.MUTED), row, column)
                grid.addWidget(value, row, column + 1)
                grid.setColumnStretch(column + 1, 1)
        grid.setColumnMinimumWidth(2, 4)
        self.clear()

    def clear(self) -> None:
        self._say({})

    def show_terms(self, terms: Terms, pricer: Pricer) -> None:
        percent = pricer.yield_at(terms.price)
        figures = {
            "Price": words.exact_price(terms.price, pricer.bond) or "market",
            "Tier": words.exact_price(terms.tier, pricer.bond),
            "Yield": words.percent(percent),
            "Spread": words.spread(pricer.spread_over(percent)),
            "Settles": "" if pricer.settle == date.max else f"{pricer.settle:%m/%d/%y}",
            "Face": f"{face_value(terms.size):,}",
        }
        if terms.price is not None:
            cash = pricer.cash(terms.size, terms.price)
            figures |= {
                "Principal": words.money(cash.principal),
                "Accrued": words.money(cash.accrued),
                "Net cash": words.money(cash.net),
                "DV01": words.money(None if cash.dv01 is None else Decimal(cash.dv01)),
            }
        tip = ""
        if is_indexed(pricer.bond) and pricer.index_ratio is None:
            figures |= dict.fromkeys(_CASH, "unknown")
            tip = "The index ratio is unknown. It needs the bond's base_cpi, and File > Load the CPI."
        elif is_indexed(pricer.bond):
            tip = f"The cash and DV01 include the index ratio, {pricer.index_ratio}."
        self._say(figures, tip)

    def _say(self, figures: dict[str, str], tip: str = "") -> None:
        self.setToolTip(tip)
        for name, label in self.values.items():
            text = figures.get(name)
            label.say(text or _NONE, Tone.PLAIN if text else Tone.MUTED)
