"""One meaning a name."""

import ast
from collections import Counter
from pathlib import Path

import technocat

PACKAGE = Path(technocat.__file__).parent
SOURCES = sorted(PACKAGE.rglob("*.py"))


def test_no_two_public_classes_or_constants_share_a_name():
    names = Counter()
    for node in (node for path in SOURCES for node in ast.parse(path.read_text("utf-8")).body):
        if isinstance(node, ast.ClassDef):
            names[node.name] += 1
        elif isinstance(node, ast.Assign):
            names.update(target.id for target in node.targets if isinstance(target, ast.Name))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_no_module_hides_a_public_function():
    assert {path.stem for path in PACKAGE.iterdir()} & set(technocat.__all__) == set()
