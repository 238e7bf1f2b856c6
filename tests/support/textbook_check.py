"""Puts a run's numbers into the equations as they are shown, and sees whether they hold."""

import math
import operator

import numpy as np

from procsim.modeling.calculus import nodes
from procsim.modeling.expression import Call, Symbol
from procsim.modeling.notes import Function
from procsim.modeling.vector import Vector
from procsim.views.folding import carried_by
from procsim.views.sections import keeps_books
from procsim.views.terms import below, is_log
from procsim.views.textbook import Textbook

OPERATIONS = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "neg": operator.neg,
    "sqrt": np.sqrt,
    "abs": abs,
    "exp": np.exp,
    "log": np.log,
    "min": np.minimum,
    "max": np.maximum,
    "step": lambda x: np.clip(x, 0, 1) ** 2 * (3 - 2 * np.clip(x, 0, 1)),
}


def misses(plant, state):
    """By unit and label, how far each line is out, over its largest term; NaN if it cannot be told.

    A named function takes the value of what it stands for. One that is only printed has none.
    """
    system, found = plant._system, {}
    links = carried_by(plant._network.streams)
    for unit in plant._site.units.values():
        own = [e for e in system.equations if e.owner == unit.name and not keeps_books(e, system)]
        book = Textbook(unit, own, links)
        values = _of_leaves(book, links, state)
        values["calls"] = _calls(book, state)
        # The parts that have been given names are defined in the last lines.
        for line in book.lines:
            if line.left.op == "symbol" and line.left not in values:
                values[line.left] = None
        for _ in range(8):
            for line in book.lines:
                if line.left in values and values[line.left] is None:
                    number = _value(line.right, values)[0]
                    values[line.left] = None if math.isnan(number) else number
        for line in book.lines:
            (left, a), (right, b) = (_value(side, values) for side in (line.left, line.right))
            found[unit.name, line.label] = abs(left - right) / max(a, b, 1e-3)
    return found


def _of_leaves(book, links, state):
    terms, meant = book.terms, {}
    for link, (arrival, name, component) in links.items():
        if arrival is arrival.stream.forward:
            meant[terms.port_symbol(arrival.stream, name, component)] = link, False
    for node, term in terms._done.items():
        is_named = isinstance(getattr(node, "note", None), Function) or hasattr(node, "name")
        if isinstance(node, Symbol) and node not in state._trajectory.dae.slots and node.order:
            continue
        if (isinstance(node, Symbol | Call) or is_named) and _has_value(node):
            meant.setdefault(term.args[0] if is_log(term) else term, (node, is_log(term)))
    used = set(below([side for line in book.lines for side in (line.left, line.right)], (), set()))
    meant = {term: pair for term, pair in meant.items() if term in used and term.op != "number"}
    numbers = state._trajectory.evaluate([node for node, _ in meant.values()])[0]
    values = {t: np.exp(v) if pair[1] else v for (t, pair), v in zip(meant.items(), numbers)}
    constants = {"R": 8.31446261815324, "g": 9.80665, "pi": math.pi, **terms.constants}
    symbols = (term for term in used if term.op == "symbol" and term.value.name in constants)
    return values | {term: constants[term.value.name] for term in symbols}


def _has_value(node):
    return all(part.op != "unknown" for part in nodes(node))


def _calls(book, state):
    """By name, the value of each function that was read, after those of its scalar operands."""
    found, rows = {}, []
    for node in book.terms._done:
        if isinstance(note := getattr(node, "note", None), Function) and _has_value(node):
            scalars = [each for each in note.operands if not isinstance(each, Vector)]
            rows.append((note.name, [*scalars, node]))
    numbers = iter(state._trajectory.evaluate([1.0 * cell for _, row in rows for cell in row])[0])
    for name, row in rows:
        *operands, value = (next(numbers) for _ in row)
        value = np.exp(value) if name.startswith("ln ") else value
        found.setdefault(name.removeprefix("ln "), []).append((operands, value))
    return found


def _called(calls, operands):
    """The value at these operands, among which NaN is a composition; NaN if that is not plain."""
    given = [number for number in operands if not math.isnan(number)]
    found = [v for own, v in calls if len(own) == len(given) and np.allclose(own, given, 1e-7, 0)]
    return found[0] if found and np.allclose(found, found[0], 1e-9, 0) else math.nan


def _value(root, values):
    """A term's value, and the size of the largest part of its outermost sum."""
    known = {}
    for term in below([root], (), set()):
        args = [known[part] for part in term.args]
        if term.op == "curve" and term not in values:
            number = np.float64(_called(values["calls"].get(term.value, []), [a for a, _ in args]))
        elif term.op in ("symbol", "curve"):
            number = np.float64(math.nan if values.get(term) is None else values[term])
        elif term.op == "number":
            number = np.float64(term.value)
        else:
            operation = OPERATIONS.get(term.value if term.op == "function" else term.op)
            with np.errstate(all="ignore"):
                number = operation(*(a for a, _ in args)) if operation else np.float64(math.nan)
        is_sum = term.op in ("add", "sub", "neg")
        size = max(size for _, size in args) if is_sum else abs(number)
        if term.op in ("mul", "div") and args[1][0]:
            size = args[0][1] * args[1][1] if term.op == "mul" else args[0][1] / abs(args[1][0])
        known[term] = number, size
    return known[root]
