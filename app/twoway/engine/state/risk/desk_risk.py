"""The desk's DV01 and gross value, as running sums over its bonds."""

from collections import OrderedDict
from collections.abc import Mapping
from decimal import Decimal

from twoway.domain.risk.dollar_risk import BondRisk, Dv01Sum, PositionRisk, bond_risk, opening
from twoway.domain.terms import Side
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.positions import Positions
from twoway.engine.state.profit.profits import Profits
from twoway.engine.state.services import Services

_CHUNK = 64
_DRIFTED_A_FRAME = 20
_DRIFTED_WHILE_BUSY = 2


class _Counted:
    """What one bond adds to the sums. `inputs` are those that its `risk` was worked out from."""

    __slots__ = ("inputs", "opening", "price", "risk")

    def __init__(self, risk: PositionRisk, inputs: object, price: Decimal | None) -> None:
        self.risk, self.inputs, self.price = risk, inputs, price
        self.opening = 0


class DeskRisk:
    """Owns the risk of each bond that we hold and, while there is a limit on the sums, of each that we quote.

    A bond whose position or terms have changed is *due*: with a limit, no price is sent until `pump` has counted it.
    One whose mark alone has moved has only *drifted*, and is valued again within a few frames.

    - `dv01`, `held_value`: the sums over the positions. `working_value`: that of all that could add to them.
    - `largest_dv01`: no side of a bond has more DV01 working than this. It only rises, until it is measured again.
    - `shifts`, `drifts`: counts that rise whenever a due or a drifted bond changes the figures.
    """

    def __init__(
        self, services: Services, positions: Positions, exposure: Exposure, blotter: Blotter, profits: Profits
    ) -> None:
        self._limits = services.limits
        self._positions = positions
        self._exposure = exposure
        self._blotter = blotter
        self._profits = profits
        self.dv01 = Dv01Sum()
        self.held_value = self.working_value = self.largest_dv01 = 0.0
        self.shifts = self.drifts = 0
        self.is_limited = False
        self._counted: dict[str, _Counted] = {}
        self._due = OrderedDict.fromkeys(each for each in positions.accounts if positions.size(each))
        self._drifted: OrderedDict[str, None] = OrderedDict()
        self._changed: dict[str, PositionRisk] = {}
        self._conditions: object = None
        self.follow_limits()

    @property
    def gross_value(self) -> float:
        return self.held_value + self.working_value

    def follow_limits(self) -> None:
        """Prices are counted only while there is a limit that needs them."""
        limits = self._limits.now
        self.is_limited = limits.max_dv01 is not None or limits.max_gross_value is not None
        self._exposure.resized = set() if self.is_limited else None
        self._due.update(dict.fromkeys(self._counted))
        if self.is_limited:
            self._due.update(dict.fromkeys(line.security for line in self._exposure.active()))

    def each(self, security: str) -> BondRisk:
        """One bond's risk, as the sums count it."""
        return (self._counted.get(security) or self._value(security)).risk.each

    def each_now(self, security: str, price: Decimal | None) -> BondRisk:
        """The same at its present mark. `price` is one that we are about to send, which serves if it has no mark."""
        before = self._counted.get(security)
        each = self._value(security, price).risk.each
        self.drifts += before is not None and before.risk.each is not each
        return each

    def note_changes(self, ids: Mapping[str, object]) -> None:
        """Take account of bonds whose rows, markets or marks have changed."""
        blotter = self._blotter
        conditions = blotter.securities.revision, blotter.benchmarks.settlement, blotter.index_ratios.known_today
        if conditions != self._conditions:
            self._conditions = conditions
            self._due.update(dict.fromkeys(self._counted))
        for security in self._counted.keys() & ids.keys():
            risk, row = self._counted[security].risk, blotter.rows.get(security)
            is_due = risk.each.estimated or (row is not None and row.bond is not risk.bond)
            (self._due if is_due else self._drifted)[security] = None

    def pump(self) -> bool:
        """Count a chunk of the bonds that are due. Returns whether any are left."""
        due, moved, resized = self._due, self._positions.resized, self._exposure.resized
        while moved:
            due[moved.pop()] = None
        for _ in range(min(len(due), _CHUNK)):
            self.shifts += self._revalue(due.popitem(last=False)[0])
        while resized:
            if (security := resized.pop()) in self._counted or self._exposure.of(security):
                self._count_working(security, self._counted.get(security) or self._value(security))
                self._forget_if_idle(security)
        return bool(due)

    def end_frame(self, *, busy: bool) -> dict[str, PositionRisk]:
        """Returns the positions whose risk has changed."""
        self.pump()
        for _ in range(min(len(self._drifted), _DRIFTED_WHILE_BUSY if busy else _DRIFTED_A_FRAME)):
            self.drifts += self._revalue(self._drifted.popitem(last=False)[0])
        changed, self._changed = self._changed, {}
        return changed

    def everything(self) -> dict[str, PositionRisk]:
        return {security: counted.risk for security, counted in self._counted.items() if counted.risk.size}

    def _revalue(self, security: str) -> bool:
        """Returns whether its figures have changed."""
        before = self._counted.get(security)
        has_changed = self._value(security) is not before
        self._forget_if_idle(security)
        return has_changed

    def _value(self, security: str, price: Decimal | None = None) -> _Counted:
        old, account = self._counted.get(security), self._positions.accounts.get(security)
        size, cost = (account.position.size, account.position.cost) if account else (0, None)
        bond, mark = self._profits.terms_and_mark(security)
        price = None if mark else max(filter(None, (price, cost, old.price if old else None)), default=None)
        inputs = bond, mark, self._blotter.benchmarks.settlement, self._blotter.index_ratios.today(security), price
        if old and old.inputs == inputs and old.risk.size == size:
            self._count_working(security, old)
            return old
        each = old.risk.each if old and old.inputs == inputs else bond_risk(*inputs)
        new = self._counted[security] = _Counted(PositionRisk(bond, size, each, mark, inputs[2]), inputs, price)
        if old:
            self._add(old.risk, -1)
            self.working_value -= old.opening * old.risk.each.value
        self._add(new.risk, 1)
        self._count_working(security, new)
        if size or (old and old.risk.size):
            self._changed[security] = new.risk
        return new

    def _add(self, risk: PositionRisk, times: int) -> None:
        self.dv01.add(risk.size, risk.each, times)
        self.held_value += times * abs(risk.size) * risk.each.value

    def _count_working(self, security: str, counted: _Counted) -> None:
        size, each, bonds = counted.risk.size, counted.risk.each, 0
        for side in Side if self.is_limited else ():
            working = self._exposure.working_on(security, side)
            self.largest_dv01 = max(self.largest_dv01, working * each.dv01)
            if self._limits.now.max_gross_value is not None:
                bonds += opening(size, side.sign, working)
        self.working_value += (bonds - counted.opening) * each.value
        counted.opening = bonds

    def _forget_if_idle(self, security: str) -> None:
        if not self._counted[security].risk.size and not (self.is_limited and self._exposure.of(security)):
            del self._counted[security]
            if not self._counted:
                # Floats that were added and taken away again may have left a trace.
                self.dv01, self.held_value, self.working_value = Dv01Sum(), 0.0, 0.0
