"""The market data process. It ends when its input closes, as it does however the desk ends."""

import contextlib
import os
import sys
import threading
import time
from pathlib import Path

from twoway.children import BEAT_SECONDS, read_frames
from twoway.domain.terms import PUBLIC_FEEDS, Feed
from twoway.feeds import pipe
from twoway.feeds.cache import Cache
from twoway.fix.sequences import Numbers
from twoway.fix.sessions import Sessions

_FRAME_SECONDS = 1 / 50


def main() -> int:
    if hasattr(os, "nice"):
        os.nice(10)
    wishes = pipe.read(read_frames(sys.stdin.buffer), pipe.Wish)
    if not isinstance(start := next(wishes, None), pipe.Start):
        return 2
    feeds = {feed: Numbers() for feed in start.profile.sessions.by_feed() if feed in PUBLIC_FEEDS}
    cache, closed = Cache(start.profile.venue), threading.Event()
    with contextlib.closing(Sessions(start.profile, feeds, Path(os.fsdecode(start.store)), cache)) as sessions:
        reporting = threading.Thread(target=_report, args=(cache, closed), daemon=True)
        reporting.start()
        started = False
        for wish in wishes:
            if isinstance(wish, pipe.Watch):
                if cache.watch(wish.ids):
                    for feed in feeds:
                        sessions.reconnect(feed, "Fetching the market in the bonds just added")
                if not started:
                    started = True
                    sessions.start()
            elif isinstance(wish, pipe.Look):
                cache.look_at(wish.id)
            elif isinstance(wish, pipe.Prefer):
                cache.prefer(wish.ids)
            else:
                cache.forget(Feed.OB)
        closed.set()
    return 0


def _report(cache: Cache, closed: threading.Event) -> None:
    try:
        with open(sys.stdout.fileno(), "wb", closefd=False) as out:
            beat_at = 0.0
            while not closed.wait(_FRAME_SECONDS):
                if (news := cache.take_news()) != pipe.News() or time.monotonic() >= beat_at:
                    pipe.write(out, news)
                    beat_at = time.monotonic() + BEAT_SECONDS
    finally:
        # Prices that silently stopped coming would look current. With the process gone, the desk greys them.
        if not closed.is_set():
            os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
