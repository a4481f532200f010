"""Every line that the venue may hold, found by ID or by bond, with the exposure that they add up to."""

from collections import OrderedDict
from collections.abc import Iterable, Sequence

from msgspec import Struct

from twoway.domain.bonds.sizes import MAX_SIZE
from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.orders.order import Order
from twoway.domain.orders.postings import Posting
from twoway.domain.orders.reports import NO_VENUE_ID, Particulars
from twoway.domain.terms import Feed, Side, Terms
from twoway.journal.writer import JournalWriter
from twoway.profile import Profile

Found = tuple[Line, Posting]

# Late reports name IDs that have ended. Beyond this many, such an ID counts as unknown.
_REMEMBERED = 20_000
_QUOTE = Purpose.QUOTE


class PostingRecord(Struct, frozen=True, gc=False, omit_defaults=True):
    """What a restart needs in order to count a posting as live, pull it and restore it."""

    id: str
    purpose: Purpose
    security: str
    side: Side
    as_order: bool
    terms: Terms
    wanted: bool
    risk: int
    head: str = ""
    replacing: str = ""
    filled: int = 0
    feed: Feed = Feed.TR
    order: Order | None = None
    answers: tuple[str, bool] | None = None
    rule: str = ""


class Exposure:
    """Owns the index of postings, the totals at risk, and the journal's record of each posting.

    They are true as long as `settle` follows every change to a line, apart from a change to a quote's price alone.
    """

    def __init__(self, profile: Profile, journal: JournalWriter) -> None:
        self._model = profile.venue.quantity_model
        self._journal = journal
        self.open: dict[str, Found] = {}
        """The postings that have not finished, by ID, each with its line."""
        self.changed: dict[Line, None] = {}
        """The lines that have changed in this frame."""
        self.sales_changed: set[str] = set()
        """The bonds in which a sale other than the row's own offer has changed, until the offer has followed."""
        self.resized: set[str] | None = None
        """The bonds whose working size has changed. They are noted only while a limit in dollars needs them."""
        self.working = 0
        """The most bonds that could trade, over all lines."""
        self.at_risk = dict.fromkeys(Purpose, 0)
        """The number of active lines of each purpose."""
        self.unconfirmed: set[Line] = set()
        self.recently_left: dict[tuple[str, Side], list[tuple[float, Terms]]] = {}
        """The terms that each side has lately moved off, and when. MD may still be showing them."""
        self._risk: dict[Line, int] = {}
        """The most bonds that each active line could trade."""
        self._by_security: dict[str, list[Line]] = {}
        self._ended: OrderedDict[str, Found] = OrderedDict()
        self._by_venue_id: dict[str, Found] = {}
        self._records: dict[str, PostingRecord] = {}

    def active(self) -> Iterable[Line]:
        """The lines that want something or may have something on the venue."""
        return list(self._risk)

    def of(self, security: str) -> Sequence[Line]:
        """The active lines in a bond."""
        return self._by_security.get(security, ())

    def take_changed(self) -> dict[Line, None]:
        changed, self.changed = self.changed, {}
        return changed

    def take_sales_changed(self) -> set[str]:
        changed, self.sales_changed = self.sales_changed, set()
        return changed

    def risk(self, line: Line) -> int:
        return self._risk.get(line, 0)

    def working_on(self, security: str, side: Side) -> int:
        return sum([self._risk[line] for line in self.of(security) if line.side is side])

    def note_leaving(self, line: Line, terms: Terms, now: float) -> None:
        key = line.security, line.side
        self.recently_left[key] = [
            (now, terms),
            *[each for each in self.recently_left.get(key, ())[:15] if now - each[0] < 5],
        ]

    def add_posting(self, line: Line, own_id: str, stem: str = "") -> Posting:
        posting = Posting(own_id, self._model, line.as_order, stem)
        line.add(posting)
        self.open[own_id] = line, posting
        return posting

    def by_own_id(self, own_id: str) -> Found | None:
        """The posting that one of our IDs belongs to. It only reads, so the FIX thread may call it too."""
        # Each amend or cancel of an order has the order's own ID with one more part.
        stem = own_id.rpartition(".")[0]
        return self.open.get(own_id) or self._ended.get(own_id) or self.open.get(stem) or self._ended.get(stem)

    def particulars(self, own_id: str) -> Particulars | None:
        """What we sent under an ID, for a fill that does not say. It only reads, so the FIX thread may call it."""
        if (found := self.by_own_id(own_id)) is None:
            return None
        line, posting = found
        in_flight = posting.sent or posting.lost
        terms = posting.live or (in_flight.terms if in_flight else None)
        return Particulars(line.security, line.side, terms.price if terms else None, line.rule_name)

    def find(self, own_id: str, venue_id: str = "", security: str = "") -> Found | None:
        """The posting that a report is about, by our own ID or else by the venue's OrderID, which it notes.

        The venue's OrderIDs can repeat, so one counts only within the same `security`.
        """
        found = self.by_own_id(own_id)
        if found is None:
            found = self._by_venue_id.get(venue_id)
            if found is None or security not in ("", found[0].security):
                return None
        posting = found[1]
        if venue_id not in NO_VENUE_ID and not posting.venue_id:
            posting.note_venue_id(venue_id)
            if posting.id in self.open:
                self._by_venue_id[venue_id] = found
        return found

    def revive(self, line: Line, posting: Posting) -> None:
        """Count again a posting that had ended, if the venue turns out to hold it."""
        if posting.id not in self.open and posting.may_be_live:
            self.open[posting.id] = self._ended.pop(posting.id)
            line.revive(posting)

    def settle(self, line: Line) -> None:
        """Bring the totals and the journal up to date after any change to a line."""
        self.changed[line] = None
        if line.purpose is not _QUOTE and not line.side.buys:
            self.sales_changed.add(line.security)
        risk, unconfirmed = 0, False
        for posting in line.postings[:]:
            if posting.finished:
                self._retire(line, posting)
            else:
                risk += (own := posting.risk)
                unconfirmed = unconfirmed or posting.unconfirmed
                self._record(line, posting, own)
        if unconfirmed:
            self.unconfirmed.add(line)
        elif self.unconfirmed:
            self.unconfirmed.discard(line)
        before = self._risk.get(line)
        self.working += risk - (before or 0)
        if self.resized is not None and (risk != before or not risk):
            self.resized.add(line.security)
        active = line.wanted is not None or bool(line.postings)
        if active:
            self._risk[line] = risk
        if active != (before is not None):
            self._set_active(line, active)

    def _set_active(self, line: Line, active: bool) -> None:
        self.at_risk[line.purpose] += 1 if active else -1
        if active:
            self._by_security.setdefault(line.security, []).append(line)
            return
        del self._risk[line]
        self._by_security[line.security].remove(line)
        if not self._by_security[line.security]:
            del self._by_security[line.security]

    def _retire(self, line: Line, posting: Posting) -> None:
        line.retire(posting)
        found = self._ended[posting.id] = self.open.pop(posting.id)
        if len(self._ended) > _REMEMBERED:
            self._ended.popitem(last=False)
        if self._by_venue_id.get(posting.venue_id) == found:
            del self._by_venue_id[posting.venue_id]
        if self._records.pop(posting.id, None):
            self._journal.put("postings", posting.id, None)

    def _record(self, line: Line, posting: Posting, risk: int) -> None:
        """Journal a posting if anything that a restart needs has changed. A restart does not need a quote's price."""
        wanted = line.wanted if not posting.unwanted else None
        terms = wanted or posting.live or (message.terms if (message := posting.sent or posting.lost) else None)
        old = self._records.get(posting.id)
        risk = max(risk, terms.size if terms else 0)
        if terms is None:
            return
        if old is not None and not line.as_order:
            recorded = old.terms.size, old.risk, old.filled, old.wanted, old.rule
            if recorded == (terms.size, risk, posting.filled, bool(wanted), line.rule_name):
                return
        replacing = message.id if line.as_order and (message := posting.sent or posting.lost) else ""
        record = self._records[posting.id] = PostingRecord(
            posting.id, line.purpose, line.security, line.side, line.as_order, terms, bool(wanted), risk,
            posting.head, replacing, posting.filled, line.feed, line.order, line.answers, line.rule_name,
        )  # fmt: skip
        self._journal.put("postings", posting.id, record)

    def recover(self, line: Line, record: PostingRecord, run_name: str) -> Posting:
        """Take up a posting from before a restart. It counts as live, as after a lost link."""
        line.answer_for(record.rule)
        posting = self.add_posting(line, record.id, stem=f"{run_name}-")
        posting.recover(
            record.terms.sized(min(record.risk, MAX_SIZE)), record.head or record.id, record.replacing, record.filled
        )
        self._records[record.id] = record
        return posting
