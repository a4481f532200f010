"""How the blotter shows that a benchmark tracks the venue's market, or has parted from it."""

from twoway.protocol.updates import RowView
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import Column


def tracking_trouble(view: RowView) -> str:
    return f"Cannot be tracked: {view.tracked.lost}" if view.tracked and view.tracked.lost else view.parted


def tracking_words(view: RowView) -> str:
    if view.tracked and not view.tracked.lost:
        return f"tracks the market at {words.percent(view.tracked.percent)}%"
    return tracking_trouble(view)


def tracking_sign(view: RowView) -> str:
    return "≠ " if tracking_trouble(view) else "≈ " if view.tracked else ""


BOND_COLUMN: Column[RowView] = Column(
    "description",
    "Name",
    21,
    lambda view: tracking_sign(view) + view.row.bond.name,
    order=lambda view: view.row.bond.name.casefold(),
    tone=lambda view: Tone.WARNING if tracking_trouble(view) else Tone.PLAIN,
    tip=lambda view: " · ".join(filter(None, (view.row.bond.name, tracking_words(view)))),
)
