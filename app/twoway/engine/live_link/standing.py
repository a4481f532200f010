"""Whether the live link may write, how long it has been silent, and what is pulled when that is too long."""

from collections.abc import Collection

from twoway.domain.errors import InputError
from twoway.domain.orders.lines import Line
from twoway.domain.quotes.dependence import on_spread
from twoway.domain.wording import count
from twoway.engine.live_link.inbox import LiveLinkInbox
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.services import Services
from twoway.engine.state.sources.linked_rows import SOURCE
from twoway.protocol.live_link import ArmLiveLink, LiveLinkView, RenewLiveLinkTokens
from twoway.protocol.updates import Severity

OFF = "The live link is off. Turn it on in the connection's settings, or add [link] to the profile."
_WARNING_SHARE = 0.8
"""The share of its stale time after which a link with live quotes gives a warning."""


class LiveLinkStanding:
    """Owns whether the link is armed, and the time of its last write. Neither outlives a restart.

    Only the trader disarms it. F12, Kill and a halt leave it armed, so that it keeps the staged levels current.
    """

    def __init__(self, services: Services, blotter: Blotter, dispatcher: Dispatcher, inbox: LiveLinkInbox) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._settings = settings = services.profile.link
        self.stale_seconds = settings.stale_seconds if settings else 0
        self._blotter = blotter
        self._dispatcher = dispatcher
        self._inbox = inbox
        self.armed = False
        self._url = self._fault = ""
        self._written_at: float | None = None
        self._stale_at: float | None = None
        """Set for as long as anything may rest on the link."""
        self._has_warned = False
        blotter.benchmarks.mark_stale(blotter.linked.held)
        self._lose_curves(self._curves(), "the live link set it before the desk last closed")

    @property
    def view(self) -> LiveLinkView | None:
        if self._settings is None:
            return None
        age = None if self._written_at is None else int(self._clock.steady() - self._written_at)
        (rows, held), curves, lost = self._blotter.linked.counts, len(self._curves()), len(self._curves(lost=True))
        return LiveLinkView(self.stale_seconds, self._url, self._fault, self.armed, age, rows, curves, held + lost)

    def _curves(self, *, lost: bool = False) -> list[str]:
        return [
            name
            for name, record in self._blotter.curves.records.items()
            if record.table and record.table.source == SOURCE and bool(record.lost) == lost
        ]

    # The trader's commands

    def arm(self, command: ArmLiveLink) -> None:
        if self._settings is None:
            raise InputError(OFF)
        if self._fault:
            raise InputError(f"The live link is not listening. {self._fault}.")
        if self.armed:
            return self._announcer.reply("The live link is already armed.")
        if not command.confirmed:
            text = (
                "Arm the live link? Its levels, sizes and curves then amend live quotes unasked. It makes no side "
                f"live. If it writes nothing for {self.stale_seconds:g} s, what it priced is pulled."
            )
            return self._announcer.ask(text, "Arm", ArmLiveLink(confirmed=True))
        self.armed = True
        return self._announcer.alert(Severity.NOTICE, "The live link is armed.")

    def disarm(self) -> None:
        if not self.armed:
            return self._announcer.reply("The live link is not armed.")
        self.armed, text = False, "The live link is disarmed."
        if self._stale_at is not None and self._live(self._blotter.linked.current, self._curves()):
            left = self._stale_at - self._clock.steady()
            text += f" The quotes that rest on it will be pulled in {left:,.0f} s, unless you retype them."
        return self._announcer.alert(Severity.NOTICE, text)

    def renew_tokens(self, command: RenewLiveLinkTokens) -> None:
        if (renew := self._inbox.renew_tokens) is None:
            raise InputError(OFF)
        if not command.confirmed:
            text = "Renew the live link's tokens? Every spreadsheet and model is refused until it has the new ones."
            return self._announcer.ask(text, "Renew", RenewLiveLinkTokens(confirmed=True))
        renew()
        return self._announcer.alert(Severity.NOTICE, "The live link's tokens are renewed.")

    # Time

    def note_write(self) -> None:
        """Something that the link wrote has been taken."""
        self._written_at = self._clock.steady()
        self._stale_at, self._has_warned = self._written_at + self.stale_seconds, False

    def note_staged(self) -> None:
        """A write has left something staged, though it may yet be refused. That must go stale too, and no later."""
        if self._stale_at is None:
            self._stale_at, self._has_warned = self._clock.steady() + self.stale_seconds, False

    def tick(self) -> None:
        while self._inbox.states:
            self._url, fault = self._inbox.states.popleft()
            before, self._fault = self._fault, fault.rstrip(".")
            if self._fault and self._fault != before:
                self._lose("is not listening", self._fault)
        if self._stale_at is None:
            return
        left = self._stale_at - self._clock.steady()
        if left < 0:
            self._lose(f"has written nothing for {self.stale_seconds:g} s")
        elif left < self.stale_seconds * (1 - _WARNING_SHARE) and not self._has_warned:
            self._has_warned = True
            if self._live(self._blotter.linked.current, self._curves()):
                text = f"The live link goes stale in {left:,.0f} s. Unless it writes, what it priced will be pulled."
                self._announcer.alert(Severity.WARNING, text)

    def _lose(self, how: str, why: str = "") -> None:
        self._stale_at = None
        self._blotter.linked.silences += 1
        ids, curves = self._blotter.linked.current, self._curves()
        live = self.hold(ids, f"The live link {how}", curves)
        self._lose_curves(curves, f"the live link {how}")
        text = f"The live link {how}.{f' {why}.' if why else ''}"
        priced = " and ".join(count(len(each), noun) for each, noun in ((ids, "row"), (curves, "curve")) if each)
        if priced:
            text += f" Pulled {count(live, 'quote')}." if live else ""
            text += f" The {priced} that it priced cannot be used until written again or repriced."
        if priced or why:
            self._announcer.alert(Severity.ALARM if live else Severity.WARNING, text)

    def hold(self, ids: Collection[str], cause: str, curves: Collection[str] = ()) -> int:
        """Pull these rows of the link's, and all that rests on them or the `curves`, until Resume.

        Returns how many quotes were live.
        """
        blotter, live = self._blotter, self._live(ids, curves)
        self._dispatcher.suspend(dict.fromkeys([*live, *blotter.lines(ids)]), reason=cause)
        blotter.linked.hold(ids, cause)
        blotter.benchmarks.mark_stale(ids)
        blotter.changed |= dict.fromkeys(ids)
        return len(live)

    def hold_curve(self, name: str, cause: str) -> bool:
        """Pull what rests on a curve, if its table is the link's. Returns whether it is."""
        if name in self._curves():
            self._blotter.curves.lose(name, cause)
            self._blotter.benchmarks.refresh_all()
        return name in self._curves(lost=True)

    def _lose_curves(self, names: Collection[str], cause: str) -> None:
        for name in names:
            self._blotter.curves.update(name, lost=cause)

    def _live(self, ids: Collection[str], curves: Collection[str]) -> list[Line]:
        """The live sides of these rows, and of the rows that are quoted by spread over them or the curves."""
        blotter, benchmarks = self._blotter, self._blotter.benchmarks
        over = [each for name in curves for each in benchmarks.readings.rows_over(name)]
        resting = dict.fromkeys([*ids, *(each for each in over if on_spread(blotter.rows[each]))])
        for source in benchmarks.sources & resting.keys():
            if not blotter.rows[source].track:
                resting |= dict.fromkeys(benchmarks.dependants_of(source))
        return [line for security in resting for line in blotter.lines_of(security) if line.wanted is not None]
