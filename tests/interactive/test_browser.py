"""Sliders and formulas in a real JupyterLab."""

from importlib.util import find_spec

import nbformat
import pytest
from jupyter_lab import BROWSER, lab_page, run_all

CELLS = [
    "import allee_sym as al\nm = al.models.weak_allee",
    "al.explore(m, {'K': (0.5, 4.5)})",
    "al.equilibria(m)",
    "al.Model({'x_%&': 1})",
]


@pytest.mark.skipif(not (BROWSER and find_spec("playwright") and find_spec("jupyterlab")), reason="needs a browser")
def test_a_slider_redraws_the_portrait_and_the_table_and_results_typeset(tmp_path):
    from playwright.sync_api import expect

    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)), metadata=kernel)
    nbformat.write(notebook, tmp_path / "sliders.ipynb")
    expect.set_options(timeout=90_000)
    with lab_page(tmp_path, "sliders.ipynb") as page:
        run_all(page)
        table, picture, track = map(page.locator, (".allee-sym table", "img.widget-image", ".noUi-base"))
        expect(table).to_contain_text("unstable focus")  # K = 4 is past the Hopf point at 3
        before = picture.get_attribute("src")

        track.click(position={"x": 0.45 * track.bounding_box()["width"], "y": 2})
        expect(table).not_to_contain_text("unstable focus")
        expect(table).to_contain_text("stable focus")
        expect(picture).not_to_have_attribute("src", before)

        expect(page.locator(".jp-RenderedLatex mjx-container")).to_have_count(2)
        expect(page.locator("mjx-merror")).to_have_count(0)
