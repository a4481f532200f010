"""The columns of the totals by contra firm, book or rule."""

from decimal import Decimal
from operator import attrgetter

from twoway.domain.history.totals import RANKED_BY, GroupTotal
from twoway.domain.history.worth import MEASURES
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import RIGHT, Column, figure

UNKNOWN = "unknown"
MEASURE_NAMES = ("edge", "markout_1m", "markout_5m", "markout_30m")


def signed_dollars(dollars: Decimal | None, places: int = 0) -> str:
    return UNKNOWN if dollars is None else f"{round(dollars, places) + 0:+,}"


def gain_tone(dollars: Decimal | None) -> Tone:
    return Tone.MUTED if dollars is None else Tone.BAD if dollars < 0 else Tone.GOOD if dollars else Tone.PLAIN


def group_name(total: GroupTotal) -> str:
    return total.name or "(none)"


def gain_text(total: GroupTotal, measure: int) -> str:
    """A sum that leaves some fills out says how many it covers, so that it is not taken as complete."""
    known = total.gains[measure]
    part = f" ({known.fills:,}/{total.fills:,})" if 0 < known.fills < total.fills else ""
    return signed_dollars(known.total) + part


def _gain_column(measure: int) -> Column[GroupTotal]:
    def dollars(total: GroupTotal) -> Decimal | None:
        return total.gains[measure].total

    def tip(total: GroupTotal) -> str:
        known = total.gains[measure]
        each = f": {signed_dollars(known.per_bond, 2)} dollars a bond" if known.bonds else ""
        return f"Known for {known.fills:,} of {words.count(total.fills, 'fill')}{each}"

    return Column(
        MEASURE_NAMES[measure],
        f"{MEASURES[measure]} $",
        15,
        lambda total: gain_text(total, measure),
        RIGHT,
        dollars,
        lambda total: gain_tone(dollars(total)),
        tip,
    )


def total_columns() -> list[Column[GroupTotal]]:
    def per_bond(total: GroupTotal) -> Decimal | None:
        return total.gains[RANKED_BY].per_bond

    return [
        Column("name", "Name", 12, group_name, tip=group_name),
        figure("fills", "Fills", 7, attrgetter("fills"), words.size),
        figure("bonds", "Bonds", 9, attrgetter("bonds"), words.size),
        *map(_gain_column, range(len(MEASURES))),
        figure(
            "per_bond",
            f"{MEASURES[RANKED_BY]} $/bond",
            13,
            per_bond,
            lambda dollars: signed_dollars(dollars, 2),
            lambda total: gain_tone(per_bond(total)),
        ),
    ]
