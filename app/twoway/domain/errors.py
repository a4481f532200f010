"""Errors whose text is written for the trader."""


class TwowayError(Exception):
    """Something that Twoway refuses, with the cause and, where there is one, the remedy."""


class InputError(TwowayError, ValueError):
    """A typed value, sheet cell or profile key that cannot be used."""
