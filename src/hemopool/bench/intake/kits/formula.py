"""A kit's formulas and rules. Python's parser gives the tree, which is checked and walked here, and never run."""

import ast
import math
import operator
import statistics
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from hemopool.errors import did_you_mean, shown

Scope = Mapping[str, Sequence[float]]  # each name's values: one for each well of a control
_LONGEST = 300
# So that 0.05 + 0.1 is 0.15, and a signal of 0.15 is at the cut-off and not a hair below it.
DECIMALS = 9

_ARITHMETIC: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_COMPARISONS: dict[type, Callable[[float, float], bool]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
}


def _mean(values: Sequence[float]) -> float:
    return sum(values) / len(values)


def _sd(values: Sequence[float]) -> float:
    return math.sqrt(sum((value - _mean(values)) ** 2 for value in values) / (len(values) - 1))


_FUNCTIONS: dict[str, Callable[[Sequence[float]], float]] = {
    "mean": _mean,
    "median": statistics.median,
    "min": min,
    "max": max,
    "sd": _sd,
    "cv": lambda values: _sd(values) / abs(_mean(values)),
    "count": len,
    "abs": lambda values: abs(values[0]),
}


@dataclass(frozen=True)
class Formula:
    text: str
    tree: ast.expr

    def value(self, scope: Scope) -> float:
        """Raises ArithmeticError where there is none, as when one over-range signal is taken from another."""
        return round(_number(self.tree, scope), DECIMALS)

    def holds(self, scope: Scope) -> bool:
        try:
            return _truth(self.tree, scope)
        except ArithmeticError:
            return False

    @property
    def names(self) -> list[str]:
        found = (node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name))
        return list(dict.fromkeys(name for name in found if name not in _FUNCTIONS))


def parse(text: str, singles: Collection[str], lists: Collection[str], is_rule: bool) -> Formula:
    """`singles` name one number, and `lists` several. Raises ValueError with the place and the fix."""
    text = " ".join(text.translate({ord("×"): "*", ord("−"): "-", ord("≤"): "<=", ord("≥"): ">="}).split())
    if len(text) > _LONGEST:
        raise ValueError(f"{shown(text)} is too long; use at most {_LONGEST} characters")
    try:
        if "#" in text:
            raise SyntaxError("", ("", 1, text.index("#") + 1, text))
        tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        column = getattr(error, "offset", None) or len(text)
        raise ValueError(f"{shown(text)} cannot be read at character {column}; check its brackets and signs") from None
    checker = _Checker(text, singles, lists)
    if is_rule:
        checker.rule(tree)
    else:
        checker.number(tree)
    return Formula(text, tree)


class _Checker:
    def __init__(self, text: str, singles: Collection[str], lists: Collection[str]) -> None:
        self._text, self._singles, self._lists = text, singles, lists

    def rule(self, node: ast.expr) -> None:
        if isinstance(node, ast.BoolOp):
            for part in node.values:
                self.rule(part)
        elif isinstance(node, ast.Compare) and all(type(sign) in _COMPARISONS for sign in node.ops):
            for side in (node.left, *node.comparators):
                self.number(side)
        else:
            raise self._mistake(node, "is no comparison; write a rule like max(NC) < 0.1")

    def number(self, node: ast.expr) -> None:
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            if not abs(node.value) < 1e12:  # type: ignore[arg-type]
                raise self._mistake(node, "is too large a number; check it")
        elif isinstance(node, ast.Name):
            self._name(node)
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            self.number(node.operand)
        elif isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
            self.number(node.left)
            self.number(node.right)
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.args and not node.keywords:
            self._call(node, node.func.id)
        else:
            raise self._mistake(
                node, "is not allowed; use numbers with a decimal point, controls, functions and + - * /"
            )

    def _name(self, node: ast.Name) -> None:
        if node.id in self._lists:
            raise self._mistake(node, f"has several wells; say which figure is meant, like mean({node.id})")
        if node.id not in self._singles:
            known = ", ".join([*self._singles, *self._lists])
            raise self._mistake(node, f"is no control; use one of {known}" if known else "is not under [controls]")

    def _call(self, node: ast.Call, name: str) -> None:
        if name not in _FUNCTIONS:
            raise self._mistake(node.func, f"is no function; {did_you_mean(name, _FUNCTIONS)}")
        if name == "abs" and len(node.args) > 1:
            raise self._mistake(node, "takes one number; check its commas")
        # 0,05 would be read as the two numbers 0 and 5.
        if len([argument for argument in node.args if isinstance(argument, ast.Constant)]) > 1:
            raise self._mistake(node, "has several bare numbers; write decimals with a point")
        for argument in node.args:
            if name == "abs" or not (isinstance(argument, ast.Name) and argument.id in self._lists):
                self.number(argument)

    def _mistake(self, node: ast.expr, message: str) -> ValueError:
        part = ast.get_source_segment(self._text, node) or self._text
        return ValueError(f"in {shown(self._text)}, {shown(part)} at character {node.col_offset + 1} {message}")


def _truth(node: ast.expr, scope: Scope) -> bool:
    if isinstance(node, ast.BoolOp):
        parts = [_truth(part, scope) for part in node.values]
        return all(parts) if isinstance(node.op, ast.And) else any(parts)
    assert isinstance(node, ast.Compare)
    sides = [round(_number(side, scope), DECIMALS) for side in (node.left, *node.comparators)]
    return all(_COMPARISONS[type(sign)](sides[index], sides[index + 1]) for index, sign in enumerate(node.ops))


def _number(node: ast.expr, scope: Scope) -> float:
    if isinstance(node, ast.UnaryOp):
        result = -_number(node.operand, scope)
    elif isinstance(node, ast.BinOp):
        result = _ARITHMETIC[type(node.op)](_number(node.left, scope), _number(node.right, scope))
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        result = _FUNCTIONS[node.func.id]([value for argument in node.args for value in _values(argument, scope)])
    else:
        (result,) = _values(node, scope)
    if math.isnan(result):
        raise ArithmeticError
    return float(result)


def _values(node: ast.expr, scope: Scope) -> Sequence[float]:
    if isinstance(node, ast.Name):
        return scope[node.id]
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        return [node.value]
    return [_number(node, scope)]
