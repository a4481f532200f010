"""The columns and the headings that say long or short."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.layout.columns import meaning_of, plain_name
from twoway.sheets.values.spellings import is_blank

_LONGS, _SHORTS = ("l", "long", "lng", "lg", "long position"), ("s", "short", "sh", "sht", "shrt", "short position")
_WORDS = dict.fromkeys(_LONGS, 1) | dict.fromkeys(_SHORTS, -1)
SIGNS = _WORDS | dict.fromkeys(("b", "buy", "+", "1", "+1"), 1) | dict.fromkeys(("sell", "-", "-1"), -1)
_SHORT_FLAGS = SIGNS | dict.fromkeys(("y", "yes", "true", "x", "1"), -1) | dict.fromkeys(("n", "no", "false", "0"), 1)
_SIDE_HEADING = re.compile(
    r"(position|pos|quantity|qty|par)?(ls|bs|longshort|longorshort|shortlong|buysell|side|direction|sign"
    r"|drcr|debitcredit)(ind|indicator|code|flag)?"
)
_SHORT_FLAG_HEADING = re.compile(r"(is)?short(sale|position)?(ind|indicator|flag)?")
_POSITION_TYPE = re.compile(r"(position|pos)(type|ind|indicator|code)|(column\d+)?")
_OF_TIME = re.compile("term|period|gain|duration|maturity|tenor|bucket|curve")

_HELD = r"(?:positions?|inventory|securities|holdings)"
_SIDE_SECTION = re.compile(
    rf"\W*(?P<before>{_HELD}\W+(?:held |sold )?)?(?P<side>long|short)s?(?P<after> {_HELD})?"
    r"(?: report)?(?:\W*|(?P<more> ?[:(,]| -| as of | for | in | cont).*)",
    re.I,
)
_A_LEGEND = re.compile(
    r"shown|indicated|denoted|marked|negative|parenthes|bracket|minus|in red|\blong\b.*\bshort\b|\bshort\b.*\blong\b"
    r"|:\W*(?:[\d,.]+|y|yes|n|no|none|included|excluded)\W*$",
    re.I,
)
_BALANCE_SHEET = re.compile(r"\W*securities (?:(owned)|sold,? (?:but )?not yet purchased)\b", re.I)
_ACCOUNT_SECTION = re.compile(r"(?:account|acct)(?: no| number)?[ .#]*: *(\S.{0,60})", re.I)


def column_signs(
    label: str, cells: Sequence[str], *, may_be_the_quantity: bool, names_quantity: bool
) -> dict[str, int]:
    """The sign of each word that a column may have, if it is the one that says long or short."""
    name, all_words = plain_name(label), {cell.lower() for cell in cells}
    words = {word for word in all_words if not is_blank(word)}
    is_coded = words <= {"1", "+1", "-1", "0", "2"} and not may_be_the_quantity
    if not is_coded and sum(bool(re.search(r"\d", word)) for word in words) * 2 > len(words):
        return {}
    if _SIDE_HEADING.fullmatch(name):
        return {} if words and words <= {"bid", "ask", "offer"} else SIGNS
    if words and _SHORT_FLAG_HEADING.fullmatch(name):
        return _SHORT_FLAGS
    if _OF_TIME.search(name) or meaning_of(label)[0] in ("group", "book", "sector", "description"):
        return {}
    # By itself, S may stand for semiannual or senior.
    is_plain = words - {"s"} or names_quantity or _POSITION_TYPE.fullmatch(name)
    if words and words <= _WORDS.keys() and is_plain:
        return SIGNS
    # Among the types of account, such as cash and margin, only Short says anything.
    if "short" in words and ("type" in name or words <= {"short", "long", "cash", "margin"}):
        return dict.fromkeys(words, 0) | _WORDS
    return {}


class Subheadings(NamedTuple):
    """What the headings above a row say. `is_plain` is a heading such as Short Positions, rather than only Short."""

    sign: int = 0
    is_plain: bool = False
    account: str = ""


def in_sections(grid: Grid, rows: Sequence[Record]) -> Iterator[tuple[Record, Subheadings]]:
    lines, section = {row.line for row in rows}, _with_side(Subheadings(), grid.tab)
    # Either each side lists its accounts, or each account lists its sides. The heading that comes first is the outer.
    sides_are_outer = None
    for record in grid.records:
        if record.line in lines:
            yield record, section
        elif found := _ACCOUNT_SECTION.fullmatch(text := " ".join(filter(None, record.cells))[:300]):
            sides_are_outer = bool(section.sign) if sides_are_outer is None else sides_are_outer
            section = (section if sides_are_outer else Subheadings())._replace(account=found[1])
        else:
            section = _with_side(section, text)


def _with_side(section: Subheadings, text: str) -> Subheadings:
    if found := _BALANCE_SHEET.match(text):
        return Subheadings(1 if found[1] else -1, True, section.account)
    if re.fullmatch(rf"\W*(?:sub)?total (?:long|short)s?(?: {_HELD})?[\W\d]*", text, re.I):
        # Under accounts it may be the total of only one, and the side goes on.
        return section if section.account else Subheadings()
    found = _SIDE_SECTION.fullmatch(text)
    if not found or _A_LEGEND.search(text):
        return section
    is_plain = bool(found["before"] or found["after"])
    if found["more"] and not is_plain and "cont" not in text.lower():
        # It may be a firm or an issuer: Short, Jones & Co.
        return section
    return Subheadings(SIGNS[found["side"].lower()], is_plain, section.account)
