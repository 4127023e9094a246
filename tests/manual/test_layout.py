"""The package is laid out as the architecture page says."""

import ast
from pathlib import Path

import allee_sym as al

PACKAGE = Path(al.__file__).parent
ROOMS = sorted(path.parent for path in PACKAGE.glob("*/*/__init__.py"))


def dotted(folder):
    return ".".join(folder.relative_to(PACKAGE.parent).parts)


def test_a_room_is_entered_by_its_door():
    rooms = set(map(dotted, ROOMS))
    trespasses = [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom)
        for name in (node.module or "", *(f"{node.module}.{alias.name}" for alias in node.names))
        if name.rpartition("._")[0] in rooms - {dotted(path.parent)}
    ]
    assert len(rooms) > 30
    assert trespasses == []


def test_every_room_is_on_the_architecture_page():
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text("utf-8")
    assert [room for room in ROOMS if f"`{room.parent.name}/{room.name}`" not in page] == []
