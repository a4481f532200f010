"""The strip that is always in view: where we are, what is at risk, and the way out."""

from collections.abc import Callable
from pathlib import PurePath

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout

from twoway.domain.terms import Feed, MarketState
from twoway.engine.views import LinkView, Summary
from twoway.profile import Profile
from twoway_ui import words
from twoway_ui.theme import Tone
from twoway_ui.widgets import Label, Line, button, set_tone

_MARKETS = {
    MarketState.UNKNOWN: ("○ Market state unknown", Tone.MUTED),
    MarketState.PRE_OPEN: ("◐ Pre-open", Tone.WARNING),
    MarketState.OPEN: ("● Market open", Tone.GOOD),
    MarketState.HALTED: ("■ Market halted", Tone.ALARM),
    MarketState.CLOSED: ("■ Market closed", Tone.WARNING),
}
_GROSS_WARNING, _GROSS_BAD = 75, 90


class Header(QFrame):
    def __init__(
        self,
        profile: Profile,
        pull_all: Callable[[], None],
        kill: Callable[[], None],
        show_alerts: Callable[[], None],
        disarm: Callable[[], None],
    ) -> None:
        super().__init__()
        self._profile = profile
        self._shown: Summary | None = None
        self.badge = Label(profile.environment.value.upper())
        self.links = {feed: Label() for feed in profile.sessions.by_feed()}
        self.market, self.live, self.gross = Label(), Label(), Label()
        self.following, self.queued, self.unconfirmed, self.cause = Label(), Label(), Label(), Line()
        self.alarms = button("", show_alerts, "Show the new alarms")
        self.armed = button("◆ ARMED  Ctrl+R", disarm, "Armed: disarm answering requests")
        self.armed.setObjectName("armed")
        self.armed.setToolTip("Requests are being answered with firm quotes, unasked. Click to disarm.")
        self.pull_all = button("Pull all  F12", pull_all, "Pull all quotes")
        self.kill = button("Kill  Shift+F12", kill, "Kill")
        self.pull_all.setToolTip("Pull every quote. Ticket orders stay.")
        self.kill.setToolTip("Pull every quote, cancel every order and lock sending.")
        for style, part in (("header", self), ("badge", self.badge), ("pullAll", self.pull_all), ("kill", self.kill)):
            part.setObjectName(style)
            part.setProperty("environment", profile.environment.value)
        set_tone(self.alarms, Tone.ALARM)

        name = Label()
        short_name = self.fontMetrics().elidedText(profile.name, Qt.TextElideMode.ElideRight, 200)
        name.say(f"{profile.parties.client_id} · {short_name}", tip=profile.name)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 5, 8, 5)
        layout.setSpacing(10)
        for group in ((self.badge, name), self.links.values(), (self.market,), (self.live,), (self.gross,)):
            for label in group:
                layout.addWidget(label)
            layout.addSpacing(12)
        for label in (self.following, self.queued, self.unconfirmed, self.cause):
            layout.addWidget(label)
        for control in (self.alarms, self.armed, self.pull_all, self.kill):
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            layout.addWidget(control)
        self.show_alarms(0)
        self.apply(Summary(tuple(LinkView(feed) for feed in self.links)))

    def show_alarms(self, unread: int) -> None:
        self.alarms.setText(f"▲ {words.count(unread, 'new alarm')}")
        self.alarms.setVisible(bool(unread))

    def apply(self, summary: Summary) -> None:
        if summary == self._shown:
            return
        self._shown = summary
        self.armed.setVisible(summary.armed)
        # With every session down, the word five times over would push Kill off a laptop's screen.
        is_crowded = sum(not link.up for link in summary.links) > 2
        links = {link.feed: link for link in summary.links}
        for feed, label in self.links.items():
            label.setVisible(feed in links)
            if feed in links and links[feed].up:
                label.say(f"● {feed.name}", Tone.GOOD, f"{feed.name} is logged on to {self._profile.venue.host}")
            elif feed in links:
                word = "" if is_crowded and feed is not Feed.TR else " down"
                label.say(f"✕ {feed.name}{word}", Tone.BAD, links[feed].cause)
        down = next((link for link in summary.links if not link.up), None)
        self.cause.say(f"{down.feed.name}: {down.cause}" if down else "", Tone.BAD)
        self.market.say(*_MARKETS[summary.market])
        self.live.say(
            f"Live {summary.live:,}/{summary.sides:,}",
            Tone.PLAIN if summary.live else Tone.MUTED,
            "Bids and offers that the venue holds or may hold, of all that have a price and a size",
        )
        limit = self._profile.limits.max_gross_size
        # Rounded up, so that it never shows less risk than there is.
        percent = -(-summary.gross * 100 // limit)
        self.gross.say(
            f"Gross {percent}%",
            Tone.BAD if percent >= _GROSS_BAD else Tone.WARNING if percent >= _GROSS_WARNING else Tone.PLAIN,
            f"{summary.gross:,} bonds held, live or in flight; max_gross_size is {limit:,}",
        )
        self.following.say(
            f"▶ Following {words.cut(PurePath(summary.following).name, 20)}",
            Tone.WARNING,
            f"Live quotes amend each time that {summary.following} is saved. F12 stops that too.",
        )
        self.following.setVisible(bool(summary.following))
        self.queued.say(f"◐ {summary.queued:,} queued", Tone.WARNING, "Prices waiting for the message rate limit")
        self.queued.setVisible(bool(summary.queued))
        self.unconfirmed.say(
            f"▲ {summary.unconfirmed:,} unconfirmed", Tone.ALARM, "The venue has not answered. Treat these as live."
        )
        self.unconfirmed.setVisible(bool(summary.unconfirmed))
