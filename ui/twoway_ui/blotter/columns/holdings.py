"""The blotter's columns for what a position cost, its age and its DV01."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from twoway.domain.positions.profit import BondProfit
from twoway.domain.risk.dollar_risk import PositionRisk
from twoway.protocol.updates import RowView, Update
from twoway_ui.common import words
from twoway_ui.tables.columns import RIGHT, Column


class HeldFigures:
    """The engine's own figures, so that the blotter agrees with Positions and Risk."""

    def __init__(self) -> None:
        self._costs: dict[str, Decimal | None] = {}
        self._profits: dict[str, BondProfit] = {}
        self._risks: dict[str, PositionRisk] = {}

    def apply(self, update: Update) -> set[str]:
        """Returns the bonds whose figures have changed."""
        self._costs |= {each.security: each.cost for each in update.positions}
        self._profits |= {each.security: each for each in update.profits}
        self._risks |= {each.security: each for each in update.risks}
        return {each.security for some in (update.positions, update.profits, update.risks) for each in some}

    def _cost(self, view: RowView) -> Decimal | None:
        return self._costs.get(view.row.id)

    def _age(self, view: RowView) -> int | None:
        return profit.age if (profit := self._profits.get(view.row.id)) else None

    def _dv01(self, view: RowView) -> int | None:
        return round(risk.dv01) if (risk := self._risks.get(view.row.id)) and not risk.each.estimated else None

    def columns(self) -> list[Column[RowView]]:
        return [
            _column(
                "cost", "Cost", "Average cost", 11, self._cost, lambda cost, v: words.average_price(cost, v.row.bond)
            ),
            _column("age", "Age", "Age of the position", 6.5, self._age, lambda days, _: f"{days:,} d"),
            _column("dv01", "DV01 $", "DV01 of the position", 8.5, self._dv01, lambda dv01, _: words.signed(dv01)),
        ]


def _column(
    name: str,
    title: str,
    label: str,
    width: float,
    value: Callable[[RowView], Any],
    show: Callable[[Any, RowView], str],
) -> Column[RowView]:
    """It is blank with no position, and has a question mark where the figure is unknown."""

    def text(view: RowView) -> str:
        return "" if not view.position else "?" if (known := value(view)) is None else show(known, view)

    def order(view: RowView) -> Any:
        return value(view) if view.position else None

    return Column(name, title, width, text, RIGHT, order, label=label, group="Bond")
