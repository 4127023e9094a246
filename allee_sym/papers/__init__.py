"""The claims of the five source papers, as printed in the texts available. No verdict is stored here.

`NAMES` holds the papers' short names, which `claims` takes. Their models are in `allee_sym.models`.
"""

from importlib import import_module as _import_module

import allee_sym as _al

NAMES = ("patil", "perez", "rengasyami", "salas", "javidi")
__all__ = ["NAMES", "answers", "claims"]


def answers() -> dict[str, "_al.Claim"]:
    """Return claims that answer the questions on pesticide and deforestation that two of the papers leave open.

    They give the conditions for coexistence, for losing the predator and for losing both species. They also say where
    each of the six conclusions of Patil, Bade and Sai Nikhil holds.

    Returns
    -------
    dict of str to Claim
        The claims by id, ready for `audit`.

    Examples
    --------
    >>> import allee_sym as al
    >>> claim = al.papers.answers()["deforestation/coexistence"]
    >>> claim.text
    'Both last, from every positive start, iff K > c/d'
    >>> claim.verify().status
    'proved'
    """
    return {claim.id: claim for claim in _import_module(f"{__name__}._answers").claims()}


def claims(paper: str | None = None) -> dict[str, "_al.Claim"]:
    """Return what one of the source papers asserts, or all five, as claims to check.

    The formulas are as printed in the texts available. Those were extracted from PDFs, so a formula may have been
    damaged on the way.

    Parameters
    ----------
    paper : {"patil", "perez", "rengasyami", "salas", "javidi"}, optional
        The paper, by its first author. Without it, all five.

    Returns
    -------
    dict of str to Claim
        The claims by id, ready for `audit`.

    Raises
    ------
    UnknownNameError
        If there is no such paper.

    Examples
    --------
    >>> import allee_sym as al
    >>> claim = al.papers.claims("patil")["patil/determinant"]
    >>> claim.text, claim.verify().status
    ('The determinant at E3 is -b C1 y*', 'refuted')
    >>> claim.correction.text, claim.correction.verify().status
    ('It is +b C1 y*', 'proved')
    """
    if paper is not None and paper not in NAMES:
        raise _al.UnknownNameError(f'There is no paper "{paper}". The papers are {", ".join(NAMES)}.')
    modules = (_import_module(f"{__name__}._{name}") for name in NAMES if paper in (None, name))
    return {claim.id: claim for module in modules for claim in module.claims()}
