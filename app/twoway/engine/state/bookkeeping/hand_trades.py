"""Books, corrects and cancels voice trades and position adjustments."""

from datetime import UTC, date, datetime
from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.bonds.days import settlement_date
from twoway.domain.bonds.identifiers import parse_id
from twoway.domain.bonds.levels import MAX_PRICE
from twoway.domain.bonds.sizes import MAX_SIZE
from twoway.domain.errors import InputError
from twoway.domain.positions.executions import Execution, Kind, Trade, is_plausible_price
from twoway.domain.positions.settling import check_settlement, check_trade_date
from twoway.domain.quotes.pricing import Pricer
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services
from twoway.protocol.commands import BookTrade
from twoway.protocol.positions import CancelTrade, CorrectTrade


class HandTrades:
    """It has no state. A correction or a cancel is a further execution in the trade's history, as the venue's are."""

    def __init__(self, services: Services, positions: Positions, blotter: Blotter) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._journal = services.journal
        self._closings = services.profile.venue.special_closings
        self._positions = positions
        self._blotter = blotter

    def book(self, command: BookTrade) -> None:
        security, reason = parse_id(command.identifier), _reason(command.reason)
        _check_terms(command.size, command.price, is_voice=command.voice)
        traded = check_trade_date(command.traded or self._clock.today, self._clock.today)
        entry = Execution(
            Kind.VOICE if command.voice else Kind.ADJUSTMENT, "", self._now(), traded, security, command.side,
            command.size, command.price, contra=command.contra.strip(), note=reason,
        )  # fmt: skip
        entry = self._settled(entry, traded, command.settlement) if command.voice else entry
        self._enter(entry, "Booked")

    def correct(self, command: CorrectTrade) -> None:
        trade, reason = self._find(command.identifier, command.exec_id), _reason(command.reason)
        old, is_voice = trade.current, trade.first.kind is Kind.VOICE
        _check_terms(command.size, command.price, is_voice=is_voice)
        contra = old.contra if command.contra is None else command.contra.strip()
        new = replace(old, size=command.size, price=command.price, contra=contra)
        if is_voice:
            new = self._settled(new, trade.first.day, command.settlement or old.settlement)
        if new == old:
            raise InputError("Those are the terms that the trade already has.")
        self._enter(self._following(trade, new, Kind.CORRECTION, reason), "Corrected", trade)

    def cancel(self, command: CancelTrade) -> None:
        trade, reason = self._find(command.identifier, command.exec_id), _reason(command.reason)
        self._enter(self._following(trade, trade.current, Kind.BUST, reason), "Cancelled", trade)

    def _find(self, identifier: str, exec_id: str) -> Trade:
        security = parse_id(identifier)
        trades = self._positions.whole(security).trades if exec_id else []
        if (trade := next((each for each in trades if each.exec_id == exec_id), None)) is None:
            raise InputError(f"There is no trade {exec_id} in {security}.")
        if not trade.is_by_hand:
            raise InputError("Only the venue can correct or bust one of its fills.")
        if trade.busted:
            raise InputError("That trade has been cancelled. Book it again if it stands.")
        return trade

    def _following(self, trade: Trade, terms: Execution, kind: Kind, reason: str) -> Execution:
        # Even with the clock put back, it must come after all that the trade's history has.
        last = trade.history[-1]
        at, day = max(self._now(), last.at), max(self._clock.today, last.day)
        return replace(terms, kind=kind, at=at, day=day, refers_to=trade.exec_id, note=reason)

    def _settled(self, entry: Execution, traded: date, settle: date | None) -> Execution:
        """The entry with its settlement date, by default the next business day, and the money due then."""
        settle = check_settlement(traded, settle or settlement_date(traded, self._closings), self._closings)
        assert entry.price is not None
        bond = self._blotter.describe(entry.security)[0]
        cash = Pricer(bond, settle, index_ratio=self._blotter.index_ratios.on(bond.id, settle)).cash(
            entry.size, entry.price
        )
        return replace(entry, settlement=settle, principal=cash.principal, accrued=cash.accrued, net_money=cash.net)

    def _enter(self, entry: Execution, done: str, mended: Trade | None = None) -> None:
        before = self._positions.size(entry.security)
        self._positions.enter(entry)
        if mended and mended.first.day == self._clock.today:
            self._unless_accepted(mended, self._positions.size(entry.security) - before)
        self._journal.commit(sync=True)
        size = self._positions.size(entry.security)
        text = f"{done}. The position in {entry.security} is now {size:+,}."
        if size == before and not mended:
            text = (
                f"{done}. The position in {entry.security} stays {size:+,}: a file or sheet has given it since "
                f"{entry.day}, and is taken to include this trade."
            )
        if entry.settlement and entry.kind is not Kind.BUST:
            text += f" It settles on {entry.settlement}{_money(entry)}."
        self._announcer.reply(text)

    def _unless_accepted(self, trade: Trade, gained: int) -> None:
        """If today's file has already changed the position by just these bonds, the trade was that break."""
        if gained and (opening := self._positions.imported_after(trade)):
            start = self._positions.accounts[opening.security].start_of_day()
            if opening.size * opening.side.sign - start.size == gained:
                self._positions.allow_for(trade, gained)

    def _now(self) -> datetime:
        return datetime.fromtimestamp(self._clock.wall(), UTC)


def _money(entry: Execution) -> str:
    if entry.net_money is not None:
        return f" for ${entry.net_money:,.2f}"
    lacking = "index ratio is" if entry.principal is None else "accrued interest is"
    return f". Its money is unknown until the {lacking} known: then correct the trade"


def _reason(text: str) -> str:
    if not (reason := " ".join(text.split())):
        raise InputError("Give a reason: it goes into the audit trail.")
    return reason


def _check_terms(size: int, price: Decimal | None, *, is_voice: bool) -> None:
    if not 1 <= size <= MAX_SIZE:
        raise InputError(f"The size must be at least one bond, and at most {MAX_SIZE:,}.")
    if (is_voice and price is None) or (price is not None and not is_plausible_price(price)):
        raise InputError(f"The trade needs a price above zero, and below {MAX_PRICE:,}.")
