"""The part of the preview that offers a workbook's other tabs, and its own Treasuries, as curves."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import replace
from PySide6.QtWidgets import QGridLayout, QVBoxLayout, QWidget

from twoway.domain.quotes.curve_offers import Certainty, CurveInUse, CurveOffer, is_taken
from twoway.domain.quotes.dependence import curve_of, curve_under
from twoway.domain.quotes.sheet import Sheet
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Choice, ElidedLine, Label

_MOST_SHOWN = 6


class CurveNeeds(NamedTuple):
    """`over` counts a sheet's rows over each curve that it does not make itself. `bonds` are all of its identifiers."""

    offers: tuple[CurveOffer, ...]
    over: Counter[str]
    bonds: frozenset[str]


def curve_needs(sheet: Sheet) -> CurveNeeds:
    """This goes through every row, so call it off the Qt thread."""
    rows = [listing.row for listing in sheet.listings]
    made = {place.curve for row in rows if (place := curve_of(row))}
    over = Counter(place.curve for row in rows if (place := curve_under(row)) and place.curve not in made)
    return CurveNeeds(sheet.curves, over, frozenset(row.id for row in rows))


class CurveChoices(QWidget):
    """A line for each curve that the sheet's rows name and that it does not make itself."""

    def __init__(self, in_use: Callable[[str], CurveInUse], *, replaces_blotter: bool) -> None:
        super().__init__()
        self._in_use, self._replaces_blotter = in_use, replaces_blotter
        self._shown: object = None
        self._page = QWidget()
        self.choices: dict[str, Choice[CurveOffer | None]] = {}
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._page)
        self.hide()

    def show_needs(self, needs: CurveNeeds) -> None:
        """The trader's choices stand for as long as a new reading makes the same offers."""
        offers, over, bonds = needs
        if (offers, over) == self._shown:
            return
        self._shown, self.choices = (offers, over), {}
        old, self._page = self._page, QWidget()
        grid = QGridLayout(self._page)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(14)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(2, 1)
        offered = {offer.name for offer in offers}
        names = [name for place, name in enumerate(over) if name in offered or place < _MOST_SHOWN]
        for line, name in enumerate(names):
            in_use = self._in_use(name)
            if self._replaces_blotter:
                # A curve of bonds that are about to leave the blotter leaves with them.
                in_use = replace(in_use, bonds=in_use.bonds & bonds)
            self._add_line(grid, line, name, over[name], in_use, [offer for offer in offers if offer.name == name])
        if layout := self.layout():
            layout.replaceWidget(old, self._page)
        self._page.show()
        old.hide()
        old.deleteLater()
        self.setVisible(bool(over))

    def _add_line(
        self, grid: QGridLayout, line: int, name: str, rows: int, in_use: CurveInUse, offers: list[CurveOffer]
    ) -> None:
        is_loaded = in_use != CurveInUse()
        options: dict[str, CurveOffer | None] = {f"Take {offer.source}": offer for offer in offers}
        options["Keep the curve that is loaded" if is_loaded else "Load it later"] = None
        box, outcome = Choice(f"The curve {name}", options, wheel=False), ElidedLine()
        box.choose(next((offer for offer in offers if is_taken(offer, in_use)), None))
        box.setEnabled(bool(offers))

        def say() -> None:
            if offer := box.chosen():
                replaces = " It replaces the curve that is loaded." if in_use.is_other_than(offer) else ""
                outcome.say(f"{_describe(offer)}{replaces}", Tone.WARNING if replaces else Tone.PLAIN)
            elif is_loaded:
                outcome.say(f"From {in_use.table.source if in_use.table else 'bonds in the blotter'}", Tone.MUTED)
            else:
                outcome.say("Until it is loaded, its rows are kept and have no price.", Tone.WARNING)

        box.currentIndexChanged.connect(say)
        say()
        self.choices[name] = box
        for place, widget in enumerate((Label(f"Curve {name}, under {words.count(rows, 'row')}"), box, outcome)):
            grid.addWidget(widget, line, place)

    def chosen(self) -> tuple[CurveOffer, ...]:
        offers = (box.chosen() for box in self.choices.values())
        return tuple(replace(offer, certainty=Certainty.CHOSEN) for offer in offers if offer)


def _describe(offer: CurveOffer) -> str:
    if offer.tab is None:
        return "Each is a point at its maturity, with the mid of its own yields."
    table = offer.tab.table
    ends = " to ".join(f"{point.percent:.2f}% at {point.tenor}" for point in (table.points[0], table.points[-1]))
    return f"From {ends}{f', dated {table.dated}' if table.dated else ''}."
