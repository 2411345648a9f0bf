"""Reading a formula as data.

formulaic runs the text of a formula as Python. So that text is never handed to it: each factor is
checked against a list of what it may do, and written afresh with stand-ins for names and strings.
"""

import ast
import re
from typing import Any

import numpy as np

_SPLINES = ("bs", "cr", "cc", "poly")
FUNCTIONS = ("C", "I", "cyclic", *_SPLINES, "center", "scale", "log", "log10", "exp", "sqrt", "abs")
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.Mod)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_KEYWORDS = {"df", "degree", "knots", "lower_bound", "upper_bound", "levels", "period", "harmonics"}
MOST_TERMS = 50


def cyclic(values: Any, period: float, harmonics: int = 1) -> dict[str, Any]:
    if not (period > 0 and harmonics in range(1, MOST_TERMS)):
        raise ValueError("cyclic needs a positive period, and a small whole number of harmonics")
    angle = 2 * np.pi * np.asarray(values, float) / period
    return {
        f"{wave.__name__}{k if k > 1 else ''}": wave(k * angle)
        for k in range(1, int(harmonics) + 1)
        for wave in (np.cos, np.sin)
    }


class SafeFormula:
    """`columns` maps each stand-in to the column that it stands for."""

    def __init__(self, text: Any, argument: str) -> None:
        from formulaic import Formula, SimpleFormula  # here, as importing it takes a while
        from formulaic.errors import FormulaicError
        from formulaic.parser.types import Factor, Term

        if not isinstance(text, str):
            raise TypeError(f'{argument} is {text!r}. Give a formula as text, such as "~ depth".')
        self.text, self.argument = text, argument
        self.columns: dict[str, str] = {}
        self.as_factors: set[str] = set()  # the columns that C() makes levels of
        self.context: dict[str, Any] = {"cyclic": cyclic, "sqrt": np.sqrt, "abs": np.abs}
        self.context["number"] = lambda values: np.asarray(values, float)
        self.in_splines: set[str] = set()
        self._originals: dict[str, str] = {}
        try:
            parsed = Formula(text)
        except (FormulaicError, SyntaxError, RecursionError) as error:
            raise self.fault(f"it cannot be read ({str(error).splitlines()[0]})") from None
        if not isinstance(parsed, SimpleFormula):
            raise self.fault("it has more than one part", 'Put nothing before the "~", and no "|".')
        if "1" not in list(parsed):
            raise self.fault("it has no intercept", "Leave out the 0 or the - 1.")
        terms = [
            Term(
                [
                    f if f == "1" else Factor(self._rewritten(f), eval_method="python")
                    for f in term.factors
                ]
            )
            for term in parsed
        ]
        self.terms = SimpleFormula(terms)

    def fault(self, problem: str, cure: str = "") -> ValueError:
        cure = cure or (
            f"A formula may use columns, numbers, arithmetic and {', '.join(FUNCTIONS)}. Put a "
            "column's name in `backticks` if it has spaces or signs."
        )
        return ValueError(f"{self.argument} is {self.text!r}: {problem}. {cure}")

    def as_written(self, name: str) -> str:
        """The name that formulaic gives to a column of the design, in the user's own words."""
        longest_first = sorted(self._originals, key=len, reverse=True)
        pattern = "|".join(map(re.escape, longest_first))
        return re.sub(pattern, lambda found: self._originals[found[0]], name).replace("[T.", "[")

    def _stand_in(self, column: str) -> str:
        known = {name: stand_in for stand_in, name in self.columns.items()}
        stand_in = known.get(column, f"column{len(known)}_")
        self.columns[stand_in] = column
        return stand_in

    def _rewritten(self, factor: Any) -> str:
        if factor.eval_method.value == "lookup":
            code = self._stand_in(factor.expr)
        else:
            self._quoted = re.findall("`([^`]*)`", factor.expr)
            count = iter(range(len(self._quoted)))
            source = re.sub("`[^`]*`", lambda _: f" __quoted{next(count)} ", factor.expr)
            try:
                code = ast.unparse(self._checked(ast.parse(source.strip(), mode="eval").body))
            except (SyntaxError, RecursionError, OverflowError):
                raise self.fault(f"{factor.expr} cannot be read") from None
            if "column" not in code:
                raise self.fault(f"{factor.expr} names no column")
        self._originals[code] = factor.expr.replace("`", "")
        return code

    def _constant(self, node: ast.expr) -> ast.expr:
        """An option of a function, or what a column is compared with."""
        try:
            value = ast.literal_eval(node)
        except (ValueError, TypeError):
            raise self.fault(f"{ast.unparse(node)} is not a number, a string or a list") from None
        self.context[name := f"constant{len(self.context)}_"] = value
        return ast.Name(name)

    def _call(self, node: ast.Call) -> ast.expr:
        name = ast.unparse(node.func).removeprefix("np.")
        if name not in FUNCTIONS or not node.args:
            raise self.fault(f"it may not call {ast.unparse(node.func)}")
        if unknown := [given.arg for given in node.keywords if given.arg not in _KEYWORDS]:
            raise self.fault(f"{name} has no option {unknown[0]}")
        sizes = [given.value for given in node.keywords if given.arg in ("df", "degree")]
        for size in sizes + node.args[1:] if name in _SPLINES else ():
            if getattr(size, "value", None) not in range(MOST_TERMS + 1):
                raise self.fault(f"{name} is too large", f"Give a df or degree up to {MOST_TERMS}.")
        values, options = self._checked(node.args[0]), list(map(self._constant, node.args[1:]))
        if name == "C" and isinstance(values, ast.Name):
            self.as_factors.add(self.columns[values.id])
        elif name == "C" and not isinstance(values, ast.Compare):
            raise self.fault("C takes a column or a comparison", "Make a column of its levels.")
        if name in ("bs", "cr"):
            names = (part.id for part in ast.walk(values) if isinstance(part, ast.Name))
            self.in_splines.update(filter(None, map(self.columns.get, names)))
        keywords = [ast.keyword(given.arg, self._constant(given.value)) for given in node.keywords]
        if name in ("cr", "cc"):  # or they would repeat the intercept
            keywords.append(ast.keyword("constraints", ast.Constant("center")))
        return ast.Call(ast.Name(name), [values, *options], keywords)

    def _number(self, node: ast.expr) -> ast.expr:
        """True + True would otherwise be True."""
        return ast.Call(ast.Name("number"), [self._checked(node)], [])

    def _checked(self, node: ast.expr) -> ast.expr:
        match node:
            case ast.Name(name):
                place = re.fullmatch(r"__quoted(\d+)", name)
                is_quoted = place is not None and int(place[1]) < len(self._quoted)
                return ast.Name(
                    self._stand_in(self._quoted[int(place[1])] if place and is_quoted else name)
                )
            case ast.Constant(int() | float() as number):
                return ast.Constant(float(number))  # a power of integers could fill the memory
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return ast.UnaryOp(sign, self._number(operand))
            case ast.BinOp(left, operator, right) if isinstance(operator, _OPERATORS):
                return ast.BinOp(self._number(left), operator, self._number(right))
            case ast.Compare(left, [comparison], [right]) if isinstance(comparison, _COMPARISONS):
                other = self._constant if isinstance(right, ast.Constant) else self._checked
                return ast.Compare(self._checked(left), [comparison], [other(right)])
            case ast.Call():
                return self._call(node)
        raise self.fault(f"it may not use {ast.unparse(node)}")
