"""The whole marketplace, without I/O: messages and outside events go in, and `outbox` fills."""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from twoway.simulator.identifiers import SOURCE_CODES, on_the_wire
from twoway.simulator.listings import PRODUCT_CODES, Listing
from twoway.simulator.marketplace import orders, quotes
from twoway.simulator.marketplace.book import IMMEDIATE_OR_CANCEL, OPPOSITE, ZERO, Fill, Order
from twoway.simulator.marketplace.market import Market
from twoway.simulator.marketplace.requests import COLLECTION_SECONDS, FIRM_SECONDS, Requests
from twoway.simulator.settings import Settings
from twoway.simulator.wire import Malformed, Message, Outgoing, as_fields, timestamp

Price = Decimal | str | int

_STATE_CODES = {"halted": 1, "open": 2, "closed": 3, "pre_open": 4}
_ACCEPTED_KINDS = {"TR": ("S", "D", "G", "F", "Z", "x"), "RQ": ("S", "R")}
_BOOK_SIDES = {"bid": "bid", "offer": "offer", "buy": "bid", "sell": "offer"}
_CUSTOMER, _DEALER, _RIVAL = "CUST", "DLRX", "RIVL"
_SECURITIES_A_FRAGMENT = 8


@dataclass(frozen=True)
class Resting:
    """One of the firm's orders or quotes in the book. `size` is what is open, in bonds."""

    id: str
    security: str
    side: str
    price: Decimal
    size: int
    tier: Decimal | None
    aon: bool
    feed: str


