"""The theorems about all trajectories."""

from collections.abc import Iterator, Sequence

import sympy as sp

from allee_sym._errors import TimeLimitError
from allee_sym.analysis.certificates import parameter_facts, routes, siphons
from allee_sym.analysis.dynamics import Case, Necessity, Property, PropertyName, Question
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.theorems import Known, Line, compare, defined, in_words
from allee_sym.documents.markup import Block, Paragraph, Reference, Theorem
from allee_sym.documents.paper._draft import Draft, capitalised, is_printable, sentences
from allee_sym.documents.paper._equilibria import MOST_TREATED
from allee_sym.model.display import Cell

_CITED = {
    "Nagumo": "nagumo",
    "LaSalle": "lasalle",
    "Dulac": "perko",
    "Bendixson": "perko",
    "average Lyapunov": "hutson",
    "irreducible": "hofbauer",
    "Butler": "butler",
}
_RECALLED = ("positivity", "bounds", "persistence")
_SHARE_FOR_WIDENING, _MOST_STATES, _LEAST_HOPE = 1 / 20, 8, 1 / 2


class Trajectories:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._model = draft, draft.found.model
        self._known = Known.start(self._model)
        self._facts = parameter_facts(self._known)
        self._given: dict[Line, Reference] = {}  # the steps that an earlier proof has shown
        self._unsettled: list[Equilibrium] = []  # those not known to be globally stable, ever or never
        self._hope = 1.0  # a model that defeats one search mostly defeats the next, which gets less time
        self.proved: list[Property] = []
        draft.data["dynamics"] = []

    def _search(self, name: str, subject: object, words: str, share: float, widens: bool = False) -> Property | None:
        budget = self._draft.budget
        with budget.part(words, 1):
            patience = min(budget.seconds * _SHARE_FOR_WIDENING, 20) if widens else 0
            found = Property(self._model, name, subject, budget.share(share * self._hope), patience)
            if found._findings.is_cut_short and not found._findings.cases:
                self._hope = max(self._hope / 2, _LEAST_HOPE)
                raise TimeLimitError(words)
            if not is_printable(found.condition):
                return None
            is_sharp = found._findings.is_sharp
            of = self._draft.label(subject).name if name == PropertyName.GLOBALLY_STABLE else subject  # type: ignore[arg-type]
            self._draft.data["dynamics"].append(
                {
                    "property": name,
                    "of": of,
                    "condition": found.condition,
                    "sharp": is_sharp,
                    "certificate": dict(found.certificate),
                    "proof": list(map(str, found.proof)),
                }
            )
            self.proved += [found] * bool(found._findings.cases)
            return found
        return None

    # ---- positivity and boundedness

    def first_section(self) -> Iterator[Block]:
        draft = self._draft
        if self._model.real_states:
            return
        positive = self._search(PropertyName.POSITIVE, None, "positivity", 0.15)
        if positive is None or positive.condition is sp.false:
            if positive is not None and positive._findings.is_sharp:
                yield Paragraph(
                    (
                        "Some solutions of ",
                        draft.theorems["model"],
                        " leave the non-negative orthant, since a rate is negative where its own state is zero. "
                        "The model holds only until then.",
                    )
                )
                draft.headlines.append(("positive", ("no",)))
            elif positive is not None:
                draft.open_questions.append(("whether solutions stay non-negative",))
            return
        bounded = self._search(PropertyName.BOUNDED, None, "boundedness", 0.2)
        space, origin = self._known.space, sp.And(*(compare(x, "==") for x in self._known.states))
        has_poles = not space.prove(defined(self._known.rates.values(), space))
        is_bounded = bounded is not None and bounded.condition is not sp.false
        words = capitalised(
            (
                *self._if(positive.condition),
                "solutions of ",
                draft.theorems["model"],
                " that start non-negative" + ", where the rates are defined," * has_poles + " stay so",
            )
        )
        if bounded is None or not is_bounded:
            yield self._theorem("positivity", (*words, "."), positive)
            if bounded is not None and bounded.sharp:
                draft.headlines.append(("bounded", ("no",)))
                yield Paragraph(("Some of these solutions grow without bound.",))
            elif bounded is not None:
                draft.open_questions.append(("whether solutions are bounded",))
            return
        if bounded.condition == positive.condition:
            words += (", and are bounded.",)
        else:
            words += (". ", *capitalised((*self._if(bounded.condition), "they are bounded.")))
        they = " They approach" if bounded.condition is sp.true else " They then approach"
        if space.given(bounded.region).prove(origin):
            words += (f"{they} the origin.",)
        elif bounded.region is not sp.true and is_printable(bounded.region):
            words += (f"{they} the region where ", *in_words(bounded._findings.cases[0].region), ".")
        draft.headlines.append(("bounded", self._answer(bounded)))
        yield self._theorem("boundedness", words, bounded)

    # ---- global dynamics

    def last_section(self) -> Iterator[Block]:
        draft, settled = self._draft, []
        if self._model.real_states:
            draft.open_questions.append(
                ("the global dynamics, since our theorems are for states that cannot be negative",)
            )
            return
        if len(self._model.states) > _MOST_STATES or len(draft.found) > MOST_TREATED:
            draft.open_questions.append(("the global dynamics, which were not sought in a model of this size",))
            return
        stable = list(self._stable_equilibria())
        yield from (each for _, each in stable if each is not None)
        settled += [found.condition for found, _ in stable]
        for group in siphons(self._known)[::-1]:
            x = next((each for each in group if each.name.startswith("I")), group[-1])
            implied = sp.Or(*(found.condition for found, _ in stable if x not in routes.present_at(found.subject)))  # type: ignore[arg-type]
            if implied is not sp.false and self._is_needed(PropertyName.EXTINCT, x, implied):
                continue
            lost = self._search(PropertyName.EXTINCT, x, f"the extinction of {x}", 0.06)
            if lost is not None and not self._follows(lost.condition, implied):
                settled.append(lost.condition)
                draft.headlines.append((f"{x} dies out", self._answer(lost)))
                yield self._theorem(
                    f"extinction-{len(settled)}",
                    (x, " tends to zero from every positive start", *self._when(lost), "."),
                    lost,
                )
        inside = sp.Or(*(found.condition for found, _ in stable if found.subject.is_interior))  # type: ignore[union-attr]
        yield from self._permanence(inside)
        yield from self._cycles(sp.Or(*settled))
        self._list_the_unsettled()

    def _list_the_unsettled(self) -> None:
        """No equilibrium attracts every positive start while there is a cycle."""
        cycle = sp.Or(*(each.condition for each in self.proved if each.name == PropertyName.HAS_CYCLE))
        if cycle is sp.true:
            for each in self._unsettled:
                self._draft.rows[each._index].attracts = ("never",)
        elif names := [self._draft.name(each) for each in self._unsettled]:
            self._draft.open_questions.append(("whether ", *in_words(names, " or "), " can be globally stable"))

    def _stable_equilibria(self) -> Iterator[tuple[Property, Theorem | None]]:
        draft, partly = self._draft, []
        for each, row in zip(draft.found, draft.rows, strict=True):
            if each.free or row.is_unstable or each.exists is sp.false:
                row.attracts = ("never",)
                continue
            found = self._search(
                PropertyName.GLOBALLY_STABLE,
                each,
                f"the global stability of {draft.label(each).name}",
                0.25 if each.is_interior else 0.13,
                each.is_interior,
            )
            if found is None:
                continue
            if found.condition is sp.false:
                row.attracts = ("never" if found._findings.is_sharp else "not decided",)
                self._unsettled += [] if found._findings.is_sharp else [each]
                continue
            condition = draft.with_r0(found.condition)
            row.attracts = (
                ("always",)
                if condition is sp.true
                else (condition,)
                if found._findings.is_sharp
                else ("at least if ", condition)
            )
            partly += [] if found._findings.is_sharp else [draft.name(each)]
            words = (
                *draft.label(each).phrase,
                " is globally asymptotically stable among positive starts",
                *self._when(found),
                ".",
            )
            theorem = self._theorem(f"global-{each._index}", capitalised(words), found)
            row.theorem = theorem.reference
            yield found, theorem
        draft.open_questions += [
            ("whether ", *in_words(partly, " or "), " is globally stable for other parameters")
        ] * bool(partly)

    def _permanence(self, implied: sp.Basic) -> Iterator[Block]:
        if implied is not sp.false and self._is_needed(PropertyName.PERMANENT, None, implied):
            return
        found = self._search(PropertyName.PERMANENT, None, "permanence", 0.1)
        if found is not None and found.condition is not sp.false:
            self._draft.headlines.append(("permanent", self._answer(found)))
            if not self._follows(found.condition, implied):
                words = ("System ", self._draft.theorems["model"], " is permanent", *self._when(found))
                yield self._theorem(
                    "permanence",
                    (*words, ": from every positive start, all states end up between the same two positive bounds."),
                    found,
                )

    def _cycles(self, settled: sp.Basic) -> Iterator[Block]:
        if len(self._model.states) == 1 or self._follows(sp.true, settled):
            return
        draft = self._draft
        none = self._search(PropertyName.NO_CYCLES, None, "the absence of cycles", 0.08)
        if none is not None and not self._follows(none.condition, settled):
            settled |= none.condition
            draft.headlines.append(("no cycle", self._answer(none)))
            yield self._theorem(
                "no-cycles", ("No periodic orbit has all its states positive", *self._when(none), "."), none
            )
        some = (
            None
            if self._follows(sp.true, settled)
            else self._search(PropertyName.HAS_CYCLE, None, "the existence of cycles", 0.1)
        )
        if some is not None and some.condition is not sp.false:
            settled |= some.condition
            draft.headlines.append(("cycle", self._answer(some)))
            yield self._theorem(
                "cycle", ("There is a periodic orbit with all its states positive", *self._when(some), "."), some
            )
        if some is not None and not self._follows(sp.true, settled):
            draft.open_questions.append(
                ("whether there are cycles" + " in the remaining cases" * (settled is not sp.false),)
            )

    def _is_needed(self, name: str, subject: sp.Symbol | None, condition: sp.Basic) -> bool:
        """Tell whether a property needs a condition under which a stronger theorem has been stated already."""
        return Necessity(Question(self._model, name, subject), self._known).implies(condition)

    def _follows(self, condition: sp.Basic, other: sp.Basic) -> bool:
        return condition is sp.false or bool(self._facts.given(condition).prove(other))

    # ---- words

    def _if(self, condition: sp.Basic) -> Cell:
        return () if condition is sp.true else ("if ", condition, ", ")

    def _when(self, found: Property) -> Cell:
        if found.condition is sp.true:
            return ()
        return (" if and only if " if found._findings.is_sharp else " if ", self._draft.with_r0(found.condition))

    def _answer(self, found: Property) -> Cell:
        when = self._when(found)
        return (str(when[0]).lstrip(), *when[1:]) if when else ("always",)

    def _theorem(self, key: str, statement: Cell, found: Property) -> Theorem:
        cases, proof = found._findings.cases, []
        shared = _shared_lines(cases)
        proof.append(self._paragraph(cases[0].lines[:shared]))
        for each in cases if len(cases) > 1 else ():
            proof.append(
                sentences(
                    ("Let ", self._draft.with_r0(each.condition), "."),
                    self._paragraph(each.lines[shared:]),
                )
            )
        if found._findings.is_sharp and found.condition is not sp.true and key != "boundedness" and key != "positivity":
            proof[-1] = sentences(proof[-1], self._converse(found))
        theorem = self._draft.theorem(key, statement, proof)
        assert theorem.reference is not None
        for line in (line for each in cases for line in each.lines):
            self._given.setdefault(line, theorem.reference)
        return theorem

    def _converse(self, found: Property) -> Cell:
        """Name the obstacles from which a condition is proved necessary."""
        draft = self._draft
        rivals = Necessity(found._question, self._known).rivals_behind(found.condition)
        obstacles: list[Cell] = [
            (*self._name_of(each), " exists" if each.is_interior else " attracts the positive starts near it")
            for each in rivals
        ]
        if isinstance(found.subject, Equilibrium):
            fault = " is unstable" if found.subject._shown("exists") is sp.true else " is absent or unstable"
            obstacles.insert(0, (draft.name(found.subject), fault))
        elif found.name == PropertyName.PERMANENT:
            obstacles.append(("the positive equilibrium which permanence requires is missing",))
        return ("Where the condition fails, ", *draft.by_machine(), " shows that ", *in_words(obstacles, ", or "), ".")

    def _name_of(self, family: Equilibrium) -> Cell:
        """The searches have their own list of the equilibria, which may differ from the paper's."""
        same = (each for each in self._draft.found if (each.point, each.defining) == (family.point, family.defining))
        return next(((self._draft.name(each),) for each in same), ("the equilibrium ", *family._coordinates()))

    def _paragraph(self, lines: Sequence[Line]) -> Cell:
        cells: list[Cell] = []
        earlier = {line: self._given[line] for line in lines if line in self._given and line.topic in _RECALLED}
        bounds = [each for line, each in earlier.items() if line.topic != "persistence"]
        if bounds:
            has_bounds = any(line.topic == "bounds" for line in earlier)
            cells.append(("By ", bounds[0], ", solutions stay non-negative" + " and are bounded" * has_bounds + "."))
        sources = list(dict.fromkeys(each for line, each in earlier.items() if line.topic == "persistence"))
        for line in lines:
            if line not in earlier:
                cells.append(self._with_sources(line))
            elif line.topic == "persistence" and sources:
                cells.append(("The argument for persistence in ", *in_words(sources), " applies here too."))
                sources = []
        return sentences(*cells)

    def _with_sources(self, line: Line) -> Cell:
        """Cite a theorem where it is first used, and say if a sign needed the decision procedure."""
        draft, cell = self._draft, line.cell
        text = "".join(each for each in cell if isinstance(each, str))
        new = dict.fromkeys(key for word, key in _CITED.items() if word in text and key not in draft.cited)
        if new and type(cell[-1]) is str and cell[-1].endswith("."):
            cell = (*cell[:-1], cell[-1][:-1], *(piece for key in new for piece in (" ", draft.cite(key))), ".")
        return (
            (*cell, " The signs in this step were checked by ", *draft.by_machine(), ".") if line.by_machine else cell
        )


def _shared_lines(cases: Sequence[Case]) -> int:
    shortest = min(len(each.lines) for each in cases)
    return next((k for k in range(shortest) if any(each.lines[k] != cases[0].lines[k] for each in cases)), shortest)
