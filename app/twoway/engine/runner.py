"""The engine on its own thread, connected to the venue."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from twoway.domain.errors import TwowayError
from twoway.domain.orders.postings import Action, InFlight
from twoway.domain.terms import PUBLIC_FEEDS, Feed
from twoway.engine.inbound.intake import Intake
from twoway.engine.live_link.inbox import LiveLinkInbox
from twoway.engine.loop import CLOSING, Loop
from twoway.engine.publisher import Subscriber
from twoway.engine.state.clocks import Clock
from twoway.engine.state.links import TradingSessions
from twoway.fix.messages.encode import Encoder
from twoway.fix.session import tls
from twoway.fix.session.resuming import resume_from_folder
from twoway.journal.folder import DataFolder
from twoway.link.process import LinkProcess
from twoway.market_data.process import MarketProcess
from twoway.profile import Profile
from twoway.protocol.commands import Command, Kill, PullAll
from twoway.protocol.envelope import Envelope, Origin, enclosed
from twoway.protocol.updates import Alert, Severity, Update
from twoway.system.hangs import hangs

log = logging.getLogger(__name__)

HANG_SECONDS = 5
_LOGOUT_SECONDS = 3


class Engine:
    """A desk with no window. It owns the data folder, the FIX sessions, the engine's thread and its watchdog.

    Building one locks the data folder and reads the journal, and raises TwowayError if it cannot. `on_update` must not
    block. It is called on the engine's thread, or on the watchdog's if that thread hangs. `fresh_sessions` starts the
    sequence numbers at 1, for a practice venue that has just started. While `ready` returns False, changes gather and
    no update is made.
    """

    def __init__(
        self,
        profile: Profile,
        data_dir: Path | str,
        on_update: Callable[[Update], None],
        *,
        fresh_sessions: bool = False,
        ready: Callable[[], bool] = lambda: True,
    ) -> None:
        from twoway.fix.session.sessions import Sessions

        self._work = threading.Event()
        self._stopped = threading.Event()
        self._next_certificate_check = 0.0

        def open_sessions(intake: Intake) -> TradingSessions:
            numbers = {}
            try:
                for feed, session in profile.sessions.by_feed().items():
                    if feed not in PUBLIC_FEEDS:
                        numbers[feed], warning = resume_from_folder(folder, feed, session, fresh=fresh_sessions)
                        if warning:
                            intake.warn(warning)
                self._sessions = Sessions(profile, numbers, folder.store, intake)
            except OSError as error:
                raise TwowayError(f"The sequence store {folder.store} cannot be used: {error.strerror}.") from error
            undo.callback(self._sessions.close)
            return self._sessions

        with contextlib.ExitStack() as undo:
            folder = undo.enter_context(contextlib.closing(DataFolder(Path(data_dir))))
            self._journal = undo.enter_context(contextlib.closing(folder.start_run()))
            folder.claim(profile.environment.value, self._journal)
            self._market = MarketProcess(profile, folder.store / "market", self._wake)
            undo.callback(self._market.close)
            self._loop = Loop(profile, self._journal, folder.reader, Clock(), open_sessions, self._market, self._wake)
            self._link = self._open_link(profile, folder.path, undo) if profile.link else None
            undo.callback(self._loop.desk.booking_folder.close)
            self._release = undo.pop_all()
        self.subscribe(on_update, ready)
        started = f"Profile {profile.name!r} ({profile.environment.value}), {self._loop.services.limits.now}"
        self._loop.services.announcer.audit("start", started)
        self._thread = threading.Thread(target=self._run, name="engine", daemon=True)
        self._watchdog = threading.Thread(target=self._run_watchdog, name="watchdog", daemon=True)

    def start(self) -> None:
        """Log on, and keep logging on."""
        self._journal.start()
        self._thread.start()
        self._watchdog.start()
        self._sessions.start()
        self._market.start()
        if self._link:
            self._link.start()

    def submit(self, command: Command | Envelope) -> None:
        """Queue a command. It never blocks; the outcome comes in updates. A bare command counts as a script's."""
        envelope = enclosed(command, Origin.SCRIPT)
        if self._link and isinstance(envelope.command, PullAll | Kill):
            self._link.stand_back(len(self._loop.desk.exposure.open))
        self._loop.submit(envelope)

    def subscribe(
        self, on_update: Callable[[Update], None], ready: Callable[[], bool] = lambda: True, *, essential: bool = True
    ) -> Subscriber:
        """Add a reader of updates, from any thread. It starts with the whole desk, and ends when it is closed.

        If it raises, the desk pulls everything and stops trading. A reader that is not `essential` is closed instead.
        """
        self._loop.subscribe(subscriber := Subscriber(on_update, ready, essential=essential))
        return subscriber

    @property
    def live_link(self) -> LiveLinkInbox:
        """The live link's way in, for the process that serves it. It is no part of the public API."""
        return self._loop.live_link

    def warn(self, text: str) -> None:
        """Raise an alarm, from any thread."""
        self._loop.intake.warn(text)

    def stop(self) -> None:
        """Pull and cancel everything, wait briefly for the acks, and log out. Blocks for a few seconds at most."""
        if self._loop.is_closing:
            return
        self._loop.ask_to_close()
        if self._thread.is_alive():
            self._thread.join(HANG_SECONDS * 2)
        self._stopped.set()
        if self._watchdog.is_alive():
            self._watchdog.join()
        self._release.close()

    def __enter__(self) -> "Engine":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _open_link(self, profile: Profile, data_dir: Path, undo: contextlib.ExitStack) -> LinkProcess:
        link = LinkProcess(profile, data_dir, self.live_link, partial(self.subscribe, essential=False), self.warn)
        self.live_link.renew_tokens = link.renew
        undo.callback(link.close)
        return link

    def _wake(self) -> None:
        if not self._work.is_set():
            self._work.set()

    def _run(self) -> None:
        """The engine's thread: turn the loop until asked to close, then pull everything and log out."""
        loop = self._loop
        links, desk = loop.services.links, loop.desk
        self._serve(lambda: loop.is_closing)
        self._safely(lambda: desk.controls.stop_for_good(CLOSING))
        # A Kill or a voice trade from the last moment must still reach the journal.
        self._safely(loop.turn)
        self._serve(lambda: not desk.exposure.open or Feed.TR not in links.up, loop.services.limits.now.ack_seconds)
        links.drop_for_good("Closed")
        self._serve(lambda: links.up.isdisjoint(links.trading_feeds), _LOGOUT_SECONDS)
        # The last frame journals how each order ended.
        self._safely(lambda: loop.turn(with_frame=True))
        self._safely(desk.profits.close_day)
        self._safely(desk.following.close)
        self._safely(desk.blotter.securities.close)

    def _serve(self, done: Callable[[], bool], seconds: float = math.inf) -> None:
        """Turn the loop until it is `done`, or for `seconds` at most."""
        deadline = time.monotonic() + seconds
        while not done() and (now := time.monotonic()) < deadline:
            self._work.clear()
            if now >= self._next_certificate_check:
                self._next_certificate_check = now + 86400
                self._safely(self._check_certificates)
            if not self._safely(self._loop.turn):
                self._work.wait(self._loop.seconds_to_frame)

    def _safely(self, step: Callable[[], object]) -> object:
        """Run a step, and stop trading if it raises. The loop goes on, since fills must still be booked and shown."""
        try:
            return step()
        except Exception as error:
            log.exception("Error in the engine")
            fault = f"Twoway met an error of its own ({error!r})"
            with contextlib.suppress(Exception):
                self._loop.desk.controls.fail(fault)
            with contextlib.suppress(Exception):
                self._loop.publisher.announce_fault(fault)
            return False

    def _check_certificates(self) -> None:
        if settings := self._loop.services.profile.tls:
            self._loop.intake.warnings.extend(tls.expiry_warnings(settings, time.time()))

    def _run_watchdog(self) -> None:
        for _ in hangs(lambda: self._loop.progress, HANG_SECONDS, self._stopped):
            self._pull_without_engine()

    def _pull_without_engine(self) -> None:
        """Pull and drop the link without the engine's thread, reading its state but changing none."""
        log.error("The engine has stopped responding")
        loop, services = self._loop, self._loop.services
        loop.intake.broke(f"The engine stopped responding for {HANG_SECONDS} s")
        encoder = Encoder(services.profile)
        try:
            for line, posting in list(loop.desk.exposure.open.values()):
                if posting.may_be_live:
                    pull_id = f"{posting.id}.{services.ids.run_name}-W" if line.as_order else posting.id
                    pull = InFlight(Action.PULL, pull_id, posting.latest_id, None, 0, 0)
                    self._sessions.send(line.feed, encoder.encode(line, pull, time.time()))
        finally:
            services.links.drop_for_good("Dropped after a fault")
        fault = "The engine has stopped responding, so everything was pulled and the link dropped. Start Twoway again"
        loop.publisher.announce_fault(fault, Alert(time.time(), Severity.ALARM, fault))
