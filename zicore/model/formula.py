"""Formulas such as `log1p(rain) + zone + (age > 30):elevated`, read by a small parser.

Formula text comes from web pages and saved files, so it is never evaluated as Python.

    formula := product ("+" product)*
    product := joint ("*" joint)*             a*b is a + b + a:b
    joint   := factor (":" factor)*           a:b is the product alone
    factor  := value (comparison number)?
    value   := column | transform "(" value ")" | "C(" column ")" | "I"? "(" factor ")"
             | "curve(" value ")"             curve(x) brings x with it, and is itself the bend
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import NoReturn

import numpy as np

from zicore.errors import InputError

TRANSFORMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "log": np.log,
    "log1p": np.log1p,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "square": np.square,
    "abs": np.abs,
}
COMPARISONS: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    ">": np.greater,
    ">=": np.greater_equal,
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
MAX_LENGTH = 2000
MAX_DEPTH = 5

_NAME = r"[^\W\d][\w.]*"
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(rf"`[^`]+`|{_NAME}|{_NUMBER}|[<>=!]=|\S")


@dataclass(frozen=True)
class Factor:
    """One column, after its transforms (innermost first) and then its comparison, if any."""

    column: str
    transforms: tuple[str, ...] = ()
    comparison: tuple[str, float] | None = None
    as_category: bool = False
    curved: bool = False

    @property
    def straight(self) -> "Factor":
        """The factor without its curve."""
        return replace(self, curved=False)

    @property
    def is_plain(self) -> bool:
        """Whether the column is used as it stands."""
        return not self.transforms and self.comparison is None and not self.curved

    @property
    def text(self) -> str:
        """The factor as it is written in a formula."""
        text = quoted(self.column)
        for name in ("C",) if self.as_category else self.transforms:
            text = f"{name}({text})"
        if self.comparison:
            text = f"{text} {self.comparison[0]} {self.comparison[1]:.15g}"
        return f"curve({text})" if self.curved else text

    def apply(self, values: np.ndarray) -> np.ndarray:
        """The numbers before any curve, which are not finite where a transform is undefined."""
        with np.errstate(all="ignore"):
            for name in self.transforms:
                values = TRANSFORMS[name](np.asarray(values, dtype=np.float64))
        if self.comparison:
            outcome = COMPARISONS[self.comparison[0]](values, self.comparison[1])
            return np.where(np.isfinite(values), outcome, np.nan)
        return values


@dataclass(frozen=True)
class Term:
    """A product of factors."""

    factors: tuple[Factor, ...]

    @property
    def text(self) -> str:
        """The term as it is written in a formula."""
        return ":".join(self.factor_texts)

    @property
    def straighter(self) -> list["Term"]:
        """The terms that its curves bring with them."""
        choices = (dict.fromkeys([factor.straight, factor]) for factor in self.factors)
        return [Term(factors) for factors in product(*choices) if factors != self.factors]

    @property
    def factor_texts(self) -> list[str]:
        """Each factor's text, with a comparison in brackets if it stands in a product."""
        several = len(self.factors) > 1
        return [f"({f.text})" if f.comparison and several else f.text for f in self.factors]


@dataclass(frozen=True)
class Formula:
    """The terms beside the intercept, which is always there."""

    terms: tuple[Term, ...]

    @classmethod
    def of(cls, terms: Iterable[Term]) -> "Formula":
        """These terms, each once, and before each those that its curves bring."""
        unique: dict[frozenset[Factor], Term] = {}
        for term in terms:
            for each in (*term.straighter, term):
                unique.setdefault(frozenset(each.factors), each)
        return cls(tuple(unique.values()))

    @property
    def written(self) -> list[Term]:
        """The terms that no curve brings."""
        brought = {each for term in self.terms for each in term.straighter}
        return [term for term in self.terms if term not in brought]

    @property
    def text(self) -> str:
        """Text that `parse` turns into this formula."""
        return " + ".join(term.text for term in self.written) or "1"


def quoted(column: str) -> str:
    """A column's name as a formula needs it: in backticks unless it is one word."""
    return column if re.fullmatch(_NAME, column) else f"`{column}`"


def parse(text: str) -> Formula:
    """Read a right-hand side. A term given twice counts once."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula has over {MAX_LENGTH} characters. Use fewer terms.")
    return _Parser(text).formula()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _TOKEN.findall(text)[::-1]

    def formula(self) -> Formula:
        self.take("~")
        terms = self.product()
        while self.take("+"):
            terms += self.product()
        if self.tokens:
            self.refuse("'+' or the end")
        return Formula.of(terms)

    def product(self) -> list[Term]:
        if self.take("1"):
            return []
        parts = [self.joint()]
        while self.take("*"):
            if len(parts) == MAX_DEPTH:
                self.refuse(f"at most {MAX_DEPTH} factors in a product")
            parts.append(self.joint())
        if sum(factor.curved for part in parts for factor in part) > MAX_DEPTH:
            self.refuse(f"at most {MAX_DEPTH} curves in a product")
        return [
            Term(tuple(dict.fromkeys(factor for part in chosen for factor in part)))
            for size in range(1, len(parts) + 1)
            for chosen in combinations(parts, size)
        ]

    def joint(self) -> list[Factor]:
        factors = [self.factor(0)]
        while self.take(":"):
            factors.append(self.factor(0))
        if len({factor.straight for factor in factors}) < len(factors):
            self.refuse("different factors in a product (for a square, write square(x))")
        return factors

    def factor(self, depth: int) -> Factor:
        value = self.value(depth)
        if not (self.tokens and self.tokens[-1] in COMPARISONS):
            return value
        if value.comparison or value.as_category or value.curved:
            self.refuse("one comparison, of a numeric column")
        operator = self.tokens.pop()
        if not (self.tokens and re.fullmatch(_NUMBER, self.tokens[-1])):
            self.refuse("a number")
        if not np.isfinite(float(self.tokens[-1])):
            self.refuse("a finite number")
        return Factor(value.column, value.transforms, (operator, float(self.tokens.pop())))

    def value(self, depth: int) -> Factor:
        if depth > MAX_DEPTH:
            self.refuse("fewer brackets")
        name = "I" if self.tokens[-1:] == ["("] else self.name()
        if not self.take("("):
            return Factor(name)
        if name == "I":
            result = self.factor(depth + 1)
        elif name in ("C", "factor"):
            result = Factor(self.name(), as_category=True)
        elif name in (*TRANSFORMS, "curve"):
            inner = self.value(depth + 1)
            if inner.comparison or inner.as_category or inner.curved:
                self.refuse(f"a numeric column inside {name}()")
            if name == "curve":
                result = replace(inner, curved=True)
            else:
                result = Factor(inner.column, (*inner.transforms, name))
        else:
            raise InputError(
                f"The formula '{self.text}' uses '{name}', which is not a transform. "
                f"Use one of {', '.join(TRANSFORMS)}, curve, or C(column) for categories."
            )
        if not self.take(")"):
            self.refuse("')'")
        return result

    def name(self) -> str:
        if not (self.tokens and re.fullmatch(rf"`[^`]+`|{_NAME}", self.tokens[-1])):
            self.refuse("a column's name")
        return self.tokens.pop().strip("`")

    def take(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def refuse(self, wanted: str) -> NoReturn:
        found = f"'{self.tokens[-1]}'" if self.tokens else "the end"
        raise InputError(
            f"Cannot read the formula '{self.text}': expected {wanted}, but found {found}. Write "
            "only the right-hand side, such as log1p(rain) + zone + (age > 30) + rain:elevated, "
            "or 1 for no terms."
        )
