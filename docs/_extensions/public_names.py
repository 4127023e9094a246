"""Find what is public by looking at the package, so that the reference needs no list of its own."""

import functools
import importlib
import inspect
import pkgutil
import sys
import typing
from collections.abc import Iterator
from enum import Enum
from typing import Any

import allee_sym as al
from allee_sym.model.display import Typeset

MODULES = (al, al.plot, al.papers, al.models)


def is_ours(thing: object) -> bool:
    return inspect.isclass(thing) and str(thing.__module__).partition(".")[0] == al.__name__


def exported() -> dict[str, Any]:
    """Return every public object but the modules, by the name under which it is imported."""
    found = {f"{module.__name__}.{name}": getattr(module, name) for module in MODULES for name in module.__all__}
    return {name: thing for name, thing in found.items() if not inspect.ismodule(thing)}


def members(cls: type) -> dict[str, Any]:
    """Return a class's public members, with those it inherits from within the package. A bare field is None."""
    found: dict[str, Any] = dict(cls.__members__) if issubclass(cls, Enum) else {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        found |= dict.fromkeys(inspect.get_annotations(base)) | dict(vars(base))
    # A read-only mapping blocks dict's methods with a private function.
    return {name: each for name, each in found.items() if "_" not in (name[0], getattr(each, "__name__", name)[0])}


def returned() -> dict[str, type]:
    """Return the classes that are not exported, but that a public function or attribute can give."""
    public = list(exported().values())
    # Results typeset themselves, which finds those held in attributes with no annotation.
    results = [cls for cls in _classes() if issubclass(cls, Typeset) and not cls.__subclasses__()]
    seen: list[Any] = []
    waiting = [each for each in public + results if is_ours(each) or inspect.isfunction(each)]
    while waiting:
        if (thing := waiting.pop()) not in seen and not thing.__name__.startswith("_"):
            seen.append(thing)
            waiting += _given_by(thing)
    unexported = (each for each in seen if is_ours(each) and not any(each is other for other in public))
    return {cls.__name__: cls for cls in sorted(unexported, key=lambda cls: cls.__name__)}


@functools.cache
def _classes() -> list[type]:
    names = (each.name for each in pkgutil.walk_packages(al.__path__, f"{al.__name__}."))
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    return list(dict.fromkeys(each for module in modules for each in vars(module).values() if is_ours(each)))


def _given_by(thing: Any) -> Iterator[type]:
    if inspect.isfunction(thing):
        yield from _named_in(thing.__annotations__.get("return"), thing.__module__)
        return
    for base in filter(is_ours, thing.__mro__):
        for name, annotation in inspect.get_annotations(base).items():
            if not name.startswith("_"):
                yield from _named_in(annotation, base.__module__)
    for member in members(thing).values():
        for function in (member, *(getattr(member, slot, None) for slot in ("fget", "func", "__func__"))):
            if inspect.isfunction(function):
                yield from _given_by(function)


def _named_in(annotation: Any, module: str) -> Iterator[type]:
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        # A quoted name may be imported for type checkers only, so look beyond its module.
        known = {cls.__name__: cls for cls in _classes()} | vars(sys.modules[module])
        yield from filter(is_ours, map(known.get, compile(annotation, module, "eval").co_names))
        return
    if is_ours(origin := typing.get_origin(annotation) or annotation):
        yield origin
    for argument in typing.get_args(annotation) if origin is not typing.Literal else ():
        yield from _named_in(argument, module)
