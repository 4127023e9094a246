"""The forms of models, of the containers in results, and of errors."""

from typing import Any

from allee_sym import _errors
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Assignment, Listed, SymbolMap
from allee_sym.pickles._form import Form, mapping, record

_MODEL = (
    "states rhs parameters time assumptions values initial fixed name citation _written real_states events auxiliary"
)
_ERRORS = {name: cls for name, cls in vars(_errors).items() if isinstance(cls, type) and issubclass(cls, Exception)}


def _error_fields(error: Exception) -> dict[str, Any]:
    name = next(cls.__name__ for cls in type(error).__mro__ if cls in _ERRORS.values())
    return {"name": name, "arguments": error.args, "details": dict(vars(error))}


def _error(name: str, arguments: tuple[Any, ...], details: dict[str, Any]) -> Exception:
    error = _ERRORS[name](*arguments)
    vars(error).update(details)
    return error


FORMS = [
    record("model", Model, _MODEL),
    record("model on a level set", Confined, f"{_MODEL} _original _laws _eliminated _decay"),
    mapping("symbol map", SymbolMap),
    mapping("assignment", Assignment),
    Form("list", Listed, lambda listed: {"items": tuple(listed)}, lambda items: Listed(items)),
    *(Form("error", cls, _error_fields, _error, may_be_subclassed=True) for cls in _ERRORS.values()),
]
