"""Write docs/reference/ before each build: a page for each public name, which autodoc fills from its docstring."""

import inspect
import re
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import public_names
from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.domains.python import PythonDomain
from sphinx.environment import BuildEnvironment
from sphinx.ext.napoleon import GoogleDocstring, NumpyDocstring
from sphinx.util import logging

import allee_sym as al

logger = logging.getLogger(__name__)

# autodoc must import what it documents. This module lends it the unexported classes, and is never shown.
LENDER = "returned_classes"
PRIVATE_PATH = re.compile(r"allee_sym(\.\w+)*\._[a-z][\w.]*")
# A name goes under the part of the package that defines it.
TOPICS = {
    "model": "Declaring a model",
    "analysis": "Exact analysis",
    "numerics": "Simulation",
    "studies": "Diagrams, attractors and fits",
    "plot": "Figures",
    "interactive": "Sliders",
    "documents": "Reports and LaTeX",
    "models": "The catalogue",
    "papers": "The papers' claims",
    "_errors": "Errors and warnings",
}
INTRODUCTION = """\
Every public name, with its arguments and an example. After `import allee_sym as al`, `allee_sym.equilibria` is
`al.equilibria`. A class that is shown without `allee_sym.` is one that results hold: you never import it or make one.
"""


@dataclass(frozen=True)
class Entry:
    name: str
    thing: Any

    @property
    def title(self) -> str:
        return self.name.removeprefix("allee_sym.")

    @property
    def topic(self) -> str:
        if inspect.isclass(self.thing) and issubclass(self.thing, Exception):
            return "_errors"
        part = (self.name if self.name.count(".") == 2 else self.thing.__module__).split(".")[1]
        return "analysis" if part == "algebra" else part

    @property
    def page(self) -> str:
        # Some file systems cannot tell basins from Basins.
        return f"{'classes/' if inspect.isclass(self.thing) else ''}{self.name}"

    @property
    def link(self) -> str:
        return f"{self.name.rpartition('.')[2]} <{self.page}>"

    @property
    def rank(self) -> tuple[bool | str, ...]:
        """Model comes first, then functions, exported classes and the other classes."""
        return self.thing is not al.Model, inspect.isclass(self.thing), "." not in self.name, self.name

    @property
    def summary(self) -> str:
        if isinstance(self.thing, al.Model):
            return self.thing.citation
        if not callable(self.thing):
            return f"`{self.thing!r}`"
        return " ".join((inspect.getdoc(self.thing) or "").split("\n\n")[0].split())

    def text(self) -> str:
        module, _, name = self.name.rpartition(".")
        start = f"{heading(self.title)}.. currentmodule:: {module or LENDER}\n\n"
        if inspect.isclass(self.thing):
            return start + class_text(name, self.thing)
        if callable(self.thing):
            return f"{start}.. autofunction:: {name}\n"
        body = model_text(self.thing) if isinstance(self.thing, al.Model) else self.summary
        return f"{start}.. py:data:: {name}\n\n{indented(body)}\n"


def heading(title: str, rule: str = "=") -> str:
    return f"{title}\n{rule * len(title)}\n\n"


def indented(text: str) -> str:
    return textwrap.indent(text, "   ")


def class_text(name: str, cls: type) -> str:
    # napoleon makes the entries for what the docstring lists under Attributes.
    docstring = str(NumpyDocstring(str(GoogleDocstring(inspect.getdoc(cls) or ""))))
    listed = re.findall(r"\w+", " ".join(re.findall(r"^\.\. attribute:: (.*)", docstring, re.MULTILINE)))
    others = [member for member in public_names.members(cls) if member not in listed]
    if issubclass(cls, BaseException):
        bases = " and ".join(f":py:exc:`{base.__name__}`" for base in cls.__bases__)
        return f".. autoexception:: {name}\n\n   A kind of {bases}.\n"
    options = f"   :members: {', '.join(others)}\n   :undoc-members:\n" if others else ""
    return f".. autoclass:: {name}\n{options}"


def model_text(model: al.Model) -> str:
    rates = "\n\n".join(
        rf"\frac{{d{al.latex(state)}}}{{dt}} = {al.latex(rate)}"
        for state, rate in zip(model.states, model.rhs, strict=True)
    )
    return (
        f"From {model.citation}.\n\n.. math::\n\n{indented(rates)}\n\n"
        f"As text, with its reference values and start:\n\n.. code-block:: text\n\n{indented(model.to_text())}\n"
    )


