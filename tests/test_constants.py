"""A tuned number has a line of its own, which leaves room above it to say what it trades."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("app", "core", "rankfill")
# Codes and units of time, none of them tuned.
EXEMPT = ROOT / "core/codes.py"


def _is_number(node: ast.expr) -> bool:
    """A literal, or a sum or a tuple of them."""
    match node:
        case ast.Constant(value=value):
            return type(value) in (int, float)
        case ast.UnaryOp(operand=operand):
            return _is_number(operand)
        case ast.BinOp(left=left, right=right):
            return _is_number(left) or _is_number(right)
        case ast.Tuple(elts=parts):
            return any(map(_is_number, parts))
    return False


def _is_enumeration(values: list[ast.expr]) -> bool:
    return list(map(ast.unparse, values)) == list(map(str, range(len(values))))


def crowded_lines(source: str) -> list[int]:
    lines = []
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Tuple(elts=values)):
                are_constants = all(isinstance(name, ast.Name) and name.id.isupper() for name in names)
                if are_constants and any(map(_is_number, values)) and not _is_enumeration(values):
                    lines.append(node.lineno)
    return lines


@pytest.mark.parametrize("line", ["A, B = 3, 10", "_A, _B = -0.5, 1 << 20", "A, B = f(), (1, 2)"])
def test_numbers_that_share_a_line_are_found(line):
    assert crowded_lines(line) == [1]


@pytest.mark.parametrize(
    "line", ["A, B = range(2)", "A, B = 0, 1", "A, B = 'a', 'b'", "a, b = 3, 10", "A = 1, 2"]
)
def test_enumerations_names_and_variables_may_share_a_line(line):
    assert crowded_lines(line) == []


def test_each_tuned_constant_has_a_line_of_its_own():
    crowded = [
        f"{path.relative_to(ROOT)}:{line}"
        for folder in FOLDERS
        for path in sorted((ROOT / folder).rglob("*.py"))
        if path != EXEMPT
        for line in crowded_lines(path.read_text(encoding="utf-8"))
    ]
    assert not crowded, "Give each number a line, and a few words on what it trades."
