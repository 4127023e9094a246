"""Every public name has a numpy-style docstring that fits its signature, and every example prints what it shows."""

import ast
import doctest
import inspect
from functools import cached_property
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpydoc.docscrape import NumpyDocString

import allee_sym as al

PACKAGE = Path(al.__file__).parent


def docstrings(node, name):
    """Read them from the source, since doctest's own finder passes over cached properties."""
    if text := ast.get_docstring(node):
        yield name, text, node.body[0].lineno - 1
    for child in node.body:
        if isinstance(child, ast.ClassDef | ast.FunctionDef):
            yield from docstrings(child, f"{name}.{child.name}")


def doctests():
    for path in sorted(PACKAGE.rglob("*.py")):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
        for name, text, line in docstrings(ast.parse(path.read_text("utf-8")), module):
            # A reader who pastes an example has none of its module's names.
            test = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, str(path), line)
            if test.examples:
                yield name.removeprefix("allee_sym."), test


def members(cls):
    """Yield the public attributes that this package gives a class, the inherited ones too."""
    for name in dir(cls):
        owner = next((base for base in cls.__mro__ if name in vars(base)), object)
        if not name.startswith("_") and owner.__module__.startswith("allee_sym."):
            yield name, vars(owner)[name]


def is_function(member):
    """Caches and class methods wrap a function."""
    return inspect.isfunction(inspect.unwrap(member))


EXPORTED = {
    f"{module.__name__}.{name}".removeprefix("allee_sym."): getattr(module, name)
    for module in (al, al.plot, al.papers)
    for name in module.__all__
}
CLASSES = {name: each for name, each in EXPORTED.items() if inspect.isclass(each)}
MEMBERS = {f"{owner}.{name}": each for owner, cls in CLASSES.items() for name, each in members(cls)}
FUNCTIONS = {name: inspect.unwrap(each) for name, each in (EXPORTED | MEMBERS).items() if is_function(each)}
PROPERTIES = {name: each for name, each in MEMBERS.items() if isinstance(each, property | cached_property)}
DOCTESTS = dict(doctests())


def parsed(thing):
    """Read a thing's own docstring. `inspect.getdoc` would fall back on a parent's."""
    return NumpyDocString(inspect.cleandoc(thing.__doc__ or ""))


def documented_parameters(docstring):
    entries = (*docstring["Parameters"], *docstring["Other Parameters"])
    return {name.strip().lstrip("\\*"): entry.desc for entry in entries for name in entry.name.split(",")}


def assert_parameters_match(thing):
    documented = documented_parameters(parsed(thing))
    assert set(documented) == set(inspect.signature(thing).parameters) - {"self", "cls"}
    assert [name for name, description in documented.items() if not description] == []


def assert_summary_and_example(thing):
    docstring = parsed(thing)
    assert any(docstring["Summary"]), "There is no summary."
    assert doctest.DocTestParser().get_examples("\n".join(docstring["Examples"])), "There is no example."


@pytest.fixture
def headless():
    plt.switch_backend("Agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("name", DOCTESTS)
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch, headless):
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    if runner.run(DOCTESTS[name], out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_its_parameters_its_result_and_an_example(name):
    function = FUNCTIONS[name]
    assert_summary_and_example(function)
    assert_parameters_match(function)
    docstring = parsed(function)
    returns_something = inspect.signature(function).return_annotation not in (None, "None")
    assert bool(docstring["Returns"] or docstring["Yields"]) == returns_something


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_has_a_summary_and_an_example(name):
    assert_summary_and_example(CLASSES[name])


@pytest.mark.parametrize("cls", [al.Model, al.Claim])
def test_a_class_that_users_build_documents_its_parameters(cls):
    assert_parameters_match(cls)


@pytest.mark.parametrize("name", PROPERTIES)
def test_a_property_has_a_docstring(name):
    assert PROPERTIES[name].__doc__


def test_the_search_finds_each_sort_of_member():
    """Otherwise the tests above could pass by having nothing to check."""
    assert {"equilibria", "plot.regimes", "papers.claims", "Model.parse", "Model.at"} <= set(FUNCTIONS)
    assert {"Equilibrium.kind", "Equilibrium.point", "Thresholds.hopf"} <= set(PROPERTIES)
    assert {"models", "papers.claims"} <= set(DOCTESTS)