def table(entries: list[Entry]) -> str:
    rows = "".join(f"   * - :py:obj:`{each.title} <{each.name}>`\n     - {each.summary}\n" for each in entries)
    return f".. list-table::\n   :class: names\n\n{rows}\n"


def contents(pages: list[str]) -> str:
    return ".. toctree::\n   :hidden:\n\n" + indented("\n".join(pages)) + "\n\n"


def pages(entries: list[Entry]) -> dict[str, str]:
    """Return the text of every page, by its name."""
    topics: dict[str, list[Entry]] = {topic: [] for topic in TOPICS}
    for entry in sorted(entries, key=lambda each: each.rank):
        topics.setdefault(entry.topic, []).append(entry)
    written = {entry.page: entry.text() for entry in entries}
    index = heading("API reference") + INTRODUCTION + "\n" + contents([topic.strip("_") for topic in topics])
    for topic, group in topics.items():
        title = TOPICS.get(topic, topic.strip("_").capitalize())
        listing = heading(title) + table(group) + contents([each.link for each in group])
        written[topic.strip("_")] = f":nosearch:\n\n{listing}"
        index += heading(title, "-") + table(group)
    return written | {"index": index}


def write_pages(app: Sphinx) -> None:
    returned = public_names.returned()
    sys.modules[LENDER] = ModuleType(LENDER)
    vars(sys.modules[LENDER]).update(returned)
    entries = [Entry(name, thing) for name, thing in (public_names.exported() | returned).items()]
    folder = Path(app.srcdir) / "reference"
    for old in folder.rglob("*.rst"):
        old.unlink()
    for name, text in pages(entries).items():
        file = folder / f"{name}.rst"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, "utf-8")


def hide_private_constructor(
    app: Sphinx, what: str, name: str, thing: Any, options: Any, signature: str | None, returns: str | None
) -> tuple[str, None] | None:
    """Show a class's arguments only if its docstring explains them. The package makes the others."""
    if signature and what in ("class", "exception") and "Parameters\n" not in (inspect.getdoc(thing) or ""):
        return "", None
    return None


def with_public_path(directive: type) -> type:
    class Public(directive):
        def run(self) -> list[nodes.Node]:
            self.options.pop("canonical", None)
            if self.options.get("module", self.env.ref_context.get("py:module")) == LENDER:
                self.options["module"] = None
            if self.name.endswith("attribute"):  # a docstring may describe several at once
                self.arguments[0] = self.arguments[0].replace(", ", "\n")
            return super().run()

    return Public


def resolve_short_name(app: Sphinx, env: BuildEnvironment, node: pending_xref, text: nodes.Element) -> Any:
    """Let any docstring link to `simulate` or `al.simulate`, whichever module it is shown under."""
    if node.get("refdomain") != "py":
        return None
    target = f"allee_sym.{node['reftarget'].removeprefix('al.')}"
    return env.get_domain("py").resolve_xref(env, node["refdoc"], app.builder, "obj", target, node, text)


def check_reference(app: Sphinx, env: BuildEnvironment) -> None:
    """Warn, which fails a strict build, of a public name with no entry or a private module on show."""
    for name, thing in (public_names.exported() | public_names.returned()).items():
        members = public_names.members(thing) if inspect.isclass(thing) else ()
        for wanted in (name, *(f"{name}.{member}" for member in members)):
            if wanted not in env.get_domain("py").objects:
                logger.warning("The reference has no entry for %s", wanted)
    for page in sorted(env.found_docs):
        if page.startswith("reference/") and (path := PRIVATE_PATH.search(env.get_doctree(page).astext())):
            logger.warning("The private path %s is shown", path[0], location=page)


def setup(app: Sphinx) -> None:
    for kind in ("function", "class", "exception", "method", "property", "attribute"):
        app.add_directive_to_domain("py", kind, with_public_path(PythonDomain.directives[kind]), override=True)
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-signature", hide_private_constructor)
    app.connect("env-check-consistency", check_reference)
    app.connect("missing-reference", resolve_short_name)
