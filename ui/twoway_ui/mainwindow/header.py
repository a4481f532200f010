"""The bar that is always in view: the environment, the sessions, what is at risk, and Pull all and Kill."""

from collections.abc import Callable
from enum import IntEnum

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtWidgets import QFrame, QHBoxLayout, QSizePolicy, QWidget

from twoway.domain.market.feed_health import LATE_SECONDS
from twoway.domain.risk.pull_time import pull_time_words
from twoway.domain.risk.valuation import percent_of_limit
from twoway.domain.terms import Feed, MarketState
from twoway.profile import Profile
from twoway.protocol.risk import LimitsView
from twoway.protocol.updates import LinkView, Summary
from twoway_ui.blotter.columns.cautious import MARK
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import ElidedLine, Label, button, set_tone
from twoway_ui.dialogs.limits import tone_of_use
from twoway_ui.importing.followed_files import state_of
from twoway_ui.mainwindow.limits import DollarLimitLabel, ReduceOnlyLabel
from twoway_ui.mainwindow.live_link import LiveLinkLabel
from twoway_ui.mainwindow.resuming import NORMAL_KEY, TIMER_KEY

_MARKETS = {
    MarketState.UNKNOWN: ("○ Market state unknown", "○ Market?", Tone.MUTED),
    MarketState.PRE_OPEN: ("◐ Pre-open", "◐ Pre-open", Tone.WARNING),
    MarketState.OPEN: ("● Market open", "● Mkt open", Tone.GOOD),
    MarketState.HALTED: ("■ Market halted", "■ Mkt halted", Tone.ALARM),
    MarketState.CLOSED: ("■ Market closed", "■ Mkt closed", Tone.WARNING),
}
_CAUSE_DIGITS = 20


class Brevity(IntEnum):
    """How much the bar leaves out for lack of room. Each step includes those before it."""

    FULL = 0
    NO_NAME = 1
    NO_PROFIT = 2
    SHORT_WORDS = 3
    TRADING_LINK_ONLY = 4
    RISK_ONLY = 5


