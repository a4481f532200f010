"""What has become of one command from the live link, as it is found out."""

from twoway.domain.orders.lines import Line
from twoway.domain.wording import count
from twoway.engine.live_link.inbox import Write
from twoway.protocol.live_link import RefusedRow, WriteOutcome, WriteResult

_MOST_NOTES = 100


class WriteReport:
    """`watched` are the live sides that the write may have changed, each with its row's line in the request."""

    def __init__(self, write: Write, verb: str) -> None:
        self.write = write
        self._verb = verb
        self.is_curve = self.may_be_empty = False
        self.has_blocked = False
        """Whether a row was staged and then had a side blocked."""
        self.taken: dict[str, None] = {}
        self.refused: list[RefusedRow] = []
        self.watched: list[tuple[int, Line]] = []
        self._notes: list[str] = []

    def note(self, text: str) -> None:
        self._notes.append(text)

    def result(self) -> WriteResult:
        taken, refused, notes = tuple(self.taken), sorted(self.refused, key=lambda row: row.line), self._notes
        if len(notes) > _MOST_NOTES:
            notes = [*notes[:_MOST_NOTES], f"There are {count(len(notes) - _MOST_NOTES, 'more note')}."]
        if taken or self.may_be_empty:
            outcome = WriteOutcome.PARTLY_TAKEN if refused else WriteOutcome.TAKEN
            what = f"the curve {taken[0]}" if self.is_curve else count(len(taken), "row")
            more = f"; {count(len(refused), 'row')} refused" if refused else ""
            text = f"{self._verb} {what}{more}."
        else:
            outcome = WriteOutcome.REFUSED
            verdict = "No row was taken whole" if self.has_blocked else "Nothing was taken"
            text = f"{verdict}. {refused[0].cause}" if refused else f"{verdict}, since nothing was given."
        return WriteResult(self.write.envelope.id, outcome, text, taken, tuple(refused), tuple(notes))
