"""Positions, their cost and today's realized profit."""

from decimal import Decimal
from operator import attrgetter

from PySide6.QtWidgets import QWidget

from twoway.domain.executions import Position
from twoway.engine.views import Update
from twoway_ui import words
from twoway_ui.panels.base import Bonds, Panel, bond_columns
from twoway_ui.tables.columns import RIGHT, Column, figure
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table
from twoway_ui.theme import Tone
from twoway_ui.widgets import Line, stack

UNKNOWN = "unknown"


def _profit(dollars: Decimal | None) -> str:
    return UNKNOWN if dollars is None else f"{dollars:+,.2f}" if dollars else "0.00"


def _profit_tone(position: Position) -> Tone:
    return Tone.MUTED if not position.realized else Tone.GOOD if position.realized > 0 else Tone.BAD


def _columns(bonds: Bonds) -> list[Column[Position]]:
    def cost(position: Position) -> str:
        return (words.average_price(position.cost, bonds(position.security)) or UNKNOWN) if position.size else ""

    def why_unknown(position: Position) -> str:
        unknown = position.realized is None or (position.size and position.cost is None)
        return "Bonds were booked without a cost" if unknown else ""

    return [
        *bond_columns(bonds, attrgetter("security")),
        figure("position", "Position", 11, attrgetter("size"), words.signed, lambda held: words.sign_tone(held.size)),
        Column("cost", "Average cost", 15, cost, RIGHT, attrgetter("cost")),
        figure("realized", "Realized $", 15, attrgetter("realized"), _profit, _profit_tone),
        figure("opening", "Opening", 11, attrgetter("opening"), words.signed, Tone.MUTED),
        figure("bought", "Bought", 10, attrgetter("bought"), words.size),
        figure("sold", "Sold", 10, attrgetter("sold"), words.size),
        Column("note", "Note", 16, why_unknown, tone=Tone.MUTED),
    ]


class PositionsPanel(Panel):
    def __init__(self, bonds: Bonds) -> None:
        model = KeyedModel(_columns(bonds), attrgetter("security"))
        hint = "No positions. They come from fills, a sheet's position column, or Desk > Book a trade."
        table, content = Table("positions", "Positions", model, hint), QWidget()
        super().__init__("positions", "Positions", content, table)
        self.model, self.table = model, table
        self.totals = Line()
        self.totals.setContentsMargins(8, 3, 8, 3)
        stack(content, table, self.totals)

    def apply(self, update: Update) -> None:
        if update.new_day:
            self.model.replace(())
        self.model.put(update.positions)
        if self.in_front and (update.positions or update.new_day):
            self.came_to_front()

    def came_to_front(self) -> None:
        held = self.model.items.values()
        long, short = sum(p.size for p in held if p.size > 0), -sum(p.size for p in held if p.size < 0)
        known = [p.realized for p in held if p.realized is not None]
        text = f"Long {long:,} · Short {short:,} · Realized $ {_profit(sum(known, Decimal(0)))}"
        if unknown := len(held) - len(known):
            text += f", and {UNKNOWN} on {words.count(unknown, 'bond')}"
        self.totals.say(text, Tone.MUTED)
