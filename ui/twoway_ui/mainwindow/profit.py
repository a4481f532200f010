"""The desk's profit, for the header."""

from decimal import Decimal

from twoway.domain.positions.profit import DeskProfit
from twoway_ui.common import words
from twoway_ui.common.widgets import Label
from twoway_ui.trades.position_columns import dollars, profit_tone


class ProfitLabel(Label):
    """Today's profit and the total since purchase, in whole dollars."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: DeskProfit | None = None
        self.apply(DeskProfit())

    def apply(self, profit: DeskProfit) -> None:
        if profit == self._shown:
            return
        self._shown = profit
        self.say(
            f"Today {_brief(profit.today, profit.unknown)} · Total {_brief(profit.total, profit.total_unknown)}",
            profit_tone(Decimal(round(profit.today))),
            f"Today's profit is $ {_full(profit.today, profit.unknown)}. "
            f"Since purchase it is $ {_full(profit.total, profit.total_unknown)}. Ctrl+4 has each bond's and book's.",
        )


def _brief(known: Decimal, unknown: int) -> str:
    return "unknown" if unknown and not known else f"{words.signed(round(known))}{' in part' * bool(unknown)}"


def _full(known: Decimal, unknown: int) -> str:
    return dollars(known) + (f", without what is unknown on {words.count(unknown, 'bond')}" if unknown else "")
