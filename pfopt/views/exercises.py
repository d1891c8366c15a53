"""Feedback on an answer that a student types into a lesson."""

from __future__ import annotations

import ast
import math
import operator
import re
from typing import Any

# Three significant digits are enough.
MARGIN = 0.005
_FUNCTIONS = {"log": math.log, "ln": math.log, "exp": math.exp, "sqrt": math.sqrt}
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def _evaluate(node: ast.expr) -> float:
    """Arithmetic on floats, and nothing else that Python could run."""
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.Name(id=name):
            return {"e": math.e, "pi": math.pi, "inf": math.inf, "nan": math.nan}[name]
        case ast.UnaryOp(op, operand):
            return float(_OPERATORS[type(op)](_evaluate(operand)))
        case ast.BinOp(left, op, right):
            return float(_OPERATORS[type(op)](_evaluate(left), _evaluate(right)))
        case ast.Call(ast.Name(id=name), [argument], []):
            return float(_FUNCTIONS[name](_evaluate(argument)))
    raise ValueError


def _as_python(answer: str) -> str:
    text = answer.strip().lower().replace(",", ".").replace("^", "**").replace("\u2212", "-").replace("%", "/100")
    text = re.sub(r"(?<![\d.])0+(?=\d)", "", text)
    return re.sub(r"\b(log|ln|exp|sqrt) *([\d.]+)", r"\1(\2)", text)


def feedback(answer: str, expected: float, hint: str, reason: str) -> str:
    """Markdown that says whether a number or an expression is right. It never repeats what was typed.

    >>> feedback("2/3", 0.6666667, "Look again.", "That is the price.")
    '**Right.** That is the price.'
    """
    if not answer.strip():
        return "*Type your answer, then press Enter.*"
    try:
        value = _evaluate(ast.parse(_as_python(answer[:200]), mode="eval").body)
    except (SyntaxError, KeyError, ValueError, ArithmeticError):
        return "That is no number. Type one such as 1.5, 2/3 or log(2)."
    if math.isclose(value, expected, rel_tol=MARGIN, abs_tol=1e-6):
        return f"**Right.** {reason}"
    return f"**Not yet.** {hint}"
