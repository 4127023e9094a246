"""Read SBML, levels 2 and 3.

Each id becomes one of three things: a state, if it changes by itself; a formula, if a rule or an initial assignment
gives it in other ids; or a parameter. A species holds what its id means in formulas, a concentration or an amount.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import sympy as sp

from allee_sym._errors import ParseError
from allee_sym.model.exchange._mathml import MathReader, finite
from allee_sym.model.exchange._remarks import completed, unused
from allee_sym.model.exchange._sbml_document import opened
from allee_sym.model.exchange._timed_events import Timed, first_times, in_order
from allee_sym.model.text import TIME, Declaration, Formulas, at_line, located
from allee_sym.model.values import MAX_NESTING

_JUMPS = (sp.Piecewise, sp.floor, sp.ceiling, sp.Heaviside, sp.sign)
_TIME = sp.Symbol(TIME)


def read_sbml(text: str, source: str | None) -> Declaration:
    libsbml, document, remark = opened(text, source)
    said = _Reader(libsbml, document.getModel(), source).declaration()
    with at_line(source, 1):
        return completed(said, remark)


def read_as_it_stands(text: str) -> Declaration:
    libsbml, document, _ = opened(text, None)
    return _Reader(libsbml, document.getModel(), None).declaration()


class _Reader:
    def __init__(self, libsbml: Any, model: Any, source: str | None) -> None:
        self._model, self._source, self._said = model, source, Declaration()
        self._build = Formulas(self._said.written)
        functions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self._math = MathReader(libsbml, self._build, functions, self._derivative)
        self._species = {each.getId(): each for each in model.getListOfSpecies()}
        self._reactions = {each.getId(): each for each in model.getListOfReactions()}
        self._flows: dict[str, list[tuple[int, Any, str]]] = {}  # by species: the sign, the reference, the reaction
        for name, reaction in self._reactions.items():
            for sign, references in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
                for each in references:
                    self._flows.setdefault(each.getSpecies(), []).append((sign, each, name))
        references = [each for flows in self._flows.values() for _, each, _ in flows if each.isSetId()]
        self._things: dict[str, Any] = {}
        for each in (
            *self._species.values(),
            *model.getListOfParameters(),
            *model.getListOfCompartments(),
            *references,
        ):
            if self._things.setdefault(each.getId(), each) is not each or not each.getId():
                raise located(f'the id "{each.getId()}" is used twice, or is not valid.', source, each.getLine())
        rules = [each for each in model.getListOfRules() if each.isSetMath()]
        self._assigned = {each.getVariable(): each for each in rules if each.isAssignment()}
        self._rated = {each.getVariable(): each for each in rules if each.isRate()}
        self._initially = {each.getSymbol(): each for each in model.getListOfInitialAssignments() if each.isSetMath()}
        self._set = {
            each.getVariable(): each for event in model.getListOfEvents() for each in event.getListOfEventAssignments()
        }
        targets = (
            self._assigned
            | self._rated
            | self._initially
            | self._set
            | {name: its[0][1] for name, its in self._flows.items()}
        )
        for name in (each for each in targets if each not in self._things):
            raise located(f'"{name}" is given a value or a rate, but is not declared.', source, targets[name].getLine())
        self._taken = {TIME, *self._things, *self._reactions}
        self._symbols = {name: sp.Symbol(unused(name, self._taken) if name == TIME else name) for name in self._things}
        self._ids = {symbol: name for name, symbol in self._symbols.items()}
        laws = (each.getKineticLaw() for each in self._reactions.values() if each.isSetKineticLaw())
        self._local_names = [each.getId() for law in laws for each in _local_parameters(law)]
        self._known: dict[tuple[str, str], Any] = {}
        self._open: list[tuple[str, str]] = []

    def declaration(self) -> Declaration:
        said, states = self._said, [name for name in self._things if self._is_state(name)]
        if not states:
            raise located("nothing changes with time in this model, but by assignment rules.", self._source, None)
        for name in states:
            state = self._symbols[name]
            said.equations[state] = self._rate(name)
            said.lines[f"The rate of {state}"] = said.lines[f"The start of {state}"] = self._things[name].getLine()
            if (start := self._start(name)) is not None:
                said.initial[state] = start
        for name in (each for each in self._things if each in self._assigned or each in self._initially):
            if name not in states and self._meaning(name) != self._symbols[name]:
                said.auxiliary[self._symbols[name]] = self._meaning(name)
        said.events = in_order(
            [each for event in self._model.getListOfEvents() for each in self._events(event)], said.values
        )
        said.name = self._model.getName() or None
        return said

    def _once(self, what: str, name: str, element: Any, work: Callable[[], Any]) -> Any:
        if (key := (what, name)) not in self._known:
            with self._within(element):
                if key in self._open:
                    raise ParseError(f"the {what} of {name} is defined in terms of itself.")
                if len(self._open) > 2 * MAX_NESTING:
                    raise ParseError(f"rules are nested more than {2 * MAX_NESTING} deep.")
                self._open.append(key)
                self._known[key] = work()
                self._open.pop()
        return self._known[key]

    @contextmanager
    def _within(self, element: Any) -> Iterator[None]:
        with at_line(self._source, element.getLine() or 1):
            try:
                yield
            except RecursionError:
                raise ParseError("rules and functions are nested too deeply.") from None

    def _formula(self, element: Any) -> sp.Expr:
        with self._within(element):
            return self._math(element.getMath(), self._meaning)

    # ---- what an id stands for

    def _is_state(self, name: str) -> bool:
        species = self._species.get(name)
        if name in self._assigned or name in self._rated or name in self._set:
            return name not in self._assigned
        if species is None:
            return False
        return self._is_reacting(species) or self._is_moving(self._volume(species))

    @staticmethod
    def _is_reacting(species: Any) -> bool:
        return not (species.getBoundaryCondition() or species.getConstant())

    def _is_moving(self, formula: sp.Expr) -> bool:
        return any(
            each == _TIME or (each in self._ids and self._is_state(self._ids[each])) for each in formula.free_symbols
        )

    def _meaning(self, name: str) -> sp.Expr:
        if name in self._reactions:
            return self._once("rate", name, self._reactions[name], lambda: self._speed(self._reactions[name]))
        if name not in self._things:
            raise ParseError(f'"{name}" is used in a formula, but is not declared.')
        if name in self._assigned:
            return self._once("value", name, self._assigned[name], lambda: self._formula(self._assigned[name]))
        if (
            name in self._rated
            or name in self._set
            or (name in self._species and self._is_reacting(self._species[name]))
        ):
            return self._symbols[name]
        return self._once(
            "value",
            name,
            self._things[name],
            lambda: self._symbols[name] if self._is_state(name) else self._constant(name),
        )

    def _constant(self, name: str) -> sp.Expr:
        """One that other constants give stays tied to them. Any other is a parameter."""
        if (
            name in self._initially
            and (formula := self._formula(self._initially[name])).free_symbols
            and not self._is_moving(formula)
        ):
            return formula
        start = self._start(name)
        if start is not None and (value := start.xreplace(self._said.values)).is_number:
            self._said.values[self._symbols[name]] = value
        return self._symbols[name]

    def _volume(self, species: Any) -> sp.Expr:
        """Return what a species' amount is divided by, to give the meaning of its id."""
        return sp.S.One if species.getHasOnlySubstanceUnits() else self._size(species)

    def _size(self, species: Any) -> sp.Expr:
        compartment = self._model.getCompartment(species.getCompartment())
        if compartment is None:
            raise located(f"the species {species.getId()} is in no compartment.", self._source, species.getLine())
        return sp.S.One if compartment.getSpatialDimensionsAsDouble() == 0 else self._meaning(compartment.getId())

    # ---- starts

    def _start(self, name: str) -> sp.Expr | None:
        return self._once("start", name, self._things[name], lambda: self._given_start(name))

    def _given_start(self, name: str) -> sp.Expr | None:
        thing = self._things[name]
        if name in self._initially:
            return self._at_the_start(self._formula(self._initially[name]))
        match thing.getElementName():
            case "species" if thing.isSetInitialAmount():
                return self._at_the_start(
                    finite(thing.getInitialAmount()) * self._build.reciprocal(self._volume(thing))
                )
            case "species" if thing.isSetInitialConcentration():
                size = self._size(thing) if thing.getHasOnlySubstanceUnits() else 1
                return self._at_the_start(finite(thing.getInitialConcentration()) * size)
            case "compartment":
                return finite(thing.getSize()) if thing.isSetSize() else sp.S.One
            case "speciesReference":
                return _stoichiometry(thing)
        return finite(thing.getValue()) if thing.getElementName() == "parameter" and thing.isSetValue() else None

    def _at_the_start(self, formula: sp.Expr) -> sp.Expr | None:
        states = (each for each in formula.free_symbols if each in self._ids and self._is_state(self._ids[each]))
        starts = {each: self._start(self._ids[each]) for each in states} | {_TIME: sp.S.Zero}
        return (
            None if None in starts.values() else formula if formula.is_number else self._build.applied(formula, starts)
        )

    # ---- rates

    def _speed(self, reaction: Any) -> sp.Expr:
        law = reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise ParseError(f"the reaction {reaction.getId()} has no kinetic law. Give it one.")
        local = {}
        for each in _local_parameters(law):
            name = each.getId()
            is_shared = name in self._taken or self._local_names.count(name) > 1
            local[name] = sp.Symbol(unused(f"{name}_{reaction.getId()}" if is_shared else name, self._taken))
            self._said.values |= {local[name]: finite(each.getValue())} if each.isSetValue() else {}
        return self._math(law.getMath(), lambda name: local[name] if name in local else self._meaning(name))

    def _rate(self, name: str) -> sp.Expr:
        if name in self._rated:
            return self._once("rate", name, self._rated[name], lambda: self._formula(self._rated[name]))
        species = self._species.get(name)
        return sp.S.Zero if species is None else self._once("rate", name, species, lambda: self._by_reactions(species))

    def _by_reactions(self, species: Any) -> sp.Expr:
        name, build, volume = species.getId(), self._build, self._volume(species)
        conversion = species.getConversionFactor() or self._model.getConversionFactor()
        scale = (self._meaning(conversion) if conversion else sp.S.One), build.reciprocal(volume)
        flows = self._flows.get(name, ()) if self._is_reacting(species) else ()
        terms = [
            build.product([sp.S(sign), self._count(each), self._meaning(reaction), *scale])
            for sign, each, reaction in flows
        ]
        if self._is_moving(volume):
            terms.append(-self._symbols[name] * self._derivative(volume) / volume)
        return build.within_limits(build.sum(terms or [sp.S.Zero]))

    def _count(self, reference: Any) -> sp.Expr:
        if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
            return self._formula(reference.getStoichiometryMath())
        name = reference.getId()
        is_given = any(name in each for each in (self._assigned, self._rated, self._initially, self._set))
        return self._meaning(name) if is_given else _stoichiometry(reference)

    def _derivative(self, formula: sp.Expr) -> sp.Expr:
        if any(self._is_moving(each) for each in formula.atoms(*_JUMPS, sp.Abs, sp.Min, sp.Max)):
            raise ParseError(
                "a compartment whose size is given by cases is not supported, nor the rate of such a formula."
            )
        states = (each for each in formula.free_symbols if each in self._ids and self._is_state(self._ids[each]))
        return formula.diff(_TIME) + sp.Add(*(formula.diff(each) * self._rate(self._ids[each]) for each in states))

    # ---- events

    def _events(self, event: Any) -> list[Timed]:
        trigger, title = event.getTrigger(), f"the event {event.getId() or event.getName()}".rstrip()
        listed = (each for each in event.getListOfEventAssignments() if each.isSetMath())
        changes = {self._symbols[each.getVariable()]: self._formula(each) for each in listed}
        if trigger is None or not trigger.isSetMath() or not changes:
            return []
        delay, priority = (
            sp.S.Zero if each is None or not each.isSetMath() else self._formula(each)
            for each in (event.getDelay(), event.getPriority())
        )
        test, from_trigger = self._formula(trigger), event.getUseValuesFromTriggerTime()
        with self._within(event):
            moving = sorted(
                str(each) for each in sp.Tuple(test, delay, priority).free_symbols - {_TIME} if self._is_moving(each)
            )
            if moving:
                raise ParseError(
                    f"{title} depends on {moving[0]}, which changes. Only events at fixed times are supported."
                )
            if any(each.getVariable() in self._assigned for each in event.getListOfEventAssignments()):
                raise ParseError(f"{title} changes what an assignment rule gives.")
            if (
                delay != 0
                and from_trigger
                and any(self._is_moving(each.xreplace({_TIME: 0})) for each in changes.values())
            ):
                raise ParseError(f"{title} is delayed, and uses the states at its trigger. That is not supported.")
            times = first_times(
                test, self._said.values, trigger.getInitialValue(), None if trigger.getPersistent() else delay, title
            )
        found = []
        for time in times:
            then = {_TIME: time}
            own = {x: new.xreplace(then) if from_trigger and delay != 0 else new for x, new in changes.items()}
            found.append(
                Timed(
                    time + delay.xreplace(then),
                    self._diluted(own),
                    priority.xreplace(then),
                    from_trigger and delay == 0,
                )
            )
        return found

    def _diluted(self, changes: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        """A compartment that changes size keeps its amounts."""
        result = dict(changes)
        for name in filter(self._is_state, self._species):
            state, volume = self._symbols[name], self._volume(self._species[name])
            if volume.has(*changes):
                result[state] = changes.get(state, state) * volume / volume.xreplace(changes)
        return result


def _local_parameters(law: Any) -> list[Any]:
    return list(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())


def _stoichiometry(reference: Any) -> sp.Expr:
    number = reference.getStoichiometry()
    return finite(number) / reference.getDenominator() if number == number else sp.S.One
