"""The errors and warnings that the package raises."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from allee_sym._stored import Stored


class AlleeError(Stored, Exception):
    """The base of every error that allee_sym raises.

    Each error also derives from the nearest built-in, such as `ValueError`, so either name catches it.

    Examples
    --------
    >>> import allee_sym as al
    >>> try:
    ...     al.models.weak_allee.at(K=-1)
    ... except al.AlleeError as error:
    ...     print(type(error).__name__)
    ModelError
    """


class ModelError(AlleeError, ValueError):
    """A model, or a value given for one, is not valid.

    Examples
    --------
    >>> import allee_sym as al
    >>> try:
    ...     al.models.weak_allee.at(K=-1)
    ... except al.ModelError as error:
    ...     print(error)
    K = -1, but parameters are positive by default. Add the line "real K" to allow it, ...
    """

    def __init__(self, message: str, *, about: str | None = None) -> None:
        super().__init__(message)
        # Lets the text reader find the line that a check on the finished model complains of.
        self._about = about


class ParseError(ModelError):
    """Text does not follow the model format.

    Attributes
    ----------
    line : int or None
        The line at fault, counted from 1. None for a lone expression.

    Examples
    --------
    >>> import allee_sym as al
    >>> try:
    ...     al.Model.parse("N' = r*N*(1 - N/K")
    ... except al.ParseError as error:
    ...     print(error.line)
    1
    """

    def __init__(self, message: str, *, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class UnknownNameError(ModelError, KeyError):
    """A name is not one of the model's. It is a `KeyError` too.

    Examples
    --------
    >>> import allee_sym as al
    >>> try:
    ...     al.Model.parse("N' = r*N*(1 - N/K)").at(k=100)
    ... except al.UnknownNameError as error:
    ...     print(error)
    "k" is not a parameter of the model. Did you mean "K"? The parameters are K, r.
    """

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would print the message's repr


class FileError(AlleeError, OSError):
    """A file could not be read or written.

    Examples
    --------
    >>> import allee_sym as al
    >>> try:
    ...     al.Model.load("missing.model")
    ... except al.FileError as error:
    ...     print(error)
    Cannot read the model file missing.model: ...
    """


class UnsupportedError(AlleeError, ValueError):
    """The analysis asked for does not apply to this model or result.

    Examples
    --------
    >>> import allee_sym as al
    >>> seasonal = al.Model.parse("N' = r*N*(1 + sin(t) - N/K)")
    >>> try:
    ...     al.equilibria(seasonal)
    ... except al.UnsupportedError as error:
    ...     print(error)
    equilibria needs rates that do not depend on time, but the rate of N holds t. Use simulate ...
    """


class UndecidedError(AlleeError, TypeError):
    """A yes or no was demanded of something that could not be decided.

    Examples
    --------
    >>> import allee_sym as al
    >>> verdict = al.verify(al.models.strong_allee, "K > 0", given=["A < K", "K < A"])
    >>> try:
    ...     bool(verdict)
    ... except al.UndecidedError:
    ...     print(verdict.status)
    undecided
    """


class TimeLimitError(AlleeError, TimeoutError):
    """A computation with no partial answer to give ran out of time. Raise `timeout`, or set it to None.

    Examples
    --------
    >>> import allee_sym as al
    >>> try:
    ...     al.eliminant(al.models.two_patch, "x", timeout=1e-9)
    ... except al.TimeLimitError:
    ...     print("out of time")
    out of time
    """


class SimulationError(AlleeError, RuntimeError):
    """A run could not be carried to its end.

    Attributes
    ----------
    time : float
        How far the run got.
    run : Run or None
        The run up to that time.

    Examples
    --------
    >>> import allee_sym as al
    >>> explosive = al.Model.parse("N' = N^2; init N = 1")  # N = 1/(1 - t)
    >>> try:
    ...     al.simulate(explosive, t=2)
    ... except al.SimulationError as error:
    ...     print(round(error.time, 3))
    1.0
    """

    def __init__(self, message: str, *, time: float = 0.0, run: Any = None) -> None:
        super().__init__(message)
        self.time, self.run = time, run


class MissingExtraError(AlleeError, ImportError):
    """A feature needs a library that is not installed. The message has the command that adds it.

    Examples
    --------
    >>> import allee_sym as al
    >>> issubclass(al.MissingExtraError, ImportError)
    True
    """


class IncompleteWarning(Stored, UserWarning):
    """Time ran out, and the result holds only what was known by then.

    Examples
    --------
    >>> import allee_sym as al
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     found = al.equilibria(al.models.two_patch, timeout=1e-9)
    >>> found.complete, caught[0].category is al.IncompleteWarning
    (False, True)
    """


class ModelWarning(Stored, UserWarning):
    """A model was read, but perhaps not as its author meant it.

    `simulate` also gives this warning if Euler's steps pass over a change in the rates.

    Examples
    --------
    >>> import allee_sym as al
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     model = al.Model.parse("N' = rN*(1 - N/K)")
    >>> print(caught[0].message)
    line 1: "rN" is read as one name. Did you mean "r*N"? If it is a parameter, give it a value or assume "rN > 0".
    """


class FitWarning(Stored, UserWarning):
    """A fit is in doubt, as when the data cannot separate some parameters.

    Examples
    --------
    >>> import allee_sym as al
    >>> import warnings
    >>> model = al.Model.parse("N' = (b - d)*N; b = 1; d = 0.5; init N = 10")
    >>> counts = {"t": [0, 1, 2, 3, 4], "N": [10, 14, 18, 25, 33]}  # these show b - d, but neither b nor d
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = al.fit(model, counts)
    >>> al.FitWarning in [each.category for each in caught]
    True
    """


# Tracebacks then show the public name, and so do the pickles of libraries that store errors in their own way.
for _each in [each for each in globals().values() if isinstance(each, type) and issubclass(each, Exception)]:
    _each.__module__ = "allee_sym"


def suggestion(name: str, choices: Iterable[str], plural: str) -> str:
    """Return a sentence that steers from a misspelt `name` to the valid `choices`."""
    known = list(choices)
    if not known:
        return f"There are no {plural}."
    close = [c for c in known if c.lower() == name.lower()] or get_close_matches(name, known, n=1, cutoff=0.5)
    guess = f'Did you mean "{close[0]}"? ' if close else ""
    return f"{guess}The {plural} are {', '.join(known)}."
