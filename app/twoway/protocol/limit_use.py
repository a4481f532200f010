"""How much of each limit on the whole desk is in use."""

from math import ceil
from typing import NamedTuple

from twoway.domain.risk.tightening import limit_text
from twoway.protocol.risk import LimitsView
from twoway.protocol.updates import Summary


class LimitUse(NamedTuple):
    """Both figures are rounded up, so that neither shows less risk than there is. With no limit there is no percent."""

    key: str
    used: int
    percent: int | None

    @property
    def text(self) -> str:
        return limit_text(self.key, self.used)


def limit_uses(summary: Summary, limits: LimitsView) -> dict[str, LimitUse]:
    """By key. The other limits are on one price or one bond, or are times."""
    figures = {
        "max_gross_size": summary.gross,
        "max_dv01": summary.risk.dv01_used,
        "max_gross_value": summary.risk.gross_value,
        "max_loss": max(-float(summary.profit.today), 0),
    }
    uses = {}
    for key, figure in figures.items():
        used, limit = round(figure, 4), limits.value(key)
        uses[key] = LimitUse(key, ceil(used), ceil(used * 100 / limit) if limit else None)
    return uses
