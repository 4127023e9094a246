"""Make a PDF with whichever TeX engine is installed."""

import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from allee_sym._errors import FileError, MissingExtraError

_ENGINES = ("pdflatex", "xelatex", "lualatex", "tectonic")
_LONGEST_RUN = 300  # seconds
_ADVICE = (
    "Install TeX Live on Linux (on Debian or Ubuntu: apt install texlive-latex-recommended lmodern), MacTeX on macOS, "
    "or MiKTeX on Windows. Or save as .tex or .html, which need nothing."
)


def as_pdf(latex: str, pictures: Mapping[str, bytes]) -> bytes:
    """Compile twice, so that the references are filled in."""
    engine = next(filter(None, map(shutil.which, _ENGINES)), None)
    if engine is None:
        raise MissingExtraError(f"A PDF needs a TeX engine, and none was found. {_ADVICE}")
    is_tectonic = Path(engine).stem == "tectonic"
    options = ["--untrusted"] if is_tectonic else ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, data in {**pictures, "document.tex": latex.encode("utf-8")}.items():
            (folder / file).write_bytes(data)
        for _ in range(1 if is_tectonic else 2):
            _run([engine, *options, "document.tex"], folder)
        return (folder / "document.pdf").read_bytes()


def _run(command: list[str], folder: Path) -> None:
    name = Path(command[0]).stem
    try:
        done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=_LONGEST_RUN)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise FileError(f"{name} could not make the PDF: {error}. Save as .tex, and compile that yourself.") from None
    if done.returncode:
        lines = (done.stdout + done.stderr).decode(errors="replace").splitlines()
        cause = next((each.lstrip("! ") for each in lines if each.startswith(("!", "error"))), "it gave no reason")
        if "not found" in cause:
            raise MissingExtraError(f"{name} lacks a package: {cause} {_ADVICE}")
        raise FileError(f"{name} could not make the PDF: {cause} Save as .tex to see where.")
