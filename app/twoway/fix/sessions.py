"""QuickFIX's initiator, with its traps fenced off. Importing this module loads QuickFIX."""

import functools
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import quickfix

from twoway.domain.errors import TwowayError
from twoway.domain.terms import PUBLIC_FEEDS, Feed
from twoway.fix.dictionary import write_dictionary
from twoway.fix.sequences import Numbers
from twoway.fix.tls import client_context
from twoway.fix.tunnel import SECRET_TAG, Tunnel, without_secret
from twoway.fix.wire import readable, value_of
from twoway.profile import Profile

log = logging.getLogger(__name__)

_SETTINGS = {
    "ConnectionType": "initiator",
    # Any schedule would reset the sequence numbers at its end.
    "NonStopSession": "Y",
    # With nothing stored, a resend request is answered by a gap fill, and no old price can be replayed.
    "PersistMessages": "N",
    "SocketNodelay": "Y",
    "LogoutTimeout": "1",
    "CheckLatency": "N",
    "AllowUnknownMsgFields": "Y",
    "ValidateUserDefinedFields": "N",
    "ValidateFieldsOutOfOrder": "N",
    "ValidateFieldsHaveValues": "N",
}
_CAUSES = {
    "Timed out waiting for heartbeat": "The link went silent",
    "Timed out waiting for logon response": "The venue did not answer the logon. Check sender and target",
}


class Listener(Protocol):
    """Called on QuickFIX's thread, but for `sent`, which is called on the sender's."""

    def received(self, feed: Feed, text: str, next_in: int) -> None:
        """QuickFIX counts the message as received once this returns."""

    def sent(self, feed: Feed, text: str, number: int) -> None: ...
    def link_up(self, feed: Feed) -> None: ...
    def link_down(self, feed: Feed, cause: str) -> None: ...
    def warn(self, text: str) -> None: ...
    def broke(self, text: str) -> None: ...


def _guarded(callback: Callable[..., None]) -> Callable[..., None]:
    """An exception that leaves a callback leaves a session that looks alive and is deaf."""

    @functools.wraps(callback)
    def guarded(self: Any, *arguments: Any) -> None:
        try:
            callback(self, *arguments)
        except BaseException as error:
            log.exception("Error in QuickFIX's callback %s", callback.__name__)
            self.listener.broke(f"A FIX message could not be handled ({error!r})")

    return guarded


class _Channel(quickfix.Log):  # type: ignore[misc]
    """One session's state. As QuickFIX's log, it sees the exact bytes and the reasons for a disconnect."""

    def __init__(self, feed: Feed, listener: Listener, address: str, unread: list[tuple["_Channel", str]]) -> None:
        super().__init__()
        self._unread = unread
        self.feed, self.listener, self.address = feed, listener, address
        self.session: Any = None
        self.tunnel: Tunnel | None = None
        self.up = self.comes_back = False
        self.cause = ""
        self.last_incoming = ""
        self.last_number = self.unsent_logon = 0
        self.next_in = 1
        self.tries = 0
        """Connections begun since the last that carried a Logon."""

    def clear(self) -> None:
        pass

    def backup(self) -> None:
        pass

    def onIncoming(self, text: str) -> None:
        self.last_incoming = text
        self._unread[:] = ((self, text),)

    @_guarded
    def onOutgoing(self, text: str) -> None:
        number, kind = int(value_of(text, "34")), value_of(text, "35")
        if kind == "A":
            self.tries = self.unsent_logon = 0
            text = without_secret(text.encode()).decode() if self.tunnel else text
        elif kind not in ("0", "1", "2", "3", "4", "5"):
            self.last_number = number
        self.listener.sent(self.feed, text, number)

    @_guarded
    def onEvent(self, text: str) -> None:
        text = readable(text)
        log.info("%s: %s", self.feed.name, text)
        if text.startswith("Connecting to"):
            # QuickFIX reports nothing when a connection fails; it only tries again.
            if self.tries > 0:
                self.listener.link_down(self.feed, f"Cannot reach {self.address}")
            self.tries += 1
        elif text.startswith("MsgSeqNum too low"):
            self.cause = f"The venue's sequence number is behind ours ({text}). Agree new numbers with the venue"
        elif text in _CAUSES:
            self.cause = self.cause or _CAUSES[text]

    def fail(self, cause: str) -> None:
        self.cause = cause

    def deliver(self, text: str, next_in: int) -> None:
        self.next_in = next_in
        self.listener.received(self.feed, text, next_in)


class _Logs(quickfix.LogFactory):  # type: ignore[misc]
    def __init__(self, channels: dict[str, _Channel]) -> None:
        super().__init__()
        self._channels = channels
        self._unused = quickfix.NullLog()
        for each in (self._unused, *channels.values()):
            # The binding corrupts the heap if it is asked to take ownership of a log.
            each.thisown = False

    def create(self, session_id: Any = None) -> Any:
        return self._unused if session_id is None else self._channels[session_id.toString()]

    def destroy(self, _: Any) -> None:
        pass


class _Application(quickfix.Application):  # type: ignore[misc]
    """No Message outlives its callback: QuickFIX frees it."""

    def __init__(self, channels: dict[str, _Channel], listener: Listener, unread: list[tuple[_Channel, str]]) -> None:
        """`unread` holds the message just off the wire, until a callback has dealt with it."""
        super().__init__()
        self._channels, self.listener, self._unread = channels, listener, unread

    def onCreate(self, session_id: Any) -> None:
        pass

    def toApp(self, message: Any, session_id: Any) -> None:
        pass

    @_guarded
    def onLogon(self, session_id: Any) -> None:
        channel = self._channels[session_id.toString()]
        channel.up, channel.cause = True, ""
        self.listener.link_up(channel.feed)

    @_guarded
    def onLogout(self, session_id: Any) -> None:
        channel = self._channels[session_id.toString()]
        if channel.unsent_logon:
            # Just after a logout, QuickFIX may number a Logon for the socket that it has closed, and then give it up.
            channel.session.setNextSenderMsgSeqNum(channel.unsent_logon)
            channel.unsent_logon = 0
            return
        if channel.up:
            # A try in the same instant may get the old socket's number, and QuickFIX then closes it as the old one.
            channel.tries = -1
        usual = "The connection was lost" if channel.up else "The venue closed the connection at logon"
        cause, channel.cause, channel.up = channel.cause or usual, "", False
        # QuickFIX counts a Logout even across a gap, which would skip a message that we never saw.
        channel.session.setNextTargetMsgSeqNum(channel.next_in)
        if channel.comes_back:
            channel.session.logon()
        self.listener.link_down(channel.feed, cause)

    @_guarded
    def toAdmin(self, message: Any, session_id: Any) -> None:
        channel, text = self._channels[session_id.toString()], message.toString()
        kind = value_of(text, "35")
        if kind == "A":
            channel.unsent_logon = int(value_of(text, "34"))
            if channel.tunnel:
                message.setField(SECRET_TAG, channel.tunnel.secret)
        elif kind == "3":
            self._rescue(channel, message, text)

    def _rescue(self, channel: _Channel, reject: Any, text: str) -> None:
        """Read a message that QuickFIX is about to reject, since it would never reach `fromApp`."""
        self._unread.clear()
        incoming, number = channel.last_incoming, value_of(text, "45")
        # These two reasons are a repeated tag, which is how an unknown tag inside a group looks
        # to QuickFIX, and an unknown type. Neither is the venue's fault, so it gets a heartbeat instead.
        harmless = value_of(text, "373") in ("11", "13") or "more than once" in value_of(text, "58")
        if harmless and number == value_of(incoming, "34"):
            if int(number) + 1 == channel.session.getExpectedTargetNum() and int(number) >= channel.next_in:
                channel.deliver(incoming, int(number) + 1)
            reject.getHeader().setField(35, "0")
            for tag in (45, 58, 371, 372, 373):
                reject.removeField(tag)
        else:
            self.listener.warn(
                f"{channel.feed.name} message {number} was rejected unread ({readable(value_of(text, '58'))}). "
                "It may have been a fill: check with the venue."
            )

    @_guarded
    def fromAdmin(self, message: Any, session_id: Any) -> None:
        self._unread.clear()
        channel, text = self._channels[session_id.toString()], message.toString()
        kind, number = value_of(text, "35"), int(value_of(text, "34"))
        # Some session messages are shown to us ahead of a gap, and must not be counted yet.
        next_in = channel.session.getExpectedTargetNum()
        if kind == "4":
            next_in = max(next_in, int(value_of(text, "36") or 0))
        elif number == next_in:
            next_in += 1
        if kind == "5" and not channel.cause:
            channel.cause = f"The venue logged us out: {readable(value_of(text, '58')) or 'no reason given'}"
        elif kind == "A" and value_of(text, "141") == "Y" and channel.feed not in PUBLIC_FEEDS:
            self.listener.warn(f"The venue reset the {channel.feed.name} sequence numbers. Check for missed fills.")
        channel.deliver(text, next_in)

    @_guarded
    def fromApp(self, message: Any, session_id: Any) -> None:
        # Each call into QuickFIX gives up the interpreter, so a message that came in turn is taken as the log saw it.
        if self._unread:
            channel, text = self._unread.pop()
            if value_of(text, "34") == str(channel.next_in):
                channel.deliver(text, channel.next_in + 1)
                return
        text = message.toString()
        self._channels[session_id.toString()].deliver(text, int(value_of(text, "34")) + 1)


