"""Quote a sheet from your own pricing model, with no window. Ctrl-C pulls everything and stops.

python examples/stream_prices.py PROFILE SHEET DATA_DIR
"""

import argparse
import queue
import signal
import sys
from decimal import Decimal

from twoway import api

LEAN = Decimal("0.001")


def model(opening: Decimal, position: int) -> Decimal:
    """Put your model here. This one leans against the position, a tenth of a point for each 100 bonds."""
    return opening - LEAN * position


def as_sheet(openings: dict[str, api.RowView], changed: tuple[api.RowView, ...]) -> str:
    """The model's prices for the bonds where they differ. It gives no sizes, so what has filled stays filled."""
    lines = []
    for view in changed:
        row, opening = view.row, openings.setdefault(view.row.id, view).row
        prices = [quote.price and model(quote.price, view.position) for quote in (opening.bid, opening.offer)]
        if prices != [row.bid.price, row.offer.price]:
            lines.append(",".join(str(cell or "") for cell in (row.id, *prices)))
    return "\n".join(["id,bid,offer", *lines]) if lines else ""


def can_trade(summary: api.Summary) -> bool:
    linked = any(link.feed is api.Feed.TR and link.up for link in summary.links)
    return linked and summary.market is api.MarketState.OPEN


def report(update: api.Update) -> None:
    for trade in update.trades:
        fill = trade.current
        print("busted" if trade.busted else "trade", fill.side.value, fill.size, fill.security, fill.price, flush=True)
    refusals = [reply.text for reply in update.replies if reply.refused]
    for text in (*(alert.text for alert in update.alerts), *refusals, *(each.text for each in update.questions)):
        print(text, file=sys.stderr)


def run(profile_file: str, sheet_file: str, data_dir: str) -> None:
    profile = api.load_profile(profile_file)
    sheet = api.read_sheet(sheet_file, profile.venue.id_source)
    if sheet.rejections:
        sys.exit("\n".join(map(str, sheet.rejections)))
    # The engine's thread must never wait for ours, so updates cross by a queue.
    updates: queue.SimpleQueue[api.Update] = queue.SimpleQueue()
    engine = api.Engine(profile, data_dir, updates.put)
    # Only now, since making the first engine resets the Ctrl-C handler.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    engine.submit(api.LoadSheet(sheet, confirmed=True))
    openings: dict[str, api.RowView] = {}
    sent = False
    with engine:  # Leaving the block, for whatever reason, pulls every quote and logs out.
        while True:
            try:
                update = updates.get(timeout=0.25)  # Windows delivers Ctrl-C only between waits.
            except queue.Empty:
                continue
            report(update)
            if prices := as_sheet(openings, update.rows):
                engine.submit(api.LoadSheet(api.read_text(prices, "the model"), merge=True, confirmed=True))
            if openings and not sent and can_trade(update.summary):
                engine.submit(api.Send(tuple(openings), confirmed=True))
                sent = True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("profile", "sheet", "data_dir"):
        parser.add_argument(name)
    given = parser.parse_args()
    try:
        run(given.profile, given.sheet, given.data_dir)
    except api.TwowayError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass
