"""Time the report on each model of the catalogue, and compile it. Run: python benchmarks/reports.py [MODELS.json]

The file, if given, is a list of further models, each with an "id" and a "text".
"""

import json
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from _timing import cold_seconds, heading, row

import allee_sym as al

TARGET = 10


def compiled(folder: Path) -> str:
    if not shutil.which("pdflatex"):
        return ""
    command = ["pdflatex", "-interaction=nonstopmode", "report.tex"]
    log = [subprocess.run(command, cwd=folder, capture_output=True).stdout for _ in range(2)][-1].decode(
        errors="replace"
    )
    faults = re.findall(r"^!.*|Overfull|undefined", log, re.MULTILINE)
    return f", {''.join(re.findall(r'[(]([0-9]+) page', log))} pages, {len(faults)} faults"


def measure(name: str, model: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        saving = f"import atexit; atexit.register(lambda: report.save({str(Path(folder) / 'report.tex')!r}))"
        setup = f"import allee_sym as al, matplotlib.figure; al.report; model = {model}\n{saving}"
        seconds = cold_seconds("report = al.report(model)", setup, repeats=1)
        text = (Path(folder) / "report.tex").read_text("utf-8")
        cut = ", cut short" * ("was too short" in text)
        row(name, f"{seconds:.1f} s{compiled(Path(folder))}{cut}", f"under {TARGET} s", seconds < TARGET)
    return seconds


def main() -> None:
    heading("Reports")
    models = {name: f"al.models.{name}" for name in al.models.__all__}
    if sys.argv[1:]:
        cases = json.loads(Path(sys.argv[1]).read_text("utf-8"))
        models = {each["id"]: f"al.Model.parse({each['text']!r}, name={each['id']!r})" for each in cases}
    times = [measure(name, model) for name, model in models.items()]
    row("median, and worst", f"{statistics.median(times):.1f} s, {max(times):.1f} s")


if __name__ == "__main__":
    main()
