"""The claims of the five source papers, as printed in the texts available. No verdict is stored here."""

from importlib import import_module as _import_module

import allee_sym as _al

NAMES = ("patil", "perez", "rengasyami", "salas", "javidi")
__all__ = ["NAMES", "answers", "claims"]


def answers() -> dict[str, "_al.Claim"]:
    """Return, by id, the claims that answer the pesticide and deforestation questions. Pass the result to `audit`."""
    return {claim.id: claim for claim in _import_module(f"{__name__}._answers").claims()}


def claims(paper: str | None = None) -> dict[str, "_al.Claim"]:
    """Return one paper's claims, or all five papers', by id. Pass the result to `audit`."""
    if paper is not None and paper not in NAMES:
        raise _al.UnknownNameError(f'There is no paper "{paper}". The papers are {", ".join(NAMES)}.')
    modules = (_import_module(f"{__name__}._{name}") for name in NAMES if paper in (None, name))
    return {claim.id: claim for module in modules for claim in module.claims()}
