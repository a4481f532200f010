"""A table's columns, as data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from PySide6.QtCore import Qt

from twoway_ui.common.theme import Tone

Item = TypeVar("Item")

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter


@dataclass(frozen=True, slots=True)
class Column(Generic[Item]):
    """`name` is what the layout file knows it by, and `width` is in digits.

    `order` gives the value to sort by, where the text would sort wrongly; None sorts last either way.
    `label` names the column in full where its title makes sense only beside its neighbours.
    `fixed` says whether a cell holds the figure that the trader fixed, which is marked in its corner.
    `widest` is a text that must fit whole, in bold, whatever the font and the saved width, unless that is
    `brief_width` or less.
    `group` is the heading above the titles of neighbouring columns.
    `brief` and `brief_title` are shown where the text and the title do not fit.
    `sign` is shown in place of a text of which only a few letters would fit.
    A column that `grows` takes some of the room that the last column would leave empty.
    """

    name: str
    title: str
    width: float
    text: Callable[[Item], str]
    align: Qt.AlignmentFlag = LEFT
    order: Callable[[Item], Any] | None = None
    tone: Callable[[Item], Tone] | Tone = Tone.PLAIN
    tip: Callable[[Item], str] | None = None
    label: str = ""
    hidden: bool = False
    rule_after: bool = False
    fixed: Callable[[Item], bool] | None = None
    widest: str = ""
    group: str = ""
    brief: Callable[[Item], str] | None = None
    brief_title: str = ""
    brief_width: float = 0
    sign: str = ""
    grows: bool = False

    @property
    def full_title(self) -> str:
        return self.label or self.title

    def is_fixed(self, item: Item) -> bool:
        return self.fixed is not None and self.fixed(item)

    def tone_of(self, item: Item) -> Tone:
        return self.tone if isinstance(self.tone, Tone) else self.tone(item)


def figure(
    name: str,
    title: str,
    width: float,
    value: Callable[[Item], Any],
    show: Callable[[Any], str],
    tone: Callable[[Item], Tone] | Tone = Tone.PLAIN,
) -> Column[Item]:
    """A right-aligned number that sorts by its value."""
    return Column(name, title, width, lambda item: show(value(item)), RIGHT, value, tone)
