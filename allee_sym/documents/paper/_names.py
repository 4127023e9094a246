"""What equilibria are called: a symbol such as E*, and a word such as "coexistence"."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, UnknownNameError, suggestion
from allee_sym.analysis.certificates import routes, siphons
from allee_sym.analysis.equilibria import Equilibria, Equilibrium
from allee_sym.analysis.theorems import Known, compare, in_words
from allee_sym.documents.markup import unused_letter
from allee_sym.model.display import Cell, Formula, name_latex, name_of, one_line

Labels = Mapping[Any, str] | None
_MOST_STATES_DESCRIBED = 8


@dataclass(frozen=True)
class Label:
    name: str
    words: Cell  # as in "the ... equilibrium"; empty if there is nothing short to say

    @property
    def symbol(self) -> Formula:
        stem = self.name.removesuffix("*")
        latex = name_latex(stem) + "^{*}" * (stem != self.name)
        return Formula((), self.name.replace("@", " "), latex.replace("@", " "))

    @property
    def phrase(self) -> Cell:
        return ("the ", *self.words, " equilibrium ", self.symbol) if self.words else ("the equilibrium ", self.symbol)


def check_labels(labels: Labels, argument: str) -> dict[Any, str]:
    """Return the user's names or words as plain text, keyed by text or by index."""
    if labels is None:
        return {}
    if not isinstance(labels, Mapping) or not all(isinstance(each, str) and each.strip() for each in labels.values()):
        example = '{"E1": "P1"}' if argument == "labels" else '{"Y": "lynx", "E1": "hare-only"}'
        raise ModelError(f"{argument} must be a dict of texts, such as {example}, not {labels!r}.")
    keys = (
        key._index if isinstance(key, Equilibrium) else key if isinstance(key, int) else name_of(key) for key in labels
    )
    return {key: one_line(text).strip() for key, text in zip(keys, labels.values(), strict=True)}


def labels_of(
    found: Equilibria, infected: Sequence[sp.Symbol], labels: Mapping[Any, str], words: Mapping[Any, str]
) -> list[Label]:
    """Those on the boundary are numbered from 0, and those with every state present have a star."""
    model = found.model
    letter = unused_letter(
        "EPQFM", [each for each in (*model.states, *model.parameters) if each.name != "E"], model._style()
    )
    inside = [each for each in found if not each._locus.absent]
    outside = [each for each in found if each not in inside]
    usual = [
        f"{letter}{outside.index(each)}"
        if each in outside
        else f"{letter}{inside.index(each) + 1 if inside[1:] else ''}*"
        for each in found
    ]
    names = [labels.get(index, labels.get(name, name)) for index, name in enumerate(usual)]
    states = [x.name for x in model.states]
    for argument, given, known in (("labels", labels, usual), ("words", words, [*states, *usual, *names])):
        for key in (each for each in given if each not in known and each not in range(len(found)) and found.complete):
            raise UnknownNameError(
                f'{argument} has "{key}", which is not in the report. {suggestion(str(key), known, "names")}'
            )
    if len(set(names)) < len(names):
        raise ModelError(f"labels would give two equilibria one name: {', '.join(names)}. Name each differently.")
    describer, found_labels = _Describer(found, infected, words), []
    for index, (each, name) in enumerate(zip(found, names, strict=True)):
        own = next((words[key] for key in (index, name, usual[index]) if key in words and key not in states), None)
        found_labels.append(Label(name, describer.words(each) if own is None else (own,)))
    return found_labels


class _Describer:
    def __init__(self, found: Equilibria, infected: Sequence[sp.Symbol], words: Mapping[Any, str]) -> None:
        self._known, self._infected, self._words = Known.start(found.model), set(infected), words
        self._states = found.model.states
        self._species = siphons(self._known) if len(self._states) <= _MOST_STATES_DESCRIBED else []

    def words(self, equilibrium: Equilibrium) -> Cell:
        present = routes.present_at(equilibrium)
        if equilibrium.model.real_states:  # it is not a list of species
            return ("disease-free",) if self._infected and self._infected.isdisjoint(present) else ()
        lost = [each for each in self._species if set(each).isdisjoint(present)]
        kept = [each for each in self._species if each not in lost]
        if not present:
            return ("extinction",)
        if self._infected and self._infected.isdisjoint(present):
            others = [each for each in lost if self._infected.isdisjoint(each)]
            return ("disease-free", *((", ", *self._without(others)) if others else ()))
        if len(present) == len(self._states):
            return ("endemic" if self._infected else "coexistence" if len(kept) > 1 else "positive",)
        if not lost:
            return ("boundary",)
        if len(kept) == 1 and len(lost) > 1:
            return (*self._noun(kept[0]), "-only")
        return self._without(lost) if len(lost) <= 2 else ("boundary",)

    def _without(self, lost: Sequence[tuple[sp.Symbol, ...]]) -> Cell:
        return (*in_words(map(self._noun, lost), "- and "), "-free")

    def _noun(self, species: tuple[sp.Symbol, ...]) -> Cell:
        """Return the user's word, or a role in a pair of predator and prey, or else the state itself."""
        for x in (each for each in species if each.name in self._words):
            return (self._words[x.name],)
        others = [each for each in self._species if each != species]
        looks_infected = any(x.name.startswith("I") for x in self._states)
        if len(others) == 1 and not self._infected and not looks_infected:
            if self._eats(species, others[0]):
                return ("predator",)
            if self._eats(others[0], species):
                return ("prey",)
        return (next((x for x in species if x.name.startswith("I")), species[-1]),)

    def _eats(self, hunters: Sequence[sp.Symbol], hunted: Sequence[sp.Symbol]) -> bool:
        """When rare or not, the prey lose by the predators, and the predators gain by scarce prey."""
        inside, rates = self._known.space.positive(self._states), self._known.rates

        def effect(on: Sequence[sp.Symbol], of: Sequence[sp.Symbol]) -> sp.Expr:
            return sp.Add(*(rates[x].diff(y) for x in on for y in of))

        scarce = effect(hunters, hunted).xreplace(dict.fromkeys(hunted, sp.Rational(1, 10**9)))
        gain = scarce.xreplace(dict.fromkeys(scarce.free_symbols, sp.S.One))
        return bool(gain.is_positive and inside.prove(compare(effect(hunted, hunters), "<")))
