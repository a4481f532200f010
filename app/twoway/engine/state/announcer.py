"""What the engine says: alerts, replies, questions, and lines in the audit trail."""

from collections import deque

from twoway.engine.state.clocks import DeskClock
from twoway.journal.writer import JournalWriter
from twoway.protocol.commands import Command
from twoway.protocol.envelope import Envelope
from twoway.protocol.updates import Alert, Question, Reply, Severity

_REPEAT_SECONDS = 60
_DEPENDANTS_PULLED = "What rests on it is pulled."


class Announcer:
    """Owns what has been said until the frame ends. Each command, alert and refusal also goes into the audit trail.

    `command` is the command that is being carried out, if any. Replies and questions echo its ID.
    """

    def __init__(self, journal: JournalWriter, clock: DeskClock) -> None:
        self._journal = journal
        self._clock = clock
        self.command: Envelope | None = None
        self.has_asked = False
        """Whether that command has been answered with a question."""
        self.alerts: list[Alert] = []
        self._replies: list[Reply] = []
        self._questions: list[Question] = []
        self._said: set[str] = set()
        self._said_until: deque[tuple[float, str]] = deque()

    def begin(self, envelope: Envelope) -> None:
        self._journal.log_later(self._clock.wall(), "command", envelope)
        self.command, self.has_asked = envelope, False

    def end(self) -> None:
        self.command = None

    @property
    def command_id(self) -> str:
        return self.command.id if self.command else ""

    def audit(self, kind: str, text: str) -> None:
        self._journal.log(self._clock.wall(), kind, text.encode(errors="replace"))

    def alert(self, severity: Severity, text: str, *, once: bool = False, cause: str = "") -> None:
        """With `once`, the same words are not repeated within a minute."""
        if once:
            now = self._clock.steady()
            while self._said_until and self._said_until[0][0] <= now:
                self._said.discard(self._said_until.popleft()[1])
            if text in self._said:
                return
            self._said.add(text)
            self._said_until.append((now + _REPEAT_SECONDS, text))
        self.alerts.append(Alert(self._clock.wall(), severity, text, cause))
        self.audit(severity.value, text)

    def source_failed(self, severity: Severity, fault: str) -> None:
        """One alert for a benchmark or a curve, however many rows find that it has failed."""
        cause = fault.rstrip(".")
        self.alert(severity, f"{cause}. {_DEPENDANTS_PULLED}", once=True, cause=cause)

    def quotes_sent(self) -> None:
        """Sides have been made live, so a source that fails again, and pulls them, is news again."""
        self.allow_again(_DEPENDANTS_PULLED)

    def allow_again(self, words: str) -> None:
        """A trouble has ended. If it comes back, the alerts that held these words are news again."""
        self._said = {text for text in self._said if words not in text}

    def reply(self, text: str) -> None:
        self._replies.append(Reply(text, command_id=self.command_id))

    def refuse(self, text: str, *, command_id: str = "") -> None:
        """`command_id` is for a refusal that comes after its command's turn, as a limit's does."""
        self._replies.append(Reply(text, True, command_id or self.command_id))
        self.audit("refusal", text)

    def ask(
        self, text: str, verb: str, command: Command, details: tuple[str, ...] = (), *, command_id: str = ""
    ) -> None:
        self._questions.append(Question(text, verb, command, details, command_id or self.command_id))
        self.has_asked = True

    def take(self) -> tuple[list[Alert], list[Reply], list[Question]]:
        said = self.alerts, self._replies, self._questions
        self.alerts, self._replies, self._questions = [], [], []
        return said
