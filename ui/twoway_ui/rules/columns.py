"""The columns of the list of rules, and of a rule's sample prices."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from twoway.domain.bonds.bond import Bond
from twoway.domain.rules.hit_counts import HitCount
from twoway.domain.rules.rule import rule_cells
from twoway.protocol.rules import RuleView, SamplePrice
from twoway.tools.rule_fits import RuleFit
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import RIGHT, Column


class ListedRule(NamedTuple):
    """A rule at its `place` in the list, from 1. `fit` is None until its bonds have been counted."""

    place: int
    view: RuleView
    fit: RuleFit | None = None
    is_exact: bool = False
    samples: tuple[SamplePrice, ...] = ()

    @property
    def name(self) -> str:
        return self.view.rule.name


def fit_in_words(fit: RuleFit, is_exact: bool) -> str:
    parts = [f"Fits {'' if is_exact else 'about '}{words.count(fit.fits, 'bond')}"]
    if fit.decides != fit.fits:
        parts.append(f"{fit.fits - fit.decides:,} go to an earlier rule or the blotter")
    if fit.barred:
        parts.append(f"{fit.barred:,} are restricted or have incomplete terms")
    return " · ".join(parts)


def sample_in_words(sample: SamplePrice) -> str:
    sides = (("bid", sample.bid, sample.bid_yield), ("offer", sample.offer, sample.offer_yield))
    said = [f"{side} {_with_yield(price, percent, sample.bond)}" for side, price, percent in sides if price]
    said += [sample.reason] if sample.reason else []
    return f"{sample.bond.name}: {', '.join(said) or 'no answer'}"


def _with_yield(price: Decimal | None, percent: float | None, bond: Bond) -> str:
    return words.price(price, bond) + ("" if percent is None else f" ({words.percent(percent)}%)")


def _hit_rate(hits: HitCount) -> str:
    return "–" if hits.hit_rate is None else f"{hits.hit_rate:.0%} of {hits.answered:,}"


def _hits_tip(listed: ListedRule) -> str:
    periods = (("Today", listed.view.today), ("In all", listed.view.ever))
    return "\n".join(
        f"{period}: {hits.asked:,} asked, {hits.answered:,} answered, {hits.won:,} won" for period, hits in periods
    )


def _fits(listed: ListedRule) -> str:
    return "…" if listed.fit is None else f"{'' if listed.is_exact else '~'}{listed.fit.fits:,}"


def _sample(listed: ListedRule) -> str:
    if listed.fit and listed.fit.fits and not listed.fit.decides:
        return "Earlier rules or the blotter take all its bonds"
    if not (listed.view.rule.bid or listed.view.rule.offer):
        return "Its bonds are not answered"
    if not listed.samples:
        return ""
    first = listed.samples[0]
    prices = " / ".join(words.price(price, first.bond) for price in (first.bid, first.offer) if price)
    return f"{first.reason or prices} · {first.bond.name}"


def _sample_tone(listed: ListedRule) -> Tone:
    is_idle = (listed.fit and not listed.fit.decides) or (listed.samples and listed.samples[0].reason)
    return Tone.WARNING if is_idle else Tone.MUTED


def _day_tone(listed: ListedRule) -> Tone:
    view = listed.view
    return Tone.WARNING if 0 < view.rule.daily_size <= view.traded + view.out else Tone.PLAIN


def _cell(name: str) -> Callable[[ListedRule], str]:
    return lambda listed: rule_cells(listed.view.rule)[name]


RULE_LIST_COLUMNS: list[Column[ListedRule]] = [
    Column("place", "#", 4, lambda listed: str(listed.place), RIGHT, tone=Tone.MUTED, label="Place in the list"),
    Column("name", "Name", 17, _cell("name"), tip=_cell("name")),
    Column("match", "Match", 27, lambda listed: listed.view.rule.match or "(any bond)", tip=_cell("match"), grows=True),
    Column("benchmark", "Over", 7, _cell("benchmark"), tip=_cell("benchmark"), label="Benchmark"),
    Column("bid", "Bid", 7, _cell("bid"), RIGHT, tone=Tone.BID, tip=_cell("bid")),
    Column("offer", "Offer", 7, _cell("offer"), RIGHT, tone=Tone.OFFER, tip=_cell("offer")),
    Column("max_size", "Max", 6, lambda listed: f"{listed.view.rule.max_size:,}", RIGHT, label="Bonds in one answer"),
    Column(
        "today",
        "Today",
        14,
        lambda listed: f"{listed.view.traded + listed.view.out:,} of {listed.view.rule.daily_size:,}",
        RIGHT,
        tone=_day_tone,
        tip=lambda listed: f"{listed.view.traded:,} traded, and {listed.view.out:,} out in answers",
        label="Bonds traded or out today, of the daily size",
    ),
    Column("hit_rate", "Hit rate", 12, lambda listed: _hit_rate(listed.view.ever), RIGHT, tip=_hits_tip),
    Column("hit_rate_today", "Hits today", 12, lambda listed: _hit_rate(listed.view.today), RIGHT, hidden=True),
    Column(
        "fits",
        "Fits",
        10,
        _fits,
        RIGHT,
        tip=lambda listed: fit_in_words(listed.fit, listed.is_exact) if listed.fit else "",
        label="Bonds of the security master that it fits",
    ),
    Column("no_reference", "No ref", 8, _cell("no_reference"), label="May answer with no reference", hidden=True),
    Column(
        "sample",
        "Sample price",
        20,
        _sample,
        tone=_sample_tone,
        tip=lambda listed: "\n".join(map(sample_in_words, listed.samples)),
    ),
]

SAMPLE_COLUMNS: list[Column[SamplePrice]] = [
    Column("bond", "Bond", 31, lambda sample: sample.bond.name, tip=lambda sample: sample.bond.name),
    Column("reference", "Evaluated", 11, lambda each: words.price(each.reference, each.bond), RIGHT, tone=Tone.MUTED),
    Column("bid", "Bid", 10, lambda sample: words.price(sample.bid, sample.bond), RIGHT, tone=Tone.BID),
    Column("bid_yield", "Yield", 7, lambda sample: words.percent(sample.bid_yield), RIGHT),
    Column("offer", "Offer", 10, lambda sample: words.price(sample.offer, sample.bond), RIGHT, tone=Tone.OFFER),
    Column("offer_yield", "Yield", 7, lambda sample: words.percent(sample.offer_yield), RIGHT),
    Column("note", "Note", 14, lambda sample: sample.reason, tone=Tone.WARNING, tip=lambda sample: sample.reason),
]