class Venue:
    """Sizes here are always bonds, and securities are named by the identifier that the firm sends in FIX."""

    def __init__(
        self, settings: Settings, listings: Iterable[Listing] = (), clock: Callable[[], float] = time.time
    ) -> None:
        self.settings, self.clock = settings, clock
        self._market = Market(settings, clock)
        self._requests = Requests(self._market)
        self._refusals: defaultdict[str, deque[tuple[str, str]]] = defaultdict(deque)
        self._throttle: tuple[float, str, str] = 0, "", ""
        self._wrong_ids = 0
        self.outbox = self._market.outbox
        self.listings = self._market.listings
        self.unquoted: list[str] = []
        self.feeds_up: set[str] = set()
        self.add_listings(listings)

    # What the firm does

    def connected(self, feed: str) -> None:
        self.feeds_up.add(feed)
        if feed == "TR":
            self._send_state()
        elif feed in ("MD", "OB"):
            self._market.data.connected(feed)

    def disconnected(self, feed: str) -> None:
        market = self._market
        self.feeds_up.discard(feed)
        market.data.disconnected(feed)
        if feed == "TR" or (feed == "RQ" and self.settings.rq_disconnect_cancels):
            lost = (order for order in market.ours.values() if feed in ("TR", order.feed))
            market.clear(lost, report=self.settings.reports_after_disconnect, why="Canceled on disconnect")
            market.data.publish()

    def receive(self, feed: str, fields: Message | Iterable[tuple[int, str]]) -> None:
        """Act on an application message, given with its 35 and 34. MD, OB and DC ignore theirs."""
        if feed not in _ACCEPTED_KINDS:
            return
        message = fields if isinstance(fields, Message) else Message(fields)
        try:
            self._dispatch(feed, message)
        except Malformed as error:
            self._send(feed, "j", (45, message[34]), (58, error), (372, message[35]), (380, error.reason))
        self._market.data.publish()

    # What there is to see

    @property
    def state(self) -> str:
        return self._market.state

    @property
    def locked_out(self) -> bool:
        return self._market.locked_out

    @property
    def fills(self) -> list[Fill]:
        """The firm's fills as they now stand, oldest first: corrected ones changed, busted ones gone."""
        return list(self._market.fills.values())

    def positions(self) -> dict[str, int]:
        """Signed bonds, for each security in which the firm is not flat."""
        held: Counter[str] = Counter()
        for fill in self._market.fills.values():
            held[fill.security] += fill.size if fill.side == "bid" else -fill.size
        return {security: bonds for security, bonds in held.items() if bonds}

    def resting(self) -> list[Resting]:
        return [
            Resting(o.id, o.security, o.side, o.price, o.leaves, o.tier, o.aon, o.feed)
            for o in self._market.ours.values()
            if o.resting
        ]

    def size_ahead(self, resting: Resting) -> int:
        """The bonds that a customer must get through to reach one of the firm's orders."""
        ahead = 0
        for order in self._market.books[resting.security].orders(resting.side):
            if order.feed and order.id == resting.id:
                break
            ahead += order.leaves
        return ahead

    # What everyone else does

    def trade(
        self, security: str, side: str, size: int, *, dealer: bool = False, price: Price | None = None, firm: str = ""
    ) -> int:
        """Hit the bids or lift the offers, as `side` says, going no further than `price`.

        `firm` is the MPID of whoever does it. Returns the bonds done.
        """
        order = self._outsider(firm or (_DEALER if dealer else _CUSTOMER), security, OPPOSITE[side], size, price)
        order.dealer, order.at_market, order.time_in_force = dealer, price is None, IMMEDIATE_OR_CANCEL
        self._market.enter(order)
        self._market.data.publish()
        return order.traded

    def post(self, security: str, side: str, price: Price, size: int, *, aon: bool = False) -> str:
        """Rest a rival dealer's order, after trading whatever it crosses. It is dropped if the market is shut."""
        order = self._outsider(_RIVAL, security, side, size, price)
        order.aon, order.dealer = aon, True
        if self.state in ("open", "pre_open"):
            self._market.enter(order)
            self._market.data.publish()
        return order.order_id

    def move(self, order_id: str, price: Price, size: int) -> bool:
        """Give a rival's order a new price and open size. False if it has left the book."""
        order = self._market.theirs.get(order_id)
        if order is None:
            return False
        self._market.amend(order, Decimal(str(price)), None, _positive(size), lambda: None)
        self._market.data.publish()
        return True

    def withdraw(self, order_id: str) -> None:
        if order := self._market.theirs.get(order_id):
            self._market.remove(order)
            self._market.data.publish()

    def request(
        self,
        security: str,
        side: str,
        size: int,
        *,
        reserve: Price | None = None,
        summon: bool = False,
        collect: float = COLLECTION_SECONDS,
        firm: float = FIRM_SECONDS,
    ) -> str:
        """A customer who wants to "buy" or "sell" asks the firm. Without a reserve it never trades."""
        order = self._outsider(_CUSTOMER, security, side, size, reserve)
        return self._requests.ask_firm(order, summon=summon, collect=collect, firm=firm)

    def cancel_request(self, request_id: str) -> None:
        self._requests.withdraw(request_id)
        self._market.data.publish()

    # What the venue does

    def add_listings(self, listings: Iterable[Listing]) -> None:
        for listing in listings:
            if security := on_the_wire(listing.id, self.settings.id_source):
                self.listings[security] = listing
                if not listing.is_quoted:
                    self.unquoted.append(security)

    def advance(self) -> None:
        """Act on the clock: requests go live and expire."""
        self._requests.advance()
        self._market.data.publish()

    def set_state(self, state: str) -> None:
        if state not in _STATE_CODES:
            raise ValueError(f"{state!r} is not a market state. Choose from {', '.join(_STATE_CODES)}.")
        market = self._market
        market.state = state
        self._send_state()
        if state == "open":
            market.uncross()
        elif state != "pre_open":
            everyone = [*market.ours.values(), *market.theirs.values()]
            market.clear(everyone, report=self.settings.reports_after_halt, why=f"Marketplace {state}")
            if state == "halted" and self.settings.cancel_all_on_halt:
                self._send_cancel_all()
        market.data.publish()

    def cancel_all(self) -> None:
        """Empty every book, and report that only with a 35=Z, as after a disaster."""
        market = self._market
        market.clear([*market.ours.values(), *market.theirs.values()], report=False)
        self._send_cancel_all()
        market.data.publish()

    def cancel_bond(self, security: str) -> None:
        """Drop the firm's prices in one bond, and say so with a 35=Z that names it. The rest stay firm."""
        market = self._market
        market.clear([order for order in market.ours.values() if order.security == security], report=False)
        self._send("TR", "Z", (117, market.serials.next("RSP")), (298, 1), (295, 1), (55, security), (48, security))
        market.data.publish()

    def replay_notice(self, state: str | None = None, *, age: float = 3600) -> None:
        """Send again, under a new number, an old 35=h with that `state`, or else an old 35=Z. Nothing changes."""
        header = (43, "Y"), (97, "Y"), (122, timestamp(self.clock() - age))
        if state is None:
            self._send("TR", "Z", *header, (117, self._market.serials.next("RSP")), (298, 4))
        else:
            self._send("TR", "h", *header, (336, "Marketplace"), (340, _STATE_CODES[state]))

    def throttle(self, seconds: float, *, text: str = "Rate limit exceeded", how: str = "venue") -> None:
        """For a while refuse every price, pull and cancel, and leave what is live as it is."""
        self._throttle = self.clock() + seconds, text, _checked_way(how)

    def misname_next_order(self) -> None:
        """Hold and acknowledge the firm's next new order under a ClOrdID that the firm never sent."""
        self._wrong_ids += 1

    def spoil_next_fill(self, changes: Mapping[int, object]) -> None:
        """Give the next fill's reports other values: None leaves a tag out, and a tuple repeats it.

        Leaving out 452 takes away the contra firm. The fill itself is booked as it really was.
        """
        self._market.reports.spoils.append(changes)

    def lose_next_fill(self) -> None:
        """Book the next fill, and report it on no feed. Only later totals show it."""
        self._market.reports.spoils.append(None)

    def correct_twice(self, exec_id: str, sizes: tuple[int, int], price: Price) -> None:
        """Correct a fill and then that correction, and let the second report overtake the first."""
        start = len(self.outbox)
        self.correct(exec_id, size=sizes[0], price=price)
        first = [self.outbox.pop() for _ in range(len(self.outbox) - start)]
        self._market.correct(exec_id, _positive(sizes[1]), Decimal(str(price)), names=dict(first[0].fields)[17])
        self.outbox.extend(reversed(first))

    def correct(self, exec_id: str, *, size: int, price: Price) -> None:
        """Restate a fill. Like a bust, this never changes what is open."""
        self._market.correct(exec_id, _positive(size), Decimal(str(price)))

    def bust(self, exec_id: str) -> None:
        self._market.bust(exec_id)

    def screen_trade(self, security: str, side: str, size: int, price: Price) -> str:
        """The firm trades in the venue's own interface, which only DC reports. Returns the ExecID."""
        market = self._market
        order = self._outsider(self.settings.firm, security, side, size, price)
        order.feed, order.id, order.leaves = "DC", market.serials.next("WEB"), 0
        order.parties = {3: self.settings.firm, 24: "ViaInterface", 11: "trader@example.com"}
        market.book_fill(order, size, order.price, _RIVAL)
        market.data.traded(security, order.side, size, order.price)
        market.data.publish()
        return next(reversed(market.fills))

    def refuse_next(self, kind: str, *, text: str = "Refused by the simulator", how: str = "venue") -> None:
        """Refuse the next message of a type: in the venue's usual way, or by 35=9, 35=j or 35=3.

        35=9 fits only a replace or a cancel; anything else then gets the usual refusal.
        """
        self._refusals[kind].append((text, _checked_way(how)))

    def _dispatch(self, feed: str, message: Message) -> None:
        market, kind = self._market, message[35]
        if kind not in _ACCEPTED_KINDS[feed]:
            raise Malformed(f"Message type {kind} is not supported on {feed}", reason=3)
        forced, how = self._refusals[kind].popleft() if self._refusals[kind] else (None, "venue")
        if self.clock() < self._throttle[0]:
            _, forced, how = self._throttle
        elif kind == "D" and self._wrong_ids:
            self._wrong_ids -= 1
            wrong_id = market.serials.next("LOST")
            message = Message((tag, wrong_id if tag == 11 else value) for tag, value in message.pairs)
        if how == "j":
            raise Malformed(str(forced))
        if how == "3":
            self._send(feed, "3", (45, message[34]), (58, forced))
        elif kind == "S":
            quotes.receive(market, self._requests, feed, message, forced)
        elif kind == "R":
            self._requests.receive(message, forced)
        elif kind == "Z":
            market.locked_out = True
            market.clear(market.ours.values(), report=False)
        elif kind == "x":
            self._list_securities(message)
        else:
            orders.receive(market, message, forced, refuse_with_35_9=how == "9" or self.settings.refuse_with_35_9)

    def _list_securities(self, message: Message) -> None:
        message.require(320, 559)
        listed = [(security, listing) for security, listing in self.listings.items() if listing.is_quoted]
        source = SOURCE_CODES[self.settings.id_source]
        for start in range(0, len(listed) or 1, _SECURITIES_A_FRAGMENT):
            fragment = listed[start : start + _SECURITIES_A_FRAGMENT]
            pairs: list[tuple[int, object]] = [(146, len(fragment))]
            for security, listing in fragment:
                pairs += [(55, security), (48, security), (22, source), (460, PRODUCT_CODES[listing.product])]
            pairs += [(320, message[320]), (322, self._market.serials.next("RSP"))]
            self._send("TR", "y", *pairs, (393, len(listed)), (560, 0))

    def _outsider(self, owner: str, security: str, side: str, size: int, price: Price | None) -> Order:
        limit = ZERO if price is None else Decimal(str(price))
        order_id = self._market.serials.next("ORD")
        return Order(order_id, owner, security, _BOOK_SIDES[side], limit, _positive(size))

    def _send_state(self) -> None:
        self._send("TR", "h", (336, "Marketplace"), (340, _STATE_CODES[self.state]))

    def _send_cancel_all(self) -> None:
        self._send("TR", "Z", (117, self._market.serials.next("RSP")), (298, 4))

    def _send(self, feed: str, kind: str, *pairs: tuple[int, object]) -> None:
        self.outbox.append(Outgoing(feed, kind, as_fields(pairs)))


def _checked_way(how: str) -> str:
    if how not in ("venue", "9", "j", "3"):
        raise ValueError(f"{how!r} is no way to refuse. Choose from venue, 9, j, 3.")
    return how


def _positive(size: int) -> int:
    if size <= 0:
        raise ValueError(f"A size must be at least one bond, not {size}.")
    return size