class Sessions:
    """Some of a profile's sessions on one QuickFIX thread."""

    def __init__(self, profile: Profile, feeds: dict[Feed, Numbers], store: Path, listener: Listener) -> None:
        """`feeds` gives each session's next sequence numbers."""
        store.mkdir(exist_ok=True)
        dictionary = store / "dictionary.xml"
        write_dictionary(dictionary)
        context = client_context(profile.tls) if profile.tls else None
        shared = _SETTINGS | {
            "DataDictionary": str(dictionary),
            "FileStorePath": str(store),
            "HeartBtInt": str(profile.venue.heartbeat_seconds),
            "ReconnectInterval": str(profile.venue.reconnect_seconds),
        }
        # Market data starts from 1 at each logon, and so needs no store on disk.
        public = all(feed in PUBLIC_FEEDS for feed in feeds)
        shared |= {"ResetOnLogon": "Y"} if public else {}
        settings = quickfix.SessionSettings()
        settings.set(_dictionary(shared))
        self._channels: dict[Feed, _Channel] = {}
        named, ids = {}, {}
        unread: list[tuple[_Channel, str]] = []
        for feed in feeds:
            session = profile.sessions.by_feed()[feed]
            host, port = profile.venue.host, session.port
            channel = self._channels[feed] = _Channel(feed, listener, f"{host}:{port}", unread)
            if context and profile.tls:
                name = profile.tls.server_name or host
                channel.tunnel = Tunnel(context, (host, port), name, channel.fail, listener.warn)
                host, port = "127.0.0.1", channel.tunnel.port
            ids[feed] = quickfix.SessionID("FIX.4.4", session.sender, session.target)
            named[ids[feed].toString()] = channel
            settings.set(ids[feed], _dictionary({"SocketConnectHost": host, "SocketConnectPort": str(port)}))
        if any(quickfix.Session.doesSessionExist(session_id) for session_id in ids.values()):
            raise TwowayError("This program already has these FIX sessions open. Stop the other engine first.")
        try:
            stores = quickfix.MemoryStoreFactory() if public else quickfix.FileStoreFactory(settings)
            self._initiator = quickfix.SocketInitiator(
                _Application(named, listener, unread), stores, settings, _Logs(named)
            )
        except (quickfix.ConfigError, RuntimeError) as error:
            raise TwowayError(f"QuickFIX could not start: {error}") from error
        for feed, channel in self._channels.items():
            channel.session = self._initiator.getSession(ids[feed])
            # Set outright, since QuickFIX may reset a store while it opens it, before it reads NonStopSession.
            self.set_numbers(feed, feeds[feed].next_out, feeds[feed].next_in)
        # On a thread that QuickFIX started, every callback would have to make and destroy a Python thread state.
        self._thread = threading.Thread(target=self._initiator.block, name="quickfix", daemon=True)
        self._dictionary = quickfix.DataDictionary(str(dictionary))

    def start(self) -> None:
        self._thread.start()

    def send(self, feed: Feed, body: str) -> int:
        """Send at once. Gives the sequence number, or 0 if the link is down."""
        channel = self._channels[feed]
        if not channel.up:
            return 0
        channel.last_number = 0
        channel.session.send(quickfix.Message(f"8=FIX.4.4\x019=0\x01{body}10=000\x01", self._dictionary, False))
        return channel.last_number

    def disconnect(self, feed: Feed, cause: str, *, come_back: bool = False) -> None:
        """Log out and stay out. A venue that does not answer is cut off within three seconds."""
        channel = self._channels[feed]
        channel.cause, channel.comes_back = cause if channel.up else "", come_back
        # Closing the socket from this thread would race with QuickFIX's. The answer to a test
        # request wakes that thread, which then sends the Logout without waiting for its timer.
        channel.session.logout()
        if come_back and not channel.up:
            channel.session.logon()
        self.send(feed, "35=1\x01112=LOGOUT\x01")

    def reconnect(self, feed: Feed, cause: str) -> None:
        channel = self._channels[feed]
        if channel.up:
            self.disconnect(feed, cause, come_back=True)

    def connect(self, feed: Feed) -> None:
        self._channels[feed].session.logon()

    def set_numbers(self, feed: Feed, next_out: int | None, next_in: int | None) -> None:
        channel = self._channels[feed]
        if next_out is not None:
            channel.session.setNextSenderMsgSeqNum(next_out)
        if next_in is not None:
            channel.next_in = next_in
            channel.session.setNextTargetMsgSeqNum(next_in)

    def close(self) -> None:
        """Blocks for up to a second. Exiting without it, or sending after it, would crash QuickFIX."""
        for channel in self._channels.values():
            channel.up = False
        while self._thread.is_alive():
            # Said again each time, since a thread that has only just begun clears the request.
            self._initiator.stop(True)
            self._thread.join(0.1)
        # Destroyed here, while its application and logs still exist; that also closes the sockets.
        quickfix.SocketInitiatorBase.__swig_destroy__(self._initiator)
        for channel in self._channels.values():
            channel.session = None
            if channel.tunnel:
                channel.tunnel.close()


def _dictionary(values: dict[str, str]) -> Any:
    dictionary = quickfix.Dictionary()
    for key, value in values.items():
        dictionary.setString(key, value)
    return dictionary
