"""Writes what repeats with an index: i for the components, and j for trays or cells."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from itertools import groupby

from .algebra import addends, summed
from .sections import Line
from .terms import SUMS, Term, Terms, below, mapped, split_index

_STAGE = re.compile(r"(?<=[a-z ])(\d+)(?=[. ]|$)|(?<=\[)(\d+)(?=\])")
_REACH = 3  # the furthest neighbour that a stage's equations read


class Components:
    """`groups` has the components of each fluid that has several."""

    def __init__(self, terms: Terms, groups: Sequence[Sequence[str]]) -> None:
        self._terms, self._groups = terms, [frozenset(group) for group in groups if len(group) > 1]
        self._names = frozenset().union(*self._groups)
        self._free: dict[Term, frozenset[str]] = {}
        self._summed: dict[Term, Term] = {}
        self._general: dict[str, dict[Term, Term]] = defaultdict(dict)

    def collapsed(self, lines: list[Line]) -> list[Line]:
        """With sums over the components, and one line for those that differ in nothing else."""
        lines = [
            Line(
                line.label,
                *(mapped(s, self._with_sums, self._summed) for s in (line.left, line.right)),
            )
            for line in lines
        ]
        keys: list[tuple[str, Term, Term] | None] = []
        members: dict[object, set[str]] = defaultdict(set)
        for line in lines:
            stem, name = split_index(line.label)
            keys.append(None)
            if name in self._names:
                keys[-1] = stem, self._for_any(line.left, name), self._for_any(line.right, name)
                members[keys[-1]].add(name)
        found: dict[object, Line] = {}
        for line, key in zip(lines, keys):
            if key and members[key] in self._groups:
                found.setdefault(key, Line(*key))
            else:
                found[id(line)] = line
        return list(found.values())

    def _free_in(self, term: Term) -> frozenset[str]:
        """The components that a term names, outside any sum over them."""
        if term not in self._free:
            own = self._names & {split_index(_name(term))[1]}
            inner = () if term.op in ("sum", "vector") else map(self._free_in, term.args)
            self._free[term] = own.union(*inner)
        return self._free[term]

    def _for_any(self, term: Term, component: str) -> Term:
        def general(name: str) -> str:
            return (
                name.replace(f"[{component}]", "[i]") if split_index(name)[1] == component else name
            )

        def rule(term: Term, args: list[Term]) -> Term:
            return term if term.op == "vector" else _renamed(self._terms, term, args, general)

        return mapped(term, rule, self._general[component])

    def _with_sums(self, term: Term, args: list[Term]) -> Term:
        terms = self._terms
        term = terms.make(term.op, *args, value=term.value)
        self._free_in(term)  # now, while its operands are known, so that this never recurses far
        if term.op == "vector":
            alike = {self._for_any(a, min(self._free_in(a), default="")) for a in args}
            if len(alike) > 1 or "[i]" not in _names(general := alike.pop()):
                return term
            # Without its index, an expression stands for all the components.
            return mapped(general, lambda t, a: _renamed(terms, t, a, _unindexed), {})
        if term.op not in SUMS or len(self._free_in(args[1])) != 1:
            return term
        parts = addends(term)
        (last,) = self._free_in(args[1])
        key = parts[-1][0], self._for_any(parts[-1][1], last)
        places = {
            min(free): index
            for index, (sign, part) in enumerate(parts)
            if len(free := self._free_in(part)) == 1
            if (sign, self._for_any(part, min(free))) == key
        }
        if places.keys() not in self._groups:
            return term
        first, *others = sorted(places.values())
        parts[first] = key[0], terms.make("sum", key[1])
        return summed(terms, [part for index, part in enumerate(parts) if index not in others])


class Stages:
    """The trays or cells of the unit `owner`, which are told by the numbers in its names."""

    def __init__(self, terms: Terms, owner: str, components: Container[str]) -> None:
        self._terms, self._prefix, self._components = terms, f"{owner}.", components
        self._general: dict[tuple[int, str], dict[Term, Term]] = defaultdict(dict)
        self._places: dict[Term, frozenset[tuple[str, int]]] = {}
        self._last = 0

    def collapsed(self, lines: list[Line]) -> list[Line]:
        """With sums over the stages, and one line for those that differ only in their number."""
        sides = [side for line in lines for side in (line.left, line.right)]
        places = frozenset().union(*map(self._places_in, sides))
        if not places:
            return lines
        self._last, done = max(number for _, number in places), dict[Term, Term]()
        lines = [
            Line(line.label, *(mapped(s, self._with_sums, done) for s in (line.left, line.right)))
            for line in lines
        ]
        # In counter-current flow, one row of cells is numbered from the other end.
        rows = sorted({row for row, _ in places if row})
        for mirrored in ["", *rows] if len(rows) > 1 else [""]:
            lines = self._joined(lines, mirrored)
        return lines

    def _parts(self, name: str) -> tuple[str, str]:
        """A name's own part, and then its component's, whose digits number nothing."""
        stem, component = split_index(name)
        is_component = component in self._components or component == "i"
        return (stem, f"[{component}]") if is_component else (name, "")

    def _places_in(self, root: Term) -> frozenset[tuple[str, int]]:
        for term in () if root in self._places else below([root], self._places, set()):
            name = _name(term) if term.op == "symbol" else ""
            own = self._parts(name[len(self._prefix) :])[0] if name.startswith(self._prefix) else ""
            found = frozenset((_row(match), int(match[0])) for match in _STAGE.finditer(own))
            self._places[term] = found.union(*(self._places[part] for part in term.args))
        return self._places[root]

    def _shifted(self, name: str, stage: int, mirrored: str = "") -> str:
        def relative(match: re.Match[str]) -> str:
            step, index = int(match[0]) - stage, "j"
            if mirrored and _row(match) == mirrored:
                step, index = int(match[0]) + stage, f"{int(match[0]) + stage}-j"
                return f"[{index}]" if abs(step - self._last - 1) <= _REACH else match[0]
            index += f"{step:+}" * bool(step)
            return match[0] if abs(step) > _REACH else f"[{index}]" if match[1] else index

        own, rest = self._parts(name)
        return _STAGE.sub(relative, own) + rest

    def _for_any(self, term: Term, stage: int, mirrored: str = "") -> Term:
        def rename(name: str) -> str:
            local = name.removeprefix(self._prefix)
            return name if local == name else self._prefix + self._shifted(local, stage, mirrored)

        def rule(term: Term, args: list[Term]) -> Term:
            return _renamed(self._terms, term, args, rename)

        return mapped(term, rule, self._general[stage, mirrored])

    def _with_sums(self, term: Term, args: list[Term]) -> Term:
        term = self._terms.make(term.op, *args, value=term.value)
        if term.op not in SUMS or self._last not in {n for _, n in self._places_in(term)}:
            return term
        alike: dict[tuple[int, Term], list[tuple[int, int]]] = defaultdict(list)
        for index, (sign, part) in enumerate(parts := addends(term)):
            if len(numbers := {number for _, number in self._places_in(part)}) == 1:
                alike[sign, self._for_any(part, min(numbers))].append((min(numbers), index))
        dropped: set[int] = set()
        for (sign, general), members in alike.items():
            has_all = sorted(number for number, _ in members) == list(range(1, self._last + 1))
            if has_all and self._last > 2:
                first, *others = sorted(index for _, index in members)
                parts[first] = sign, self._terms.make("sum", general, value="j")
                dropped.update(others)
        kept = [part for index, part in enumerate(parts) if index not in dropped]
        return summed(self._terms, kept) if dropped else term

    def _joined(self, lines: list[Line], mirrored: str) -> list[Line]:
        families: dict[object, list[tuple[int, Line]]] = defaultdict(list)
        for line in lines:
            match = None if ", j = " in line.label else _STAGE.search(self._parts(line.label)[0])
            if match is None:
                families[id(line)].append((0, line))
                continue
            stage = int(match[0])
            sides = (self._for_any(side, stage, mirrored) for side in (line.left, line.right))
            label = f"{line.label[: match.start()].rstrip()} j{line.label[match.end() :]}"
            families[label.replace("[ j", "[j"), *sides].append((stage, line))
        found = []
        for key, members in families.items():
            if len(members) == 1:
                found.append(members[0][1])
                continue
            assert isinstance(key, tuple)
            found.append(Line(f"{key[0]}, j = {_spans([stage for stage, _ in members])}", *key[1:]))
        return found


def _row(match: re.Match[str]) -> str:
    """The word before a stage's number, such as "tray"."""
    return re.split(r"[^a-z]", match.string[: match.start()])[-1]


def _unindexed(name: str) -> str:
    return name.removesuffix("[i]")


def _spans(numbers: list[int]) -> str:
    """Such as "2 to 4, 7"."""
    runs = groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0])
    ends = [(run[0][1], run[-1][1]) for run in (list(group) for _, group in runs)]
    return ", ".join(
        str(a) if a == b else f"{a}, {b}" if b == a + 1 else f"{a} to {b}" for a, b in ends
    )


def _name(term: Term) -> str:
    return term.value.base.name if term.op == "symbol" else term.value if term.op == "curve" else ""


def _names(term: Term) -> str:
    return " ".join(map(_name, below([term], (), set())))


def _renamed(terms: Terms, term: Term, args: list[Term], rename: Callable[[str], str]) -> Term:
    if term.op == "symbol":
        base = term.value.base
        name = rename(base.name)
        return (
            term
            if name == base.name
            else terms.symbol(name, base.unit, base.owner, term.value.order)
        )
    return terms.make(
        term.op, *args, value=rename(term.value) if term.op == "curve" else term.value
    )
