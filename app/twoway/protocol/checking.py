"""Checks a command's fields against their annotations, so that a caller's mistake never reaches the engine."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cache, partial
from typing import Any, get_args, get_origin

from msgspec import Struct
from msgspec.structs import fields, force_setattr

from twoway.domain.errors import TwowayError


class CommandError(TwowayError, TypeError):
    """A command was built wrongly. Nothing was sent to the engine."""


def check_fields(command: Struct) -> None:
    """Raises CommandError for a field of the wrong type.

    A list is accepted for a tuple, a whole number for a decimal, and any true value for True.
    """
    for name, usual, convert in _converters(type(command)):
        if type(given := getattr(command, name)) is usual:
            continue
        try:
            value = convert(given)
        except ValueError as wanted:
            raise CommandError(f"{type(command).__name__}: {name} must be {wanted}, not {given!r:.80}.") from None
        if value is not given:
            force_setattr(command, name, value)


@cache
def _converters(kind: type[Struct]) -> list[tuple[str, type | None, Callable[[Any], object]]]:
    """Each field's name, a type that needs no further check, and its converter."""
    return [
        (each.name, each.type if each.type in (str, int, bool) else None, _converter(each.type))
        for each in fields(kind)
    ]


def _converter(annotation: Any) -> Callable[[Any], object]:
    """A function that returns the value to keep, or raises ValueError with a description of what was wanted."""
    if annotation is bool:
        return bool
    if get_origin(annotation) is tuple:
        return _texts if get_args(annotation)[0] is str else _sequence
    return partial(_one_of, tuple(get_origin(kind) or kind for kind in get_args(annotation)) or (annotation,))


def _sequence(value: object) -> tuple[object, ...]:
    if type(value) is tuple:
        return value
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise ValueError("a tuple")
    return tuple(value)


def _texts(value: object) -> tuple[object, ...]:
    for item in (items := value if type(value) is tuple else _sequence(value)):
        if not isinstance(item, str):
            raise ValueError("a tuple of texts")
    return items


def _one_of(kinds: tuple[type, ...], value: object) -> object:
    if isinstance(value, Decimal) and not value.is_finite():
        raise ValueError("a finite number")
    if isinstance(value, kinds):
        return value
    if isinstance(value, int) and (float in kinds or Decimal in kinds):
        return float(value) if float in kinds else Decimal(value)
    raise ValueError(" or ".join("None" if kind is type(None) else kind.__name__ for kind in kinds))
