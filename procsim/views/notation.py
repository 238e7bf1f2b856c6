"""Writes a term as plain text, MathML or LaTeX. Where brackets go is decided once, in `Text`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from html import escape

from ..modeling.expression import TIME, Symbol
from .spelling import GREEK, Spelling, relative, spell
from .terms import SUMS, Term, split_index

_LOGIC, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_THIN = '<mspace width="0.15em"></mspace>'


class Text:
    """The notation inside the unit `owner`. `names` gives the terms that stand as symbols."""

    signs: Mapping[str, str] = {"mul": "*", "neg": "-", "not": "not ", ",": ", "}
    stacks = False  # whether fractions, exponents and cases take their own room

    def __init__(self, names: Mapping[Term, Symbol], owner: str, independent: str) -> None:
        self._names, self._owner, self._independent = names, owner, independent
        self._index = ""
        self.used: dict[Spelling, Symbol] = {}

    def equation(self, left: Term, right: Term, defines: Term | None) -> list[str]:
        """An equation in pieces, between which a line may break."""
        self._index = "i" * (left.op == "symbol" and left.value.base.name.endswith("[i]"))
        first, *rest = self._pieces(right, right is defines)
        return [*self._pieces(left, False), self.sign("=") + first, *rest]

    def _pieces(self, term: Term, opened: bool) -> list[str]:
        pieces = []
        while term.op in SUMS and (opened or term not in self._names):
            sign = self.sign("+" if term.op == "add" else "-")
            first = term.args[1]
            while first.op in SUMS:
                first = first.args[0]
            pieces.append(
                sign + self.write(term.args[1], _SUM + (term.op == "sub" or first.op == "neg"))
            )
            term, opened = term.args[0], False
        return [self.write(term, _SUM if pieces else _LOGIC, opened), *pieces[::-1]]

    def write(self, term: Term, binding: int = _LOGIC, opened: bool = False) -> str:
        if term in self._names and not opened:
            return self.symbol(self._names[term])
        body, own = self._body(term)
        return self.brackets(body) if own < binding else body

    def _body(self, term: Term) -> tuple[str, int]:
        op, args, write = term.op, term.args, self.write
        if op == "number":
            body = self.number(f"{term.value:.7g}")
            return body, _PRODUCT if self.stacks and "e" in f"{term.value:.7g}" else _ATOM
        if op == "symbol":
            return self.symbol(term.value), _POWER if term.value.order else _ATOM
        if op in SUMS:
            return "".join(self._pieces(term, True)), _SUM
        if op == "neg":
            return self.sign("neg") + write(args[0], _PRODUCT), _SUM
        if op == "not":
            return self.sign("not") + write(args[0], _ATOM), _SUM
        if op == "mul":
            return self.sign("mul").join(write(a, _PRODUCT) for a in args), _PRODUCT
        if op == "div" and self.stacks:
            return self.fraction(write(args[0]), write(args[1])), _POWER
        if op == "div":
            return f"{write(args[0], _PRODUCT)}/{write(args[1], _POWER)}", _PRODUCT
        if op == "pow":
            exponent = write(args[1], _LOGIC if self.stacks else _ATOM)
            return self.power(write(args[0], _ATOM), exponent), _POWER
        if op in ("compare", "and", "or"):
            return self.sign(term.value or op).join(write(a, _SUM) for a in args), _LOGIC
        if op == "cases":
            return self.cases(*map(write, args)), _LOGIC if self.stacks else _ATOM
        if op == "sum":
            return self._sum(args[0], term.value), _SUM if self.stacks else _ATOM
        inside = self.sign(",").join(map(write, args))
        if op in ("sqrt", "abs"):
            return self.enclosed(op, inside), _ATOM
        if op == "curve":
            return self.curve(self._indexed(term.value)) + self.brackets(inside) * bool(args), _ATOM
        return self.function(term.value or "") + self.brackets(inside), _ATOM

    def _sum(self, body: Term, over: str | None) -> str:
        """It is over the components unless it says. Within the index i, such a sum takes k."""
        outer = self._index
        self._index = outer if over else "k" if outer else "i"
        written = self.summed(
            over or self._index, self.write(body, _PRODUCT if self.stacks else _LOGIC)
        )
        self._index = outer
        return written

    def _indexed(self, name: str) -> str:
        return name.replace("[i]", "[k]") if self._index == "k" else name

    def summed(self, index: str, body: str) -> str:
        return f"sum({body})"

    def curve(self, name: str) -> str:
        return name

    def sign(self, sign: str) -> str:
        return self.signs.get(sign, f" {sign} ")

    def number(self, digits: str) -> str:
        return digits

    def symbol(self, symbol: Symbol) -> str:
        name = self._independent if symbol is TIME else relative(symbol.base.name, self._owner)
        name = self._indexed(name)
        name = re.sub(r"^(.*\s.*)(\.\w+)$", r"[\1]\2", name)  # such as a reaction's
        return "der(" * symbol.order + name + ")" * symbol.order

    def brackets(self, body: str) -> str:
        return f"({body})"

    def fraction(self, top: str, bottom: str) -> str:
        raise NotImplementedError

    def power(self, base: str, exponent: str) -> str:
        return f"{base}**{exponent}"

    def cases(self, test: str, if_true: str, if_false: str) -> str:
        return f"({if_true} if {test} else {if_false})"

    def enclosed(self, op: str, body: str) -> str:
        return f"{op}({body})"

    def function(self, name: str) -> str:
        return name


class _Typeset(Text):
    stacks = True

    def spelt(self, spelling: Spelling) -> str:
        raise NotImplementedError

    def curve(self, name: str) -> str:
        stem, component = split_index(name)
        primes = "′" * (len(stem) - len(stem := stem.rstrip("'")))
        letter, below = Spelling("(T ln Psat)") if stem == "T_ln_Psat" else spell(stem, True)
        return self.spelt(Spelling(letter + primes, (*below, *filter(None, [component]))))

    def symbol(self, symbol: Symbol) -> str:
        time = self.spelt(spell(self._independent, False))
        if symbol is TIME:
            return time
        name = relative(symbol.base.name, self._owner)
        spelling = spell(self._indexed(name), bool(symbol.owner))
        # Two names must never share a symbol, as a unit's `flow` and its own `F` would.
        if self.used.setdefault(spelling, symbol.base).name != symbol.base.name:
            spelling = Spelling(name) if Spelling(name) != spelling else Spelling(name + "′")
            self.used[spelling] = symbol.base
        if not symbol.order:
            return self.spelt(spelling)
        d = top = self.function("d")
        if symbol.order > 1:
            top, time = (self.power(part, self.number(str(symbol.order))) for part in (d, time))
        return self.fraction(top + self.spelt(spelling), d + time)


class MathML(_Typeset):
    signs = {"mul": "·", "neg": "−", "-": "−", ">=": "≥", "<=": "≤"}  # noqa: RUF012

    def sign(self, sign: str) -> str:
        if sign == "mul":
            return '<mo lspace="0.1em" rspace="0.1em">·</mo>'
        form = "prefix" if sign in ("neg", "not") else "infix"
        return f'<mo form="{form}">{escape(self.signs.get(sign, sign))}</mo>'

    def number(self, digits: str) -> str:
        mantissa, _, exponent = digits.partition("e")
        if not exponent:
            return f"<mn>{mantissa}</mn>"
        ten = self.power("<mn>10</mn>", f"<mn>{int(exponent)}</mn>".replace("-", "−"))
        return (
            ten if mantissa == "1" else f'<mn>{mantissa}</mn><mo lspace="0" rspace="0">×</mo>{ten}'
        )

    def spelt(self, spelling: Spelling) -> str:
        letter, below = f"<mi>{escape(spelling.letter)}</mi>", ",".join(spelling.subscripts)
        return f"<msub>{letter}<mtext>{escape(below)}</mtext></msub>" if below else letter

    def brackets(self, body: str) -> str:
        stretchy = "true" if "<mfrac" in body or "<mtable" in body else "false"
        return (
            f'<mrow><mo stretchy="{stretchy}">(</mo>{body}<mo stretchy="{stretchy}">)</mo></mrow>'
        )

    def summed(self, index: str, body: str) -> str:
        return f'<msub><mo largeop="false" rspace="0">∑</mo><mi>{index}</mi></msub>{_THIN}{body}'

    def fraction(self, top: str, bottom: str) -> str:
        return f"<mfrac><mrow>{top}</mrow><mrow>{bottom}</mrow></mfrac>"

    def power(self, base: str, exponent: str) -> str:
        return f"<msup><mrow>{base}</mrow><mrow>{exponent}</mrow></msup>"

    def cases(self, test: str, if_true: str, if_false: str) -> str:
        rows = ((if_true, f"<mtext>if\xa0</mtext>{test}"), (if_false, "<mtext>otherwise</mtext>"))
        cells = "".join(f"<mtr><mtd>{value}</mtd><mtd>{when}</mtd></mtr>" for value, when in rows)
        return f'<mrow><mo>{{</mo><mtable columnalign="left">{cells}</mtable></mrow>'

    def enclosed(self, op: str, body: str) -> str:
        if op == "sqrt":
            return f"<msqrt>{body}</msqrt>"
        return f"<mrow><mo>|</mo>{body}<mo>|</mo></mrow>"

    def function(self, name: str) -> str:
        return f'<mi mathvariant="normal">{escape("ln" if name == "log" else name)}</mi>'


_COMMANDS = {letter: rf"\{name} " for name, letter in GREEK.items()}
_COMMANDS |= {
    "ℓ": r"\ell ",
    "→": r"\to ",
    "′": "'",
    "−": "-",
    "…": r"\ldots ",
    "\\": r"\backslash ",
    "~": r"\sim ",
}
_COMMANDS |= {"^": r"\wedge ", "<": r"\lt ", ">": r"\gt ", " ": r"\ "}
_COMMANDS |= {sign: "\\" + sign for sign in "#$%&_{}"}


def upright(text: str) -> str:
    """Any name, as LaTeX that prints it."""
    return r"\mathrm{" + "".join(_COMMANDS.get(c, c) for c in re.sub(r"\s", " ", text)) + "}"


class Latex(_Typeset):
    signs = {  # noqa: RUF012
        "mul": r" \cdot ",
        "neg": "-",
        ">=": r" \ge ",
        "<=": r" \le ",
        "and": r" \land ",
        "or": r" \lor ",
        "not": r"\lnot ",
    }

    def number(self, digits: str) -> str:
        mantissa, _, exponent = digits.partition("e")
        return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa

    def spelt(self, spelling: Spelling) -> str:
        letter, below = spelling.letter, ",".join(spelling.subscripts)
        letter = _COMMANDS.get(letter, letter) if len(letter) == 1 else upright(letter)
        return f"{letter}_{{{upright(below)}}}" if below else letter

    def brackets(self, body: str) -> str:
        return rf"\left({body}\right)"

    def summed(self, index: str, body: str) -> str:
        return rf"\sum_{index} {body}"

    def fraction(self, top: str, bottom: str) -> str:
        return rf"\frac{{{top}}}{{{bottom}}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{{{base}}}^{{{exponent}}}"

    def cases(self, test: str, if_true: str, if_false: str) -> str:
        rows = rf"{if_true} & \text{{if }} {test} \\ {if_false} & \text{{otherwise}}"
        return rf"\begin{{cases}} {rows} \end{{cases}}"

    def enclosed(self, op: str, body: str) -> str:
        return rf"\sqrt{{{body}}}" if op == "sqrt" else rf"\left|{body}\right|"

    def function(self, name: str) -> str:
        return upright("ln" if name == "log" else name)
