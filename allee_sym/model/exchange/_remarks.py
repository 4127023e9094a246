"""What a saved file carries in a remark, so that it reads back as the same model.

Neither SBML nor XPPAUT has a place for signs, assumptions, exact fractions or every name. The remark is JSON. It holds
the true names, the signs, and for each formula that would come back in another form, both forms. A formula that has
since been edited no longer matches, and is read as it stands.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from allee_sym._errors import ParseError
from allee_sym.model.exchange._signs import real_states
from allee_sym.model.text import TIME, Declaration, parse_comparisons, parse_expression, source_text
from allee_sym.model.values import is_negative

_FACTS = ("real", "positive", "negative", "nonnegative", "nonpositive", "nonzero", "integer", "even", "odd")
_TABLES = ("equations", "values", "initial", "auxiliary")


def with_symbols(said: Declaration, symbols: Mapping[sp.Symbol, sp.Symbol]) -> Declaration:
    """Return the same declaration in other symbols."""
    if not symbols:
        return said
    done: dict[sp.Basic, Any] = dict(symbols)

    def new(node: sp.Basic) -> Any:
        if node not in done:
            parts = tuple(map(new, node.args))
            as_written = {"evaluate": False} if isinstance(node, sp.Min | sp.Max | sp.Rel) else {}
            done[node] = node if parts == node.args else node.func(*parts, **as_written)
        return done[node]

    def table(entries: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        return {new(key): new(each) for key, each in entries.items()}

    tables: dict[str, Any] = {name: table(getattr(said, name)) for name in _TABLES}
    return replace(
        said,
        assumptions=list(map(new, said.assumptions)),
        real=list(map(new, said.real)),
        events=[(new(time), table(changes)) for time, changes in said.events],
        written={new(whole): tuple(map(new, parts)) for whole, parts in said.written.items()},
        **tables,
    )


def written_with_remark(
    said: Declaration,
    safe_names: Callable[[Iterable[str]], Iterable[str]],
    write: Callable[[Declaration, str], str],
    read: Callable[[str], Declaration],
) -> str:
    """`write` takes a declaration in names that the format allows, and a remark. `read` reads that as it stands."""
    symbols = [*said.equations, *sorted(said.parameters(), key=str), *said.auxiliary]
    names = iter(safe_names(each.name for each in symbols if each.name != TIME))
    safe = {each: sp.Symbol(TIME if each.name == TIME else next(names)) for each in symbols}
    plain = with_symbols(said, safe)
    meant, found = dict(_entries(plain)), dict(_entries(read(write(plain, ""))))
    facts = {new.name: {k: v for k, v in old._assumptions_orig.items() if k in _FACTS} for old, new in safe.items()}
    remark = {
        "real": [each.name for each in plain.real],
        "assume": list(map(source_text, plain.assumptions)),
        "names": {new.name: old.name for old, new in safe.items() if new.name != old.name},
        "symbols": {name: its for name, its in facts.items() if its},
        "forms": {key: [found.get(key), meant.get(key)] for key in found | meant if found.get(key) != meant.get(key)},
    }
    return write(plain, json.dumps({key: each for key, each in remark.items() if each or key == "real"}))


def _entries(said: Declaration) -> Iterator[tuple[str, Any]]:
    for table in _TABLES:
        yield from ((f"{table} {key}", source_text(each)) for key, each in getattr(said, table).items())
    yield "events", [[source_text(t), {x.name: source_text(new) for x, new in its.items()}] for t, its in said.events]


def completed(said: Declaration, remark: str | None) -> Declaration:
    """Give a file's symbols their signs. `values` may have constants that only starts or auxiliary quantities use."""
    try:
        notes = {} if remark is None else json.loads(remark)
        said = _as_meant(said, notes)
        names, facts = notes.get("names", {}), notes.get("symbols", {})
        used = said.parameters() if notes else replace(said, auxiliary={}).parameters()
        constants = {p: value for p, value in said.values.items() if p not in used}
        said = replace(
            said,
            values={p: value for p, value in said.values.items() if p in used},
            auxiliary={name: each.xreplace(constants) for name, each in said.auxiliary.items()},
        )
        starts = {x: each.xreplace(constants) for x, each in said.initial.items()}
        said.initial = {x: each for x, each in starts.items() if each.free_symbols <= used}
        below = {x for x, each in said.initial.items() if is_negative(each.xreplace(said.values))}
        said.real = [x for x in said.equations if x.name in notes["real"] or x in below] if notes else real_states(said)
        bounded = sp.Tuple(*said.assumptions).free_symbols
        facts = {p.name: {"real": True} for p, v in said.values.items() if is_negative(v) and p not in bounded} | facts
        symbols = {
            sp.Symbol(name): sp.Symbol(
                names.get(name, name), **{k: bool(v) for k, v in facts.get(name, {}).items() if k in _FACTS}
            )
            for name in {*names, *facts}
        }
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        if remark is None:
            raise
        raise ParseError('the remark that is marked "allee_sym" has been damaged. Remove it.') from None
    return with_symbols(said, symbols)


def _as_meant(said: Declaration, notes: Mapping[str, Any]) -> Declaration:
    def formula(text: str) -> sp.Expr:
        return parse_expression(text, sp.Symbol, said.written)

    forms = notes.get("forms", {})
    found = dict(_entries(said)) if forms else {}
    for key, meant in ((key, meant) for key, (as_read, meant) in forms.items() if found.get(key) == as_read):
        table, _, name = key.partition(" ")
        with suppress(ParseError):  # a function that only the file's format has
            if table == "events":
                said.events = [(formula(t), {sp.Symbol(x): formula(new) for x, new in its.items()}) for t, its in meant]
            elif table in _TABLES and meant is None:
                del getattr(said, table)[sp.Symbol(name)]
            elif table in _TABLES:
                getattr(said, table)[sp.Symbol(name)] = formula(meant)
    said.assumptions = [each for text in notes.get("assume", ()) for each in parse_comparisons(text, sp.Symbol)]
    return said


def unused(name: str, taken: set[str], longest: int = 1000, key: Callable[[str], str] = str) -> str:
    """Return a name, numbered if it is taken, and note that it now is."""
    number, found = 1, name[:longest]
    while key(found) in taken:
        found, number = f"{name[: longest - 1 - len(str(number))]}_{number}", number + 1
    taken.add(key(found))
    return found
