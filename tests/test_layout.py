"""Rules of the source's layout that the import contracts in pyproject.toml cannot state."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
WRITER = re.compile(r"write_\w+|append_table|make_folder|replacing|mkdir|savefig|savetxt|to_csv")


def nodes(*folders):
    for folder in folders:
        for path in [*(ROOT / folder).rglob("*.py"), *(ROOT / folder).rglob("*.pyi")]:
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                yield str(path.relative_to(ROOT)), node


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for path, node in nodes("firmware_sim", "host"):
        if isinstance(node, ast.ClassDef):
            homes[node.name].append(path)
    assert "Device" in homes
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def writers_called_in(package):
    calls = [(path, node.func) for path, node in nodes(f"host/{package}") if isinstance(node, ast.Call)]
    names = {(path, ast.unparse(function).rpartition(".")[2]) for path, function in calls}
    return {(path, name) for path, name in names if WRITER.fullmatch(name)}


@pytest.mark.parametrize("package", ["model", "synthetic", "inversion", "studies"])
def test_what_computes_writes_no_file(package):
    assert writers_called_in(package) == set()


def test_the_commands_are_seen_to_write():
    assert writers_called_in("commands")
