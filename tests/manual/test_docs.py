"""The manual's examples and the notebooks run as they stand."""

import io
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
EXAMPLE = re.compile(r"^```python\n(?P<code>.*?)^```$(?:\s*^```text\n(?P<output>.*?)^```$)?", re.MULTILINE | re.DOTALL)
COMMENTED = re.compile(r"print\(.*\)  # (.*)")
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def lines(text):
    return [line.rstrip() for line in text.strip("\n").splitlines()]


def check_examples(text, name="page"):
    """Run a page's examples in order, and compare what they print with what the page shows.

    A `print(...)  # output` prints its comment. All else that a block prints is in the text block after it.
    """
    source, beside, namespace = text.split("\n"), {}, {}

    def recording_print(*args, **kwargs):
        number = sys._getframe(1).f_lineno
        if COMMENTED.fullmatch(source[number - 1]):
            kwargs["file"] = beside[number] = io.StringIO()
        print(*args, **kwargs)

    namespace["print"] = recording_print
    for example in EXAMPLE.finditer(text):
        # The padding gives a traceback the page's own line numbers.
        code = "\n" * text.count("\n", 0, example.start("code")) + example["code"]
        with redirect_stdout(io.StringIO()) as below:
            exec(compile(code, name, "exec"), namespace)
        for number, line in enumerate(code.split("\n"), 1):
            if comment := COMMENTED.fullmatch(line):
                assert beside[number].getvalue().splitlines() == [comment[1]], f"{name}, line {number}"
        assert lines(below.getvalue()) == lines(example["output"] or ""), f"{name}, the block that ends at {number}"


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda p: p.name)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_examples(page.read_text("utf-8"), page.name)


@pytest.mark.parametrize(
    "shown, changed", [("# 1", "# 0"), ("  # 1", ""), ("\n3\n", "\n4\n"), ("\n3\n", "\n"), ("```text", "So:\n```text")]
)
def test_a_wrong_output_is_noticed(shown, changed):
    page = "```python\nprint(2)\nprint(1)  # 1\nprint(3)\n```\n\n```text\n2\n3\n```\n"
    check_examples(page)
    with pytest.raises(AssertionError):
        check_examples(page.replace(shown, changed))


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.notebooks
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_is_stored_with_its_outputs_and_runs(path, tmp_path):
    def kinds(notebook):
        outputs = (cell.get("outputs", ()) for cell in notebook.cells)
        return [[each.output_type for each in cell if each.output_type != "stream"] for cell in outputs]

    notebook = nbformat.read(path, as_version=4)
    stored = kinds(notebook)
    # A stored warning would carry a path from the machine that ran it.
    assert not any(each.get("name") == "stderr" for cell in notebook.cells for each in cell.get("outputs", ()))
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert any(stored)
    assert kinds(notebook) == stored
