"""The form in which models and results are pickled. Use `pickle.dump` and `pickle.load`, which call this.

A pickle holds calls of `restore`, and names nothing else in the package. So code can move without breaking files.
"""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from allee_sym._errors import FileError
from allee_sym._stored import Stored
from allee_sym.pickles._form import Form

__all__ = ["VERSION", "restore"]

VERSION = 2
_TABLES = ("_models", "_algebra", "_exact", "_numerical", "_documents")  # each loads more of the package than the last


def restore(version: int, kind: str, fields: Mapping[str, Any], subclass: type | None = None) -> Any:
    """Rebuild one pickled object. `pickle.load` calls this, so you need not.

    Parameters
    ----------
    version : int
        The version of the form in which it was written.
    kind : str
        What it is, such as "model".
    fields : dict
        Its parts, by name.
    subclass : type, optional
        Its class, if that is a user's own.

    Returns
    -------
    object
        The model, the result, or a part of one.

    Raises
    ------
    FileError
        If a later release wrote it.

    Examples
    --------
    >>> import pickle
    >>> import allee_sym as al
    >>> found = al.equilibria(al.Model.parse("N' = r*N*(1 - N/K)"))
    >>> pickle.loads(pickle.dumps(found))[1].point
    {N: K}
    """
    form = next((each for each in _forms() if each.kind == kind), None)
    if version > VERSION or form is None:
        raise FileError(f'A later release of allee_sym pickled this "{kind}". Upgrade allee_sym to load it.')
    restored = form.build(**fields)
    if subclass is not None:
        object.__setattr__(restored, "__class__", subclass)
    return restored


def _forms() -> Iterator[Form]:
    for table in _TABLES:
        yield from import_module(f"{__name__}.{table}").FORMS


_form_by_class: dict[type, Form] = {}


def _form_of(cls: type) -> Form:
    """Return the form of a class, or else of its nearest ancestor with one."""
    if cls not in _form_by_class:
        for ancestor in cls.__mro__:
            if form := next((each for each in _forms() if each.cls is ancestor), None):
                return _form_by_class.setdefault(cls, form)
        raise TypeError(f"cannot pickle {cls.__name__!r} object")
    return _form_by_class[cls]


def _reduced(value: Any, parts: dict[int, "_Part"] | None = None) -> tuple[Any, ...]:
    """Return what pickle asks of `__reduce__`. `parts` keeps an inner object that is met twice as one object."""
    form, parts = _form_of(type(value)), {} if parts is None else parts
    fields = {name: _picklable(each, parts) for name, each in form.fields(value).items()}
    return restore, (VERSION, form.kind, fields, *_own_subclass(value, form))


def _copied(value: Any) -> Any:
    """`copy.copy` cannot go through `_reduced`, since it would leave the inner objects wrapped."""
    form = _form_of(type(value))
    return restore(VERSION, form.kind, form.fields(value), *_own_subclass(value, form))


def _own_subclass(value: Any, form: Form) -> list[type]:
    return [type(value)] if form.may_be_subclassed and not _is_ours(type(value)) else []


def _is_ours(cls: type) -> bool:
    return (cls.__module__ or "").partition(".")[0] in ("allee_sym", "flint")


def _picklable(value: Any, parts: dict[int, "_Part"]) -> Any:
    """Wrap the inner objects, such as polynomials, which users never hold and which know nothing of pickling."""
    if type(value) in (list, tuple):
        return type(value)(_picklable(each, parts) for each in value)
    if type(value) is dict:
        return {key: _picklable(each, parts) for key, each in value.items()}
    if isinstance(value, Stored) or not _is_ours(type(value)):
        return value
    return parts.setdefault(id(value), _Part(value, parts))


class _Part:
    def __init__(self, value: Any, parts: dict[int, "_Part"]) -> None:
        self._value, self._parts = value, parts

    def __reduce_ex__(self, _protocol: Any) -> Any:
        return _reduced(self._value, self._parts)
