"""The mark of a class that users may pickle."""

from importlib import import_module
from typing import Any


class Stored:
    """Pickles in the form that `allee_sym.pickles` gives it, so that no file holds the name of a private module."""

    __slots__ = ()

    def __reduce_ex__(self, _protocol: Any) -> Any:
        # The forms know every result, so they stand on the top floor and cannot be imported from here.
        return import_module("allee_sym.pickles")._reduced(self)

    def __copy__(self) -> Any:
        return import_module("allee_sym.pickles")._copied(self)