class HeaderBar(QFrame):
    def __init__(
        self,
        profile: Profile,
        profit: QWidget,
        pull_all: Callable[[], None],
        kill: Callable[[], None],
        show_alerts: Callable[[], None],
        disarm: Callable[[], None],
    ) -> None:
        super().__init__()
        self._profile, self._profit = profile, profit
        self.badge, self._name = Label(profile.environment.value.upper()), Label()
        self.links = {feed: Label() for feed in profile.sessions.by_feed()}
        self.market, self.live, self.gross = Label(), Label(), Label()
        self.following, self.queued, self.unconfirmed, self.cause = Label(), Label(), Label(), ElidedLine()
        self.waiting = Label()
        self.cautious = Label()
        self.dollar_limit, self.reduce_only = DollarLimitLabel(), ReduceOnlyLabel()
        # The timer is no button, since one so near Pull all could take a click that was meant for that.
        self.timer = Label()
        self.live_link = LiveLinkLabel()
        self.alarms = button("", show_alerts, "Show the new alarms")
        self.armed = button("", disarm, "Armed: disarm answering requests")
        self.armed.setObjectName("armed")
        self.armed.setToolTip("Requests are being answered with firm quotes, unasked. Click to disarm.")
        self.pull_all = button("Pull all  F12", pull_all, "Pull all quotes", on_press=True)
        self.kill = button("Kill  Shift+F12", kill, "Kill", on_press=True)
        self.pull_all.setToolTip("Pull every quote. Ticket orders stay.")
        self.kill.setToolTip("Pull every quote, cancel every order, drop the link and lock sending.")
        for style, part in (("header", self), ("badge", self.badge), ("pullAll", self.pull_all), ("kill", self.kill)):
            part.setObjectName(style)
            part.setProperty("environment", profile.environment.value)
        set_tone(self.alarms, Tone.ALARM)
        short_name = self.fontMetrics().elidedText(profile.name, Qt.TextElideMode.ElideRight, 200)
        names = [profile.parties.client_id] + [short_name] * (profile.name.casefold() != profile.environment.value)
        self._name.say(" · ".join(names), tip=profile.name)

        self._summary = Summary(tuple(LinkView(feed) for feed in self.links))
        self._limits = LimitsView()
        self._unread = 0
        self._brevity = Brevity.FULL
        self._refitting = QTimer(self, singleShot=True, interval=500)
        self._refitting.timeout.connect(self._fit_afresh)
        self._facts = QWidget()
        self._arrange()
        self._show()

    def _arrange(self) -> None:
        facts, layout = QHBoxLayout(self._facts), QHBoxLayout(self)
        facts.setContentsMargins(0, 0, 0, 0)
        layout.setContentsMargins(8, 5, 8, 5)
        for each in (facts, layout):
            each.setSpacing(10)
        spaced = (self.market, self.live, self.gross, self.dollar_limit, self._profit)
        passing = (self.cautious, self.following, self.queued, self.waiting, self.unconfirmed, self.cause)
        for part in (self.badge, self._name, *self.links.values(), *spaced, *passing):
            facts.addWidget(part)
        for part in (self.links[Feed.TR], *spaced, self.following, self.queued, self.waiting, self.cause):
            part.setContentsMargins(10, 0, 0, 0)
        # However little room there is, the buttons get theirs first.
        self._facts.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        layout.addWidget(self._facts, 1)
        states = (self.reduce_only, self.live_link, self.timer)
        # A sign that comes from another font may be taller, and must not move Pull all, Kill or the rows beneath.
        for control in (*states, self.alarms, self.armed):
            control.setSizePolicy(control.sizePolicy().horizontalPolicy(), QSizePolicy.Policy.Ignored)
        for control in (*states, self.alarms, self.armed, self.pull_all, self.kill):
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            layout.addWidget(control)

    def show_alarms(self, unread: int) -> None:
        if unread != self._unread:
            self._unread = unread
            self._show_and_fit()

    def show_limits(self, limits: LimitsView) -> None:
        self._limits = limits
        self._show_and_fit()

    def apply(self, summary: Summary) -> None:
        if summary != self._summary:
            self._summary = summary
            self._show_and_fit()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Show):
            self._fit_afresh()
        elif event.type() is QEvent.Type.LayoutRequest:
            self._fit()
        return super().event(event)

    def _show_and_fit(self) -> None:
        self._show()
        self._fit()
        # Trying the longer wordings again is too slow to do in every frame, so it waits for a timer.
        if self._brevity and not self._refitting.isActive():
            self._refitting.start()

    def _fit_afresh(self) -> None:
        self._brevity = Brevity.FULL
        self._show()
        self._fit()

    def _fit(self) -> None:
        while self.isVisible() and self._brevity < Brevity.RISK_ONLY and self._needed() > self.width():
            self._brevity = Brevity(self._brevity + 1)
            self._show()

    def _needed(self) -> int:
        has_cause = bool(self.cause.text()) and self._brevity < Brevity.SHORT_WORDS
        cause = has_cause * self.fontMetrics().horizontalAdvance("0" * _CAUSE_DIGITS)
        return self.minimumSizeHint().width() + self._facts.minimumSizeHint().width() + cause

    def _show(self) -> None:
        summary, brevity = self._summary, self._brevity
        is_short, has_room = brevity >= Brevity.SHORT_WORDS, brevity < Brevity.RISK_ONLY
        self._name.setVisible(brevity < Brevity.NO_NAME)
        self._profit.setVisible(brevity < Brevity.NO_PROFIT)
        self._show_links()
        self._show_risk()
        self.dollar_limit.show_use(summary, self._limits, has_room=not is_short)
        self.reduce_only.show_cause(summary.risk.reduce_only, is_short=is_short)
        long, short, tone = _MARKETS[summary.market]
        self.market.say(short if is_short else long, tone)
        self.market.setVisible(has_room or tone is Tone.ALARM)
        self._show_followed(is_short)
        self.queued.say(f"◐ {summary.queued:,} queued", Tone.WARNING, "Prices waiting for the message rate limit")
        self.queued.setVisible(bool(summary.queued) and has_room)
        self.waiting.say(f"◐ {summary.waiting:,} waiting", Tone.WARNING, "Prices held back until their market is known")
        self.waiting.setVisible(bool(summary.waiting) and has_room)
        self.alarms.setText(f"▲ {self._unread:,}" if is_short else f"▲ {words.count(self._unread, 'new alarm')}")
        self.alarms.setVisible(bool(self._unread))
        self.armed.setVisible(summary.armed)
        self.armed.setText("◆ ARMED" if is_short else "◆ ARMED  Ctrl+R")
        self._show_caution_and_timer(is_short)
        self.live_link.show_view(summary.live_link, is_short=is_short, has_room=has_room)

    def _show_caution_and_timer(self, is_short: bool) -> None:
        summary = self._summary
        how = " or ".join(map(str, summary.cautions))
        tip = f"{words.count(summary.cautious, 'quote')} at {how}. {NORMAL_KEY} goes back to normal."
        self.cautious.say(MARK if is_short or summary.cautions[1:] else f"{MARK} {how}", Tone.WARNING, tip)
        self.cautious.setVisible(bool(how))
        if timer := summary.timer:
            minutes, seconds = divmod(timer.seconds_left, 60)
            left = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"
            at = pull_time_words(timer.at, timer.at - timer.seconds_left)
            tip = f"Every quote will be pulled at {at} in New York. {TIMER_KEY} changes or cancels that."
            tone = Tone.WARNING if minutes else Tone.BAD
            self.timer.say(f"◔ {left}" if is_short else f"◔ Pull at {at}, in {left}", tone, tip)
        self.timer.setVisible(timer is not None)

    def _show_followed(self, is_short: bool) -> None:
        followed = self._summary.followed
        lost = [view for view in followed if view.fault]
        shown = lost or followed
        which = words.cut(shown[0].name, 20) if len(shown) == 1 else words.count(len(shown), "file")
        verb = "✕ Lost" if lost else "▶ Following"
        lines = [f"{view.label}: {state_of(view)}" for view in followed]
        tip = "\n".join([*lines, "Each save amends live quotes, and stages the others. F12 does not stop that."])
        self.following.say(verb if is_short else f"{verb} {which}", Tone.BAD if lost else Tone.WARNING, tip)
        self.following.setVisible(bool(followed))

    def _show_links(self) -> None:
        links = {link.feed: link for link in self._summary.links}
        down = [link for link in links.values() if not link.up]
        for feed, label in self.links.items():
            link = links.get(feed)
            has_room = self._brevity < Brevity.TRADING_LINK_ONLY
            label.setVisible(link is not None and (feed is Feed.TR or has_room or self._is_in_doubt(link)))
            if link and link.up:
                label.say(*self._link_words(link))
            elif link:
                word = "" if len(down) > 2 and feed is not Feed.TR else " down"
                label.say(f"✕ {feed.name}{word}", Tone.BAD, link.cause)
        self.cause.say(f"{down[0].feed.name}: {down[0].cause}" if down else "", Tone.BAD)

    def _is_in_doubt(self, link: LinkView) -> bool:
        """As room runs out, a feed that is late or still loading stays visible for longer than a healthy one."""
        return (link.late or link.snapshot is not None) and self._brevity < Brevity.RISK_ONLY

    def _link_words(self, link: LinkView) -> tuple[str, Tone, str]:
        name, progress = link.feed.name, ""
        if link.snapshot is not None:
            progress = f" {link.snapshot:,}" if self._brevity >= Brevity.SHORT_WORDS else f" loading {link.snapshot:,}"
        if link.late:
            tip = f"{name} is over {LATE_SECONDS} s behind. Nothing is priced from it until it catches up."
            return f"▲ {name} late{progress and ','}{progress}", Tone.BAD, tip
        if link.snapshot is not None:
            tip = f"{name}'s snapshot has brought {words.count(link.snapshot, 'bond')}. The other markets are unknown."
            return f"◐ {name}{progress}", Tone.WARNING, tip
        return f"● {name}", Tone.GOOD, f"{name} is logged on to {self._profile.venue.host}"

    def _show_risk(self) -> None:
        summary = self._summary
        limit = int(self._limits.value("max_gross_size") or self._profile.limits.max_gross_size)
        self.live.say(
            f"Live {summary.live:,}/{summary.sides:,}",
            Tone.PLAIN if summary.live else Tone.MUTED,
            "Bids and offers that the venue holds or may hold, of all that have a price and a size",
        )
        percent = percent_of_limit(summary.gross, limit)
        self.gross.say(
            f"Gross {percent}%",
            tone_of_use(percent),
            f"{summary.gross:,} bonds held, live or in flight; max_gross_size is {limit:,}",
        )
        self.unconfirmed.say(
            f"▲ {summary.unconfirmed:,} unconfirmed", Tone.ALARM, "The venue has not answered. Treat these as live."
        )
        self.unconfirmed.setVisible(bool(summary.unconfirmed))
