"""What each column is taken for, from its heading, the other headings and its first values."""

import re
from collections.abc import Iterable

from twoway.sheets.layout.columns import FALLBACK, PAIRS, RATES, header_words, meaning_of, plain_name, size_unit
from twoway.sheets.values.compound import halves
from twoway.sheets.values.securities import whole_id
from twoway.sheets.values.spellings import SIDES

_RANKED = frozenset({"description", "security_type", "reference", "call_date", "call_price", *RATES})
"""The meanings for which files often have several columns. The one with the best name is read."""
_FIRST_OF_THE_BEST = frozenset(
    {"calls", "par_call_date", "prerefunded_date", "prerefunded_price", "priced_to"}
    | {"base_cpi", "index_ratio", "book", "state", "sector", "purchase_date"}
)
"""Like those, but two columns of the same name do not refuse the file."""
_PAR = re.compile(r"(current |our )?(par|face)( amount| amt| value| held)?( \$| usd| m| k| mm| 000)*")
_WHOLE_BONDS_IN_DOLLARS = re.compile(r"\W*(?:(?:0|\d[\d,.'\s]{0,20}000)(?:[.,]0+)?\W*)?")
_LONG_OR_SHORT = re.compile(r"l|s|long|short", re.I)
_A_DECIMAL = re.compile(r"\$?[\d,]+\.\d+")
_FUND = re.compile(
    r"weight|netassets|sharesheld|(of|pct|percent)(total)?(fund|portfolio|nav|assets)|(fund|portfolio|nav)(pct|percent)"
)
_ISSUERS_LIST = re.compile(
    r"auction|announce|underwriter|offering(date|dt)|^offer(ing|ed)(amount|amt)|^(amount|amt)offer(ing|ed)"
)

Guesses = dict[int, tuple[str, int]]
"""Each column's meaning and the rank of its name, by the column's position."""


def guess_meanings(texts: list[str], columns: list[list[str]], overrides: dict[int, str]) -> dict[int, str]:
    """Guesses the columns that the trader's `overrides` leave open. `columns` holds each one's first filled cells."""
    named = {place: meaning_of(text) for place, text in enumerate(texts) if place not in overrides}
    sides = [
        place
        for place, (meaning, _) in named.items()
        if meaning == "side" and sum(cell.lower() in SIDES for cell in columns[place]) * 2 > len(columns[place])
    ]
    by_side = bool(sides) or "side" in overrides.values()
    holdings = is_a_funds_list(texts)
    with_ids = {
        place for place, (meaning, _) in named.items() if meaning == "id" and any(map(whole_id, columns[place]))
    }
    taken = {part for meaning in overrides.values() for part in meaning.split("/")}
    guesses: Guesses = {}
    for place, (meaning, rank) in named.items():
        if meaning == "price" and not by_side:
            # One price for a bond is a valuation, and neither a bid nor an offer.
            meaning, rank = "reference", 1000
        elif meaning == "side" and place not in sides and "/" in texts[place]:
            meaning = "bid/offer"
        unwanted = (
            (meaning == "side" and place not in sides)
            or (meaning == "size" and not by_side)
            or (meaning in ("position", "cost") and holdings)
            or (meaning == "id" and with_ids and place not in with_ids and all(len(c) < 6 for c in columns[place]))
            or (meaning == "book" and any(map(_A_DECIMAL.fullmatch, columns[place])))
            or (meaning != "id" and meaning in taken)
        )
        if meaning and not unwanted:
            guesses[place] = meaning, rank
    for place in _issuers_terms(texts, guesses, taken):
        del guesses[place]
    if not holdings and (par := _our_par(texts, columns, guesses, taken)) is not None and par not in overrides:
        guesses[par] = "position", 0
    return _confirm_pairs(_best_named(guesses), columns, taken)


def is_a_funds_list(headings: Iterable[str]) -> bool:
    return any(_FUND.search(plain_name(text.replace("%", "pct"))) for text in headings)


def _our_par(texts: list[str], columns: list[list[str]], guesses: Guesses, taken: set[str]) -> int | None:
    """The column headed Par or Face, in a sheet that quotes bonds and says what they cost or which book holds them.

    Elsewhere it may be a fund's holding or an offering. Its sign may also stand in another column, or its figures may
    be thousands, and then it is left for the trader to map.
    """
    given = taken | {part for meaning, _ in guesses.values() for part in meaning.split("/")}
    places = [place for place, text in enumerate(texts) if _PAR.fullmatch(" ".join(header_words(text)))]
    is_quoted, is_held = given & {"bid", "offer", *RATES}, given & {"cost", "book", "purchase_date"}
    if len(places) != 1 or "position" in given or not (is_quoted and is_held):
        return None
    if any(cells and all(map(_LONG_OR_SHORT.fullmatch, cells)) for cells in columns):
        return None
    (place,) = places
    in_thousands = size_unit(texts[place]) in ("k", "mm")
    return place if in_thousands or all(map(_WHOLE_BONDS_IN_DOLLARS.fullmatch, columns[place])) else None


def _issuers_terms(texts: list[str], guesses: Guesses, taken: set[str]) -> list[int]:
    """The columns that describe the issuer's offering and not the dealer's, since both use that word."""
    names = [plain_name(text) for text in texts]
    offerings = [place for place in guesses if re.search("offering|offered", names[place])]
    if any(map(_ISSUERS_LIST.search, names)):
        return offerings
    given = taken | {part for meaning, _ in guesses.values() for part in meaning.split("/")}
    return [] if given & {"offer", "offer_yield", "offer_spread", "price"} else offerings


def _best_named(guesses: Guesses) -> dict[int, str]:
    ranks: dict[str, list[int]] = {}
    for meaning, rank in guesses.values():
        ranks.setdefault(meaning, []).append(rank)

    def is_kept(place: int, meaning: str, rank: int) -> bool:
        if meaning in _FIRST_OF_THE_BEST:
            return place == min(each for each, guess in guesses.items() if guess == (meaning, min(ranks[meaning])))
        if meaning in _RANKED:
            return rank == min(ranks[meaning])
        return rank < FALLBACK or len(ranks[meaning]) == 1

    return {place: meaning for place, (meaning, rank) in guesses.items() if is_kept(place, meaning, rank)}


def _confirm_pairs(meanings: dict[int, str], columns: list[list[str]], taken: set[str]) -> dict[int, str]:
    """A column holds a pair only if its cells do, and neither half has a column of its own."""
    taken = taken | set(meanings.values())
    confirmed = {}
    for place, meaning in meanings.items():
        figures = [cell for cell in columns[place] if re.search(r"\d", cell)]
        if meaning == "call_date" and "calls" not in taken and any(cell.count("@") > 1 for cell in figures):
            meaning = "calls"
        elif meaning == "call_date" and "call_price" not in taken and any("@" in cell for cell in figures):
            meaning = "call_date/call_price"
        elif meaning in PAIRS:
            in_halves = not figures or meaning == "call_date/call_price" or any(map(halves, figures))
            if not in_halves or taken & set(meaning.split("/")):
                continue
        confirmed[place] = meaning
    return confirmed
