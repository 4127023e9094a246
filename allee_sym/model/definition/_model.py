"""The Model value."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from pathlib import Path
from typing import Any, NoReturn

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from allee_sym._caching import cached_property
from allee_sym._errors import ModelError, ModelWarning, UnknownNameError, suggestion
from allee_sym._files import write_files
from allee_sym._warnings import warn
from allee_sym.model.definition._equations import Equations, states_as_symbols
from allee_sym.model.definition._further import Event, Further
from allee_sym.model.definition._source import require_writable, statements
from allee_sym.model.display import (
    Assignment,
    Cell,
    Formula,
    Name,
    Style,
    SymbolMap,
    Typeset,
    cell_text,
    entries_for,
    joined,
    name_of,
    values_cell,
)
from allee_sym.model.domains import Domain, ParameterSigns, inequalities
from allee_sym.model.exchange import declaration_in_file, declaration_in_text, writer_for
from allee_sym.model.text import (
    TIME,
    Declaration,
    WrittenOrder,
    located,
    parse_comparisons,
    parse_expression,
)
from allee_sym.model.values import (
    exact,
    is_negative,
    is_undefined,
    substituted,
    symbols_in,
    within_limits,
    without_floats,
)

_REFERENCE = "reference values "


class Model(Typeset):
    """A population model: one ordinary differential equation for each state.

    A state is a quantity that changes with time, such as a density, and is never negative unless it is declared
    real. Its rate is its derivative by time. A symbol named `t` is time, and every other symbol is a parameter. Build a
    model from sympy expressions, from text with `Model.parse`, or from a file with `Model.load`. It is immutable,
    hashable and picklable, and `model["K"]` is its symbol named K.

    Parameters
    ----------
    equations : mapping or list of sympy.Eq
        The rate of each state, as in `{x: r*x}`. Or equations such as `[Eq(x(t).diff(t), r*x(t))]`, in which
        `x(t)` becomes the symbol `x`.
    assume : inequality, str or list of them, optional
        Inequalities between parameters. Each parameter is also positive, unless its symbol says otherwise or a bound
        such as `h >= 0` or `-K < A` admits more.
    values : mapping, optional
        Reference values of parameters, which simulations and figures use unless given others. The model stays
        symbolic.
    initial : mapping, optional
        The reference start: for each state, a number or an expression in the parameters.
    name : str, optional
        A title for reports.
    citation : str, optional
        Where the model comes from.
    real : list of str or sympy.Symbol, optional
        The states that can be negative.
    events : list of pairs, optional
        Sudden changes that every run meets. Each is its times and the new states, as in `[([10, "T"], {"N": "N/2"})]`.
    auxiliary : mapping, optional
        Further quantities that a run can give by name, as in `{"total": "S + I"}`.

    Attributes
    ----------
    states : tuple of sympy.Symbol
        The states, in the order given.
    rhs : tuple of sympy.Expr
        Their rates, in the same order.
    parameters : tuple of sympy.Symbol
        The parameters, in alphabetical order.
    time : sympy.Symbol or None
        The symbol `t`, if a rate depends on it.
    assumptions : tuple of inequalities
        What is assumed of the parameters, beyond their default signs.
    values : SymbolMap
        The reference values, as exact numbers.
    initial : SymbolMap
        The reference start.
    fixed : SymbolMap
        What `at` has put in place of parameters.
    name : str or None
        The title.
    citation : str or None
        The source.
    real_states : tuple of sympy.Symbol
        The states that can be negative.
    events : tuple of pairs
        Each event's time, and a SymbolMap of the new states. The exact analyses are of the rates between events.
    auxiliary : SymbolMap
        The formula of each further quantity.

    Raises
    ------
    ModelError
        If the equations are not valid, or a value breaks an assumption.

    Warns
    -----
    ModelWarning
        If a name looks like a slip, or an assumption says nothing about positive parameters.

    Examples
    --------
    >>> import allee_sym as al
    >>> import sympy as sp
    >>> N, r, K, A = sp.symbols("N r K A")
    >>> model = al.Model({N: r * N * (N / A - 1) * (1 - N / K)}, assume=[A < K], values={r: 1, A: 20, K: 100})
    >>> model.states, model.parameters
    ((N,), (A, K, r))
    >>> print(model)
    N' = N*r*(N/A - 1)*(1 - N/K)
    assume A < K
    A = 20, K = 100, r = 1
    # assuming N >= 0; A, K, r > 0; A < K
    """

    states: tuple[sp.Symbol, ...]
    rhs: tuple[sp.Expr, ...]
    parameters: tuple[sp.Symbol, ...]
    time: sp.Symbol | None
    assumptions: tuple[Relational, ...]
    values: SymbolMap[sp.Expr]
    initial: SymbolMap[sp.Expr]
    fixed: SymbolMap[sp.Expr]
    name: str | None
    citation: str | None
    _written: WrittenOrder
    # A pickle from before these were added lacks them.
    real_states: tuple[sp.Symbol, ...] = ()
    events: tuple[Event, ...] = ()
    auxiliary: SymbolMap[sp.Expr] = SymbolMap()

    def __init__(
        self,
        equations: Mapping[Any, Any] | Iterable[sp.Basic] | sp.Basic,
        assume: Iterable[Any] | sp.Basic | str = (),
        *,
        values: Mapping[Name, Any] | None = None,
        initial: Mapping[Name, Any] | None = None,
        name: str | None = None,
        citation: str | None = None,
        real: Iterable[Name] = (),
        events: Iterable[tuple[Any, Mapping[Name, Any]]] = (),
        auxiliary: Mapping[Name, Any] | None = None,
    ) -> None:
        is_list = isinstance(assume, Iterable) and not isinstance(assume, str | sp.Basic)
        assumed = list(assume) if is_list else [] if assume is None else [assume]
        given = Equations(equations, assumed)
        states, rhs = given.states, given.rates
        others = set().union(*map(symbols_in, rhs)) - set(states)
        time = next((symbol for symbol in others if symbol.name == TIME), None)
        further = Further(given, real, events, auxiliary)
        others |= further.symbols - set(states)
        relations = [part for each in assumed for whole in given.comparisons(each) for part in inequalities(whole)]
        others |= self._symbols_only_assumed(relations, others, states)
        signs = ParameterSigns(relations)
        for doubt in () if isinstance(self, _Derived) else signs.doubts():
            warn(doubt, ModelWarning)
        vars(self).update(
            states=states,
            rhs=rhs,
            parameters=tuple(sorted((symbol for symbol in others if symbol.name != TIME), key=_alphabetical)),
            time=time,
            real_states=further.real,
            events=further.events,
            auxiliary=further.auxiliary,
            assumptions=tuple(dict.fromkeys(signs.remaining(relations, {}))),
            fixed=SymbolMap(),
            name=name,
            citation=citation,
            _written=given.written,
        )
        vars(self).update(values=self._reference_values(values), initial=self._reference_start(initial))

    @classmethod
    def parse(cls, text: str, *, name: str | None = None) -> "Model":
        """Read a model from text.

        Write one statement a line, or separate them with `;`. `N' = ...` is a rate, `K = 100` a reference value,
        `loss = d + h` an abbreviation, `init N = 5` a start and `assume A < K` an assumption. `real A` lets a parameter
        or a state have either sign, and `at t = 10: N = N/2` is an event. Equations pasted from LaTeX are
        read too. The text is never run as Python.

        Parameters
        ----------
        text : str
            The statements, in any order.
        name : str, optional
            A title for reports and error messages.

        Returns
        -------
        Model
            The model that the text describes.

        Raises
        ------
        ParseError
            If the text cannot be read, or describes no valid model. The message gives the line.

        Warns
        -----
        ModelWarning
            For a likely slip, such as `rN` for `r*N`.

        Examples
        --------
        >>> import allee_sym as al
        >>> model = al.Model.parse("N' = r*N*(1 - N/K); r = 0.5; K = 100; init N = 5")
        >>> model.rhs
        (N*r*(1 - N/K),)
        >>> print(model.values)
        {K: 100, r: 1/2}
        """
        if not isinstance(text, str):
            raise ModelError(f"Model.parse takes text, not {type(text).__name__}. For a file, use Model.load(path).")
        return cls._declared(declaration_in_text(text, name), name, source=name)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        """Read a model from a file: model text, SBML, XPPAUT or LaTeX.

        Parameters
        ----------
        path : str or path-like
            A name that ends in .xml or .sbml for SBML, .ode for XPPAUT, or .tex for a paper's equations. Any other file
            is read as by `Model.parse`. It may be in UTF-8, UTF-16 or UTF-32.

        Returns
        -------
        Model
            The model, named after the file unless it has a name of its own.

        Raises
        ------
        FileError
            If the file cannot be read.
        ParseError
            If it describes no valid model, or uses something that is not supported.
        MissingExtraError
            If it is SBML, and the `sbml` extra is not installed.

        Examples
        --------
        >>> import allee_sym as al
        >>> from pathlib import Path
        >>> _ = Path("cod.model").write_text("N' = r*N*(1 - N/K) - h*N")
        >>> model = al.Model.load("cod.model")
        >>> model.name, model.parameters
        ('cod', (h, K, r))
        """
        if not isinstance(path, str | os.PathLike):
            raise ModelError(f"Model.load takes a file's path, not {type(path).__name__}. For text, use Model.parse.")
        file = Path(path)
        said = declaration_in_file(file)
        return cls._declared(said, said.name or file.stem, source=file.name)

    @classmethod
    def _declared(cls, said: Declaration, name: str | None, source: str | None) -> "Model":
        further: dict[str, Any] = {"real": said.real, "events": said.events, "auxiliary": said.auxiliary}
        try:
            model = cls(
                said.equations, said.assumptions, values=said.values, initial=said.initial, name=name, **further
            )
        except ModelError as error:
            raise located(str(error), source, said.lines.get(error._about or "")) from None
        model._written.update(said.written)
        return model

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model to a file, which `Model.load` reads back as the same model.

        Parameters
        ----------
        path : str or path-like
            A name that ends in .model for model text, .xml or .sbml for SBML, or .ode for XPPAUT.

        Returns
        -------
        pathlib.Path
            The file.

        Raises
        ------
        FileError
            If the name has another ending, or the file cannot be written.
        UnsupportedError
            If the model has a function that the format lacks.

        Examples
        --------
        >>> import allee_sym as al
        >>> al.Model.load(al.models.weak_allee.save("weak.ode")) == al.models.weak_allee
        True
        """
        if not isinstance(path, str | os.PathLike):
            raise ModelError(f"save takes a file's path, not {type(path).__name__}.")
        file = Path(path)
        text = self.to_text() if file.suffix.lower() in (".model", ".txt") else writer_for(file)(self._declaration())
        return write_files({file: text.encode()})[0]

    def _declaration(self) -> Declaration:
        return Declaration(
            dict(zip(self.states, self.rhs, strict=True)),
            list(self.assumptions),
            dict(self.values),
            dict(self.initial),
            list(self.real_states),
            [(time, dict(changes)) for time, changes in self.events],
            dict(self.auxiliary),
            name=self.name,
        )

    def at(self, values: Mapping[Name, Any] | None = None, /, **named: Any) -> "Model":
        """Return the model with numbers or expressions in place of parameters.

        A float stands for the decimal that was typed, so 0.1 is exactly 1/10. Text such as "1/3" or "K/2" is parsed.
        Numbers are also put into the expressions given with them, so `at(b="K/2", K=4)` makes b equal to 2. Zero is
        allowed for a positive parameter, to switch a term off.

        Parameters
        ----------
        values : mapping, optional
            A value for each parameter to replace, by name or symbol. A counterexample or a special point can be passed
            whole; its states become the start.
        **named : number, str or sympy.Expr
            Values by name. They override the mapping.

        Returns
        -------
        Model
            A new model, without those parameters. Reference values that no longer meet its assumptions are dropped.

        Raises
        ------
        UnknownNameError
            If a name is not a parameter.
        ModelError
            If a value breaks an assumption, or leaves a rate nowhere real and finite.

        Examples
        --------
        >>> import allee_sym as al
        >>> model = al.Model.parse("N' = r*N*(1 - N/K) - h*N; r = 0.5; K = 100; h = 0.1")
        >>> model.at(h=0).rhs  # no harvest
        (N*r*(1 - N/K),)
        >>> model.at(model.values, K=50).rhs  # the reference values, with one changed
        (N*(1 - N/50)/2 - N/10,)
        """
        given = self._substitution(values, named)
        signs = [self._signs.check(parameter, value) for parameter, value in given.items()]
        assumptions = self._signs.remaining(self.assumptions, given) + [sign for sign in signs if sign is not None]
        assumptions = self._signs.kept_by(assumptions, (p for p in self.parameters if p not in given))
        broken = set(self._domain.broken_rates(given)) if given else set()
        equations = {}
        for index, (state, rate) in enumerate(zip(self.states, self.rhs, strict=True)):
            equations[state] = sp.nan if index in broken else within_limits(rate, given)
            if is_undefined(equations[state]) or equations[state].has(sp.I):
                shown = ", ".join(f"{p} = {v}" for p, v in given.items() if rate.has(p))
                raise ModelError(f"With {shown} the rate of {state} divides by zero or is not real.")
        # A parameter that a zero has switched off may live on in an assumption.
        further = self._further(lambda formula: within_limits(formula, given))
        result = _Derived(equations, assumptions, name=self.name, citation=self.citation, **further)
        result._written.update(self._written)
        kept = {p: value for p, value in self.values.items() if p in result.parameters and p not in given}
        for assumption in result.assumptions:
            try:
                result._signs.remaining([assumption], kept)
            except ModelError:  # reference values that the new ones have made inadmissible
                kept = {p: value for p, value in kept.items() if not assumption.has(p)}
        fixed = {p: within_limits(value, given) for p, value in self.fixed.items()} | given
        initial = {state: within_limits(start, given) for state, start in self.initial.items()}
        if isinstance(values, Assignment):
            initial |= entries_for(values, self.states)
        return _with_attributes(
            vars(result) | {"values": SymbolMap(kept), "initial": SymbolMap(initial), "fixed": SymbolMap(fixed)}
        )

    def without_events(self) -> "Model":
        """Return the model with its rates alone, and none of its timed events.

        Returns
        -------
        Model
            The same states, parameters and values.

        Examples
        --------
        >>> import allee_sym as al
        >>> culled = al.Model.parse("N' = 0; init N = 8; at t = 1, 2: N = N/2")
        >>> [round(al.simulate(each, t=3).final["N"]) for each in (culled, culled.without_events())]
        [2, 8]
        """
        if not self.events:
            return self
        bare = copy(self)
        vars(bare).update(events=())
        vars(bare).pop("_hash", None)
        return bare

    def to_text(self) -> str:
        """Write the model as text that `Model.parse` reads back.

        Returns
        -------
        str
            One statement a line. Symbols made in sympy keep their signs, but no other assumptions.

        Raises
        ------
        UnsupportedError
            If the model has a name or a function that the format lacks.

        Examples
        --------
        >>> import allee_sym as al
        >>> print(al.models.strong_allee.to_text().strip())
        X' = X*a*(X/A - 1)*(1 - X/K)
        A = 1, a = 1, K = 4
        init X = 2
        """
        require_writable(self)
        return "\n".join(statements(self)) + "\n"

    def __repr__(self) -> str:
        """The text format, with what it leaves unsaid as comments."""
        notes = (row for row in self._notes() if row[0] != _REFERENCE)
        return "\n".join([*statements(self), *(f"# {cell_text(note, brief=True)}" for note in notes)])

    def __getitem__(self, name: Name) -> sp.Symbol:
        """Return the state or parameter with this name."""
        symbols = self._by_name["symbol"]
        return symbols.get(name_of(name)) or self._find(name, tuple(symbols.values()), "name")

    def __contains__(self, name: object) -> bool:
        return any(symbol.name == name_of(name) for symbol in (*self.states, *self.parameters))

    __iter__ = None

    def __eq__(self, other: object) -> bool:
        return self._identity() == other._identity() if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self._identity())

    @cached_property
    def _domain(self) -> Domain:
        return Domain([*self.states, *filter(None, [self.time])], self.rhs, self.assumptions, self.real_states)

    @property
    def _signs(self) -> ParameterSigns:
        return self._domain.signs

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A Model cannot be changed. Use model.at({name}=...) to get a new one.")

    def _identity(self) -> tuple[Any, ...]:
        further = self.real_states, self.events, self.auxiliary
        return self.states, self.rhs, frozenset(self.assumptions), self.values, self.initial, *further

    def _further(self, changed: Callable[[sp.Expr], sp.Expr] = lambda formula: formula) -> dict[str, Any]:
        """Return the arguments that give a like model these real states, events and auxiliary quantities."""
        return {
            "real": self.real_states,
            "events": [(changed(time), {x: changed(new) for x, new in its.items()}) for time, its in self.events],
            "auxiliary": {name: changed(formula) for name, formula in self.auxiliary.items()},
        }

    def _real_among(self, symbols: Iterable[sp.Symbol]) -> list[sp.Symbol]:
        return [each for each in symbols if each in self._domain.real]

    @cached_property
    def _is_real(self) -> tuple[bool, ...]:
        return tuple(each in self._domain.real for each in self.states)

    def _is_feasible(self, coordinates: Iterable[Any]) -> bool:
        """Judge by numbers, or by their signs."""
        return all(is_real or each >= 0 for is_real, each in zip(self._is_real, coordinates, strict=True))

    def _face_of(self, coordinates: Iterable[Any]) -> tuple[bool, ...]:
        """Tell which states are not absent. Zero is no edge for a real one."""
        return tuple(is_real or bool(each) for is_real, each in zip(self._is_real, coordinates, strict=True))

    def _title(self) -> str:
        return f'the model "{self.name}"' if self.name else "the model"

    def _state(self, name: Name) -> sp.Symbol:
        return self._find(name, self.states, "state")

    def _parameter(self, name: Name) -> sp.Symbol:
        return self._find(name, self.parameters, "parameter")

    @cached_property
    def _by_name(self) -> dict[str, dict[str, sp.Symbol]]:
        symbols = (*self.states, *self.parameters, *filter(None, [self.time]))
        roles = {"state": self.states, "parameter": self.parameters, "symbol": symbols}
        return {role: {each.name: each for each in symbols} for role, symbols in roles.items()}

    def _find(self, key: Name, symbols: tuple[sp.Symbol, ...], role: str) -> sp.Symbol:
        name = name_of(key)
        if (symbol := (self._by_name.get(role) or {each.name: each for each in symbols}).get(name)) is not None:
            return symbol
        hint = suggestion(name, (symbol.name for symbol in symbols), f"{role}s")
        if name in self.fixed:
            hint = f"It was already fixed at {self.fixed[name]}; start again from the model before that call to at."
        elif name in self:
            hint = f"It is a {'parameter' if role == 'state' else 'state'}. {hint}"
        about = f"The start of {name}" if role == "state" else name
        raise UnknownNameError(f'"{name}" is not a {role} of {self._title()}. {hint}', about=about)

    def _expression(self, value: object, subject: str) -> sp.Expr:
        """Return a number, sympy expression or text as an exact expression in this model's own symbols."""
        if isinstance(value, sp.Rational):
            return value
        if isinstance(value, str):
            value = parse_expression(self._unambiguous(value), sp.Symbol)
        return self._own_symbols(exact(value, subject))

    def _condition(self, condition: object, subject: str) -> sp.Basic:
        """Return a bool, a sympy Boolean or an inequality in text as a Boolean in this model's own symbols."""
        if isinstance(condition, str):
            condition = sp.And(*parse_comparisons(self._unambiguous(condition), sp.Symbol, equations=True))
        if isinstance(condition, bool):
            return sp.true if condition else sp.false
        if not isinstance(condition, Boolean) or isinstance(condition, sp.Symbol):
            raise ModelError(f"{subject} must be a condition such as A < K or sympy.Eq(a, b), not {condition!r}.")
        return self._own_symbols(without_floats(condition))

    def _unambiguous(self, text: str) -> str:
        for number, name in re.findall(r"(?<![\w.])([0-9.]+)([eE][0-9]+)\b", text):
            if name in self:
                raise ModelError(
                    f'"{number}{name}" can be read in two ways. Write "{number}*{name}" or "{number}e+{name[1:]}".'
                )
        return text

    def _own_symbols(self, expression: sp.Basic) -> sp.Basic:
        own = self._by_name["symbol"]
        if expression.has(AppliedUndef):
            expression = states_as_symbols(expression, self.states)
        return substituted(expression, {s: own[s.name] for s in expression.free_symbols if own.get(s.name, s) != s})

    def _substitution(self, values: Mapping[Name, Any] | None, named: Mapping[str, Any]) -> dict[sp.Symbol, sp.Expr]:
        pairs = [*entries_for(values, self.parameters).items(), *named.items()]
        given = {self._parameter(key): self._expression(value, name_of(key)) for key, value in pairs}
        numbers = {parameter: value for parameter, value in given.items() if value.is_number}
        earlier = {p: value for p, value in self.fixed.items() if p.name not in self}
        return {
            p: value if value.is_Rational else exact(within_limits(within_limits(value, earlier), numbers), p.name)
            for p, value in given.items()
        }

    def _reference_values(self, values: Mapping[Name, Any] | None) -> SymbolMap[sp.Expr]:
        given = self._substitution(values, {})
        for parameter, value in given.items():
            if not value.is_number:
                raise ModelError(f"The reference value of {parameter} must be a number, not {value}.")
            self._signs.check(parameter, value)
        self._signs.remaining(self.assumptions, given)
        return SymbolMap((parameter, given[parameter]) for parameter in self.parameters if parameter in given)

    def _reference_start(self, initial: Mapping[Name, Any] | None) -> SymbolMap[sp.Expr]:
        given, parameters = {}, set(self.parameters)
        for key, value in entries_for(initial, self.states).items():
            subject = f"The start of {name_of(key)}"
            start = given[self._state(key)] = self._expression(value, subject)
            if not start.free_symbols <= parameters:
                raise ModelError(f"{subject} is {start}, but may depend on parameters only.", about=subject)
            if is_negative(start) and self._state(key) not in self.real_states:
                remedy = f'To allow it, add the line "real {name_of(key)}", or give real=["{name_of(key)}"].'
                raise ModelError(f"{subject} is {start}, but states are non-negative. {remedy}", about=subject)
        return SymbolMap((state, given[state]) for state in self.states if state in given)

    def _symbols_only_assumed(
        self, relations: list[Relational], parameters: set[sp.Symbol], states: tuple[sp.Symbol, ...]
    ) -> set[sp.Symbol]:
        """Check that assumptions speak of parameters, and return any that the rates do not hold."""
        for relation in relations:
            for symbol in sorted(relation.free_symbols, key=_alphabetical):
                if symbol in states or symbol.name == TIME:
                    problem = "but assumptions are about parameters only. States are non-negative unless declared real."
                elif symbol not in parameters and not (
                    relation.free_symbols & parameters or isinstance(self, _Derived)
                ):
                    hint = suggestion(symbol.name, sorted(p.name for p in parameters), "parameters")
                    problem = f"which is in no equation. {hint}"
                else:
                    continue
                subject = f"The assumption {relation}"
                raise ModelError(f"{subject} mentions {symbol}, {problem}", about=subject)
        return {symbol for relation in relations for symbol in relation.free_symbols}

    def _assumed(self) -> Cell:
        """Return every assumption in force, the default ones included."""
        groups: dict[str, list[sp.Symbol]] = {">=": [x for x in self.states if x not in self._domain.real]}
        real = list(self.real_states)
        for parameter in self.parameters:
            sign = self._signs.relation(parameter)
            if sign is None:
                real.append(parameter)
            else:
                groups.setdefault(sign.rel_op, []).append(parameter)
        parts: list[Cell] = [
            joined([*symbols[:-1], sp.Rel(symbols[-1], 0, operator, evaluate=False)], ", ")
            for operator, symbols in groups.items()
            if symbols
        ]
        if real:
            parts.append((*joined(real, ", "), " real"))
        said = {sign.canonical for p in self._signs.widened if (sign := self._signs.relation(p)) is not None}
        return joined([*parts, *(each for each in self.assumptions if each.canonical not in said)], "; ")

    def _style(self) -> Style:
        return Style(frozenset(self.states), self._written)

    def _equations(self) -> list[Formula]:
        return [Formula.rate(state, rate) for state, rate in zip(self.states, self.rhs, strict=True)]

    def _notes(self) -> list[Cell]:
        notes: list[Cell] = [("assuming ", *self._assumed())]
        for label, values in (("at ", self.fixed), (_REFERENCE, self.values)):
            if values:
                notes.append((label, *values_cell(values)))
        return notes

    def _event_cells(self) -> list[Cell]:
        return [
            (
                "at ",
                Formula.equation(sp.Symbol(TIME), time),
                ", ",
                *joined([(x, " becomes ", new) for x, new in its.items()], " and "),
            )
            for time, its in self.events
        ]

    def _rows(self) -> list[list[Cell]]:
        cells: list[Cell] = [(equation,) for equation in self._equations()] + self._event_cells()
        return [[cell] for cell in cells + self._notes()]


class _Derived(Model):
    """A model under construction by `at`, whose assumptions were checked when its parent was declared."""


def _with_attributes(fields: Mapping[str, Any]) -> Model:
    model = object.__new__(Model)
    vars(model).update(fields)
    vars(model).pop("_hash", None)  # it was of other values
    return model


def _alphabetical(symbol: sp.Symbol) -> tuple[Any, ...]:
    parts = re.split("([0-9]{1,9})", symbol.name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], symbol.name


def require_model(model: object, function: str) -> None:
    """Refuse an argument that is not a Model."""
    if not isinstance(model, Model):
        hint = "Read text with Model.parse(text)." if isinstance(model, str) else "Build one with Model({x: rate})."
        raise ModelError(f"{function} takes a Model, not {type(model).__name__}. {hint}")
