"""Expressions as short text, for messages."""

from __future__ import annotations

from .expression import STAGE, Call, Expr, Scalar, Switch, Symbol

_INFIX = {
    "or": (" | ", 0),
    "and": (" & ", 0),
    "add": (" + ", 1),
    "sub": (" - ", 1),
    "mul": ("*", 2),
    "div": ("/", 2),
    "pow": ("**", 4),
    "root": ("**", 4),
}
_NAMES = {"min": "minimum", "max": "maximum"}
_ATOM = 5
_DEEPEST = 7
_LONGEST = 100


def text(value: Scalar) -> str:
    """The expression as a user would type it, with "..." for what is too deep or too long."""
    whole = _text(value, 0, _DEEPEST)
    return whole if len(whole) <= _LONGEST else whole[: _LONGEST - 3] + "..."


def _text(value: Scalar, binding: int, depth: int) -> str:
    """Brackets are added if the expression binds less tightly than `binding`."""
    if isinstance(value, float):
        body, own = f"{value:.10g}", _ATOM if value >= 0 else 1
    elif isinstance(value, Symbol):
        return value.name
    elif not depth or (value.op == "link" and not value.args):
        return "..."
    elif is_delay(value):
        return _text(value.args[2], binding, depth)
    elif value.op == "link":
        return _text(value.args[0], binding, depth)
    elif isinstance(value, Switch):
        left, right = (_text(side, 1, depth - 1) for side in (value.left, value.right))
        body, own = f"{left} {value.relation} {right}", 0
    elif value.op == "root" and isinstance(value.args[1], float) and value.args[1] == 0.5:
        return f"sqrt({_text(value.args[0], 0, depth - 1)})"
    elif value.op in _INFIX:
        sign, own = _INFIX[value.op]
        left = _text(value.args[0], own if own in (1, 2) else own + 1, depth - 1)
        body = left + sign + _text(value.args[1], own + 1, depth - 1)
    elif value.op in ("neg", "not"):
        body, own = ("-" if value.op == "neg" else "~") + _text(value.args[0], 2, depth - 1), 2
    else:
        name = value.function.name if isinstance(value, Call) else _NAMES.get(value.op, value.op)
        operands = value.args[:2] if value.op in _NAMES else value.args
        return f"{name}({', '.join(_text(operand, 0, depth - 1) for operand in operands)})"
    return f"({body})" if own < binding else body


def is_delay(value: Expr) -> bool:
    """Whether this is the choice between a delayed signal's past and its present."""
    return value.op == "pick" and any(a is STAGE for a in getattr(value.args[0], "args", ()))
