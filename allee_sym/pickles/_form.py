"""How one class is taken apart into named fields, and built again.

The kinds and the names of fields are the file format. To change one, raise the version and keep reading the old.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any


@dataclass(frozen=True)
class Form:
    kind: str
    cls: type
    fields: Callable[[Any], dict[str, Any]]
    build: Callable[..., Any]
    may_be_subclassed: bool = False


def attributes(value: Any, names: str) -> dict[str, Any]:
    """Return attributes as fields, whose names have no underscore in front."""
    return {name.lstrip("_"): getattr(value, name) for name in names.split()}


def record(kind: str, cls: type, names: str, cached: str = "") -> Form:
    """A class that is no more than these attributes. Those in `cached` are kept if they have been computed."""
    attribute = {name.lstrip("_"): name for name in f"{names} {cached}".split()}

    def fields(value: Any) -> dict[str, Any]:
        return attributes(value, " ".join([names, *(name for name in cached.split() if name in vars(value))]))

    def build(**given: Any) -> Any:
        value: Any = object.__new__(cls)
        vars(value).update({attribute[name]: each for name, each in given.items()})
        return value

    return Form(kind, cls, fields, build, may_be_subclassed=True)


def call(kind: str, cls: type, names: str) -> Form:
    """A class that is built by calling it with these attributes, in this order."""
    order = [name.lstrip("_") for name in names.split()]
    return Form(kind, cls, lambda value: attributes(value, names), lambda **given: cls(*map(given.get, order)))


def choice(kind: str, cls: type[Enum]) -> Form:
    return Form(kind, cls, lambda member: {"value": member.value}, lambda value: cls(value))


def mapping(kind: str, cls: type) -> Form:
    return Form(kind, cls, lambda value: {"entries": dict(value)}, lambda entries: cls(entries))
