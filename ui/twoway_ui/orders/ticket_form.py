"""The order ticket's fields, and the order that is built from them."""

from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from functools import partial
from math import lcm
from typing import TypeVar, cast

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLabel, QLineEdit, QToolButton, QWidget

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.levels import parse_level
from twoway.domain.bonds.sizes import parse_size
from twoway.domain.errors import InputError
from twoway.domain.orders.order import Order, Roles, TimeInForce
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.terms import Side, Terms
from twoway_ui.common import words
from twoway_ui.common.theme import picture
from twoway_ui.common.widgets import Choice, action, text_field

Value = TypeVar("Value")
_LEVELS = "99-16, 4.25y, 4.1d, +85"
_SIZE_STEP = 5
_TIMES_IN_FORCE = {"Day": TimeInForce.DAY, "IOC": TimeInForce.IOC, "FOK": TimeInForce.FOK}


class _OrderType(Enum):
    LIMIT = "Limit"
    MARKET = "Market"
    REQUEST = "Request"


class TicketForm(QWidget):
    changed = Signal()
    price_stepped = Signal(int)
    size_stepped = Signal(int)
    """Both step signals give 1 for up and -1 for down."""

    def __init__(self, *, requests: bool) -> None:
        """`requests` is whether the profile has a session on which to send one."""
        super().__init__()
        self.quantity = text_field("Quantity", "bonds")
        self.price = text_field("Price", _LEVELS)
        self.tier = text_field("Tier price", "optional")
        types = {each.value: each for each in _OrderType if requests or each is not _OrderType.REQUEST}
        # A turn of the wheel in passing must not make a limit order a market order.
        self.kind = Choice("Type", types, wheel=False)
        self.life = Choice("Time in force", _TIMES_IN_FORCE, wheel=False)
        self.aon = QCheckBox("All-or-none")
        self.aon.setAccessibleName("All-or-none")
        self.roles = [text_field(name, "as in the profile") for name in ("Investor ID", "Customer", "Trader")]
        self._amending, self._can_request = False, requests
        self.show_roles = QToolButton()
        self.show_roles.setObjectName("fold")
        self.show_roles.setCheckable(True)
        self.show_roles.setAccessibleName("Show the party roles")

        main: list[QWidget] = [self.quantity, self.price, self.tier, self.kind, self.life]
        self.fields: list[QWidget] = [*main, self.aon, self.show_roles, *self.roles]

        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(4)
        for field in main:
            self._rows.addRow(field.accessibleName(), field)
        self._rows.addRow(self.show_roles, self.aon)
        for role in self.roles:
            self._rows.addRow(role.accessibleName(), role)
        for figure in (self.quantity, self.price, self.tier):
            figure.setAlignment(Qt.AlignmentFlag.AlignRight)
        for typed in (self.quantity, self.price, self.tier, *self.roles):
            typed.textChanged.connect(self.changed)
        _add_steppers(self.quantity, "quantity", self.size_stepped.emit)
        _add_steppers(self.price, "price a tick", self.price_stepped.emit)
        self.kind.currentIndexChanged.connect(self._fit_kind)
        self.life.currentIndexChanged.connect(self.changed)
        self.aon.toggled.connect(self.changed)
        self.show_roles.toggled.connect(self._fold)
        self._fold()

    def fill(self, bond: Bond, terms: Terms, *, amending: bool, request: bool = False) -> None:
        """Start afresh: nothing of the last order carries over. An amend offers only what the venue lets change."""
        self._amending = amending
        self.kind.choose(_OrderType.REQUEST if request and self._can_request else _OrderType.LIMIT)
        self.life.choose(TimeInForce.DAY)
        self.quantity.setText(str(terms.size))
        self.price.setText(words.exact_price(terms.price, bond))
        self.tier.setText(words.exact_price(terms.tier, bond))
        self.aon.setChecked(terms.aon)
        for role in self.roles:
            role.clear()
        for fixed in (self.kind, self.life, self.aon):
            self._rows.setRowVisible(fixed, not amending)
        self._fold()

    def hidden_height(self) -> int:
        """The height of the rows that are hidden during an amend."""
        rows = (self.kind, self.life, self.show_roles) if self._amending else ()
        return sum(row.sizeHint().height() + self._rows.verticalSpacing() for row in rows)

    def terms(self, pricer: Pricer) -> Terms:
        """The terms as typed, with each level turned into a price. Raises InputError, naming the field."""

        def optional(text: str) -> Decimal | None:
            level = parse_level(text)
            return pricer.price(level) if level else None

        def required(text: str) -> Decimal:
            if (price := optional(text)) is None:
                raise InputError("A limit order needs one above zero, such as 99.5, 99-16, 4.25y, 4.1d or +85.")
            return price

        size = _read(self.quantity, parse_size)
        if self.is_request():
            return Terms(_read(self.price, optional), size)
        if self._is_market():
            return Terms(None, size, None, self.aon.isChecked())
        return Terms(_read(self.price, required), size, _read(self.tier, optional), self.aon.isChecked())

    def order(self, pricer: Pricer, side: Side) -> Order:
        roles = Roles(*(role.text().strip() for role in self.roles))
        return Order(pricer.bond.id, side, self.terms(pricer), self.life.chosen(), roles, self.is_request())

    def step_price(self, pricer: Pricer, points: Decimal) -> None:
        """Replace the typed level by its price plus `points`. Text that is not a valid level is left alone."""
        with suppress(InputError):
            if (level := parse_level(self.price.text())) and (price := pricer.price(level) + points) > 0:
                self.price.setText(words.exact_price(price, pricer.bond))
                self.price.selectAll()

    def step_size(self, bond: Bond, direction: int) -> None:
        least, step = bond.denominations
        with suppress(InputError):
            if (size := parse_size(self.quantity.text()) + direction * lcm(step, _SIZE_STEP)) >= least:
                self.quantity.setText(str(size))
                self.quantity.selectAll()

    def is_request(self) -> bool:
        return self.kind.chosen() is _OrderType.REQUEST

    def _is_market(self) -> bool:
        return self.kind.chosen() is _OrderType.MARKET

    def _fit_kind(self) -> None:
        market, request = self._is_market(), self.is_request()
        name = "Reserve" if request else "Price"
        cast(QLabel, self._rows.labelForField(self.price)).setText(name)
        self.price.setAccessibleName(name)
        self.price.setPlaceholderText("optional" if request else _LEVELS)
        self.price.setEnabled(not market)
        self.tier.setEnabled(not (market or request))
        self.life.setEnabled(not request)
        self.aon.setEnabled(not request)
        if request:
            self.life.choose(TimeInForce.DAY)
            self.aon.setChecked(False)
            self.tier.clear()
        if market and self.life.chosen() is TimeInForce.DAY:
            self.life.choose(TimeInForce.IOC)
        self.changed.emit()

    def _fold(self) -> None:
        # A role that is out of sight must not go out on the order.
        shown = self.show_roles.isChecked() and not self._amending
        self.show_roles.setText("▾ Roles" if shown else "▸ Roles")
        for role in self.roles:
            self._rows.setRowVisible(role, shown)
            if not shown:
                role.clear()


def _add_steppers(field: QLineEdit, what: str, step: Callable[[int], None]) -> None:
    """Add up and down arrows to the field, and bind the arrow keys. They are hidden while it shows its placeholder."""
    for verb, key, direction in (("Lower", "Down", -1), ("Raise", "Up", 1)):
        stepper = action(field, f"{verb} the {what}", partial(step, direction), key, local=True)
        stepper.setIcon(picture(key.lower()))
        field.addAction(stepper, QLineEdit.ActionPosition.LeadingPosition)
        stepper.setVisible(False)
        field.textChanged.connect(lambda text, stepper=stepper: stepper.setVisible(bool(text)))
    for arrow in field.findChildren(QToolButton):
        arrow.setAccessibleName(arrow.defaultAction().text())


def _read(field: QLineEdit, parse: Callable[[str], Value]) -> Value:
    try:
        return parse(field.text())
    except InputError as error:
        raise InputError(f"{field.accessibleName()}: {error}") from error
