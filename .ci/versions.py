"""Run the tests on the lowest declared versions, and on Python 3.13 with the newest.

    python .ci/versions.py [lowest | newest] [arguments for pytest]

Each run has a fresh environment in build/. Both Pythons must be installed.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PYTHONS = {"lowest": PROJECT["requires-python"].removeprefix(">="), "newest": "3.13"}


def lowest_versions() -> list[str]:
    """Turn each lower bound of the package and its extras into an exact version."""
    declared = [
        *PROJECT["dependencies"],
        *(each for extra in PROJECT["optional-dependencies"].values() for each in extra),
    ]
    bounds = (re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", each) for each in declared)
    return sorted({f"{bound[1]}=={bound[2]}" for bound in bounds if bound})


def interpreter(version: str) -> list[str]:
    """Return the command for a version of Python. pyenv's stand-ins run only when told which version is meant."""
    for command in ([f"python{version}"], ["py", f"-{version}"]):
        if shutil.which(command[0]):
            ask = [*command, "-c", "import sys; print(sys.executable)"]
            found = subprocess.run(ask, env=os.environ | {"PYENV_VERSION": version}, capture_output=True, text=True)
            if found.returncode == 0:
                return [found.stdout.strip()]
    raise SystemExit(f"Python {version} was not found. Install it, and put python{version} on the PATH.")


def passes(name: str, pytest_arguments: list[str]) -> bool:
    folder = ROOT / "build" / name
    subprocess.run([*interpreter(PYTHONS[name]), "-m", "venv", "--clear", folder], check=True)
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    constraints = folder / "constraints.txt"
    constraints.write_text("\n".join(lowest_versions() if name == "lowest" else []), "utf-8")
    # Wheels alone, since the package must install without a compiler.
    install = ["install", "-q", "--only-binary", ":all:", "--constraint", constraints, "-e", ".[test]"]
    subprocess.run([python, "-m", "pip", *install], cwd=ROOT, check=True)
    return subprocess.run([python, "-m", "pytest", *(pytest_arguments or ["-n", "auto"])], cwd=ROOT).returncode == 0


def main(arguments: list[str]) -> int:
    chosen = bool(arguments) and arguments[0] in PYTHONS
    results = {name: passes(name, arguments[chosen:]) for name in (arguments[:1] if chosen else PYTHONS)}
    for name, passed in results.items():
        print(f"{name} versions on Python {PYTHONS[name]}: {'passed' if passed else 'FAILED'}")
    return not all(results.values())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
