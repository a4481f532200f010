"""The blotter's rows."""

from collections.abc import Hashable, Iterable, Sequence
from operator import attrgetter

from twoway.domain.bonds import Bond
from twoway.engine.views import RowView
from twoway_ui.blotter.columns import AT_RISK, COLUMNS
from twoway_ui.tables.model import KeyedModel


class QuoteModel(KeyedModel[RowView]):
    def __init__(self) -> None:
        super().__init__(COLUMNS, attrgetter("row.bond.id"))
        self._live_sides: dict[str, int] = {}

    def put(self, changed: Iterable[RowView], order: Sequence[Hashable] | None = None) -> None:
        views, live = tuple(changed), self._live_sides
        for view in views:
            if sides := (view.bid.status in AT_RISK) + (view.offer.status in AT_RISK):
                live[view.row.bond.id] = sides
            else:
                live.pop(view.row.bond.id, None)
        super().put(views, order)
        if order is not None:
            self._live_sides = {key: sides for key, sides in live.items() if key in self.items}

    def search(self, text: str) -> None:
        """Show the bonds whose description, identifier and product hold every word of `text`."""
        wanted = text.casefold().split()

        def matches(view: RowView) -> bool:
            bond = view.row.bond
            about = f"{bond.description} {bond.id} {bond.product.value if bond.product else ''}".casefold()
            return all(map(about.__contains__, wanted))

        self.show_only(matches if wanted else None)

    def hidden_live(self) -> int:
        """The sides at risk that the filter hides."""
        if len(self.keys) == len(self.items):
            return 0
        shown = self.rows
        return sum(sides for key, sides in self._live_sides.items() if key not in shown)

    def bond(self, security: str) -> Bond:
        """A fill may name a bond that is not on the blotter; it then goes by its identifier."""
        view = self.items.get(security)
        return view.row.bond if view else Bond(security)
