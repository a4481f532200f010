"""The market data process. It exits when its standard input closes, which happens however the engine ends."""

import contextlib
import os
import sys
import threading
from pathlib import Path

from msgspec.structs import replace

from twoway.domain.terms import PUBLIC_FEEDS, Feed
from twoway.fix.messages.market_data import TEST_REQUEST
from twoway.fix.session.sequences import Numbers
from twoway.fix.session.sessions import Sessions
from twoway.market_data import pipe
from twoway.market_data.cache import Cache
from twoway.system.children import BEAT_SECONDS, read_frames, take_input, take_output
from twoway.system.interpreter import give_way, switch_threads_quickly
from twoway.system.steady import steady

_FRAME_SECONDS = 1 / 250
_STALL_SECONDS = 0.25


def main() -> int:
    give_way()
    switch_threads_quickly()
    subscriptions = pipe.read(read_frames(take_input()), pipe.Subscription)
    if not isinstance(start := next(subscriptions, None), pipe.StartFeeds):
        return 2
    feeds = {feed: Numbers() for feed in start.profile.sessions.by_feed() if feed in PUBLIC_FEEDS}
    cache, closed, hurry = Cache(start.profile, steady), threading.Event(), threading.Event()
    with contextlib.closing(Sessions(start.profile, feeds, Path(os.fsdecode(start.store)), cache)) as sessions:
        reporting = threading.Thread(target=_report, args=(cache, sessions, closed, hurry), daemon=True)
        reporting.start()
        started = False
        for subscription in subscriptions:
            if isinstance(subscription, pipe.SubscribeBonds):
                cache.subscribe(subscription.ids)
                if not started:
                    started = True
                    sessions.start()
            elif isinstance(subscription, pipe.Watch):
                cache.watch(subscription.id, is_wanted=subscription.is_wanted)
                if subscription.is_wanted:
                    hurry.set()
            elif isinstance(subscription, pipe.Look):
                cache.look_at(subscription.id)
            elif isinstance(subscription, pipe.Prefer):
                cache.prefer(subscription.ids)
            elif cache.forget_orders():
                sessions.reconnect(Feed.OB, "The venue cleared its book, so a new one is being fetched")
        closed.set()
        hurry.set()
        reporting.join(_STALL_SECONDS)
    return 0


def _report(cache: Cache, sessions: Sessions, closed: threading.Event, hurry: threading.Event) -> None:
    try:
        with take_output() as out:
            beat_at, unchanged, is_broken = 0.0, pipe.MarketUpdate(), False
            while not is_broken and _next_frame(closed, hurry):
                cache.note_gaps(sessions.recovering())
                is_broken, update, now = cache.broken, cache.take_update(), steady()
                if update != unchanged or now >= beat_at:
                    pipe.write(out, replace(update, sent_at=now))
                    beat_at, unchanged = (
                        now + BEAT_SECONDS,
                        pipe.MarketUpdate(feeds=update.feeds, emptied=update.emptied),
                    )
                for feed in cache.take_feeds_to_test():
                    sessions.send(feed, TEST_REQUEST)
    finally:
        # Prices that silently stopped coming would look current. If this process exits, the engine greys them.
        if not closed.is_set():
            os._exit(1)


def _next_frame(closed: threading.Event, hurry: threading.Event) -> bool:
    """Wait until the next frame is due, or a request needs its market in a `hurry`, and return whether to go on.

    After the whole process has stalled, the sessions get a turn first. Otherwise the messages that they have yet
    to read would pass for silence, which ends a snapshot.
    """
    began = steady()
    hurry.wait(_FRAME_SECONDS)
    hurry.clear()
    if steady() - began > _STALL_SECONDS:
        closed.wait(_STALL_SECONDS)
    return not closed.is_set()


if __name__ == "__main__":
    sys.exit(main())
