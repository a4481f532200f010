"""Finding trades, and adding up what they were worth by contra firm, book or rule."""

from collections.abc import Callable
from decimal import Decimal
from enum import Enum

from twoway.domain.bonds.identifiers import from_wire
from twoway.domain.history.worth import MEASURES, ValuedTrade
from twoway.domain.positions.executions import Kind

RANKED_BY = 2
"""The measure that says who is picking us off: the mark-out at five minutes."""


class Grouping(Enum):
    CONTRA = "contra"
    BOOK = "book"
    RULE = "rule"

    def name_of(self, valued: ValuedTrade) -> str:
        if self is Grouping.CONTRA:
            return valued.contra
        return valued.context.book if self is Grouping.BOOK else valued.trade.rule


def trade_finder(text: str) -> Callable[[ValuedTrade], bool]:
    """Each word must be in the bond's name or identifier, or the contra firm. `book:NAME` and its like are exact."""
    field, colon, name = text.strip().casefold().partition(":")
    if colon and field in {each.value for each in Grouping}:
        grouping, wanted = Grouping(field), name.split()
        return lambda valued: grouping.name_of(valued).casefold().split() == wanted
    words = [from_wire(word.upper()).casefold() for word in text.split()]

    def fits(valued: ValuedTrade) -> bool:
        names = f"{valued.trade.first.security} {valued.context.bond.description} {valued.contra}".casefold()
        return all(word in names for word in words)

    return fits


class KnownGain:
    """The `dollars` of one measure, over the `fills` and `bonds` for which it is known."""

    __slots__ = ("bonds", "dollars", "fills")

    def __init__(self) -> None:
        self.dollars = Decimal(0)
        self.fills = self.bonds = 0

    @property
    def total(self) -> Decimal | None:
        return self.dollars if self.fills else None

    @property
    def per_bond(self) -> Decimal | None:
        return self.dollars / self.bonds if self.bonds else None


class GroupTotal:
    """What some trades were worth. `gains` has an entry for each of the `MEASURES`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.fills = self.bonds = 0
        self.gains = [KnownGain() for _ in MEASURES]


class TradeTotals:
    """Owns a total for each group, and the `whole`. A busted trade counts for nothing, and an adjustment is none."""

    def __init__(self, grouping: Grouping) -> None:
        self._grouping = grouping
        self._groups: dict[str, GroupTotal] = {}
        self.whole = GroupTotal("")

    def add(self, valued: ValuedTrade) -> None:
        if valued.trade.busted or valued.trade.first.kind is Kind.ADJUSTMENT:
            return
        name, size = self._grouping.name_of(valued), valued.trade.current.size
        group = self._groups.get(name) or self._groups.setdefault(name, GroupTotal(name))
        gains = list(map(valued.gain, range(len(MEASURES))))
        for total in (group, self.whole):
            total.fills += 1
            total.bonds += size
            for known, gain in zip(total.gains, gains, strict=True):
                if gain and gain.dollars is not None:
                    known.dollars += gain.dollars
                    known.fills += 1
                    known.bonds += size

    def worst_first(self) -> list[GroupTotal]:
        """A group with no mark-out at five minutes goes by the one before, and with no figure at all comes last."""

        def rank(group: GroupTotal) -> tuple[bool, Decimal, str]:
            known = next((each for each in group.gains[RANKED_BY::-1] if each.fills), None)
            return known is None, known.dollars if known else Decimal(0), group.name

        return sorted(self._groups.values(), key=rank)
