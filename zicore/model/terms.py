"""The columns that a formula's terms become, given the training data's categories and knots."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

from zicore.model.curves import Knots
from zicore.model.formula import Factor, Formula, Term

REFERENCE = "undetermined"  # the paper's reference flood zone; otherwise the first level in order


@dataclass(frozen=True)
class Column:
    """A product of factors. A category's factor comes with the level that makes it 1."""

    name: str
    term: Term
    parts: tuple[tuple[Factor, str | None], ...]

    @property
    def sources(self) -> set[str]:
        """The columns of the data that it reads."""
        return {factor.column for factor, _ in self.parts}


@dataclass(frozen=True)
class Encoding:
    """A formula, and the levels seen in training for each of its categories, reference first."""

    formula: Formula
    levels: Mapping[str, tuple[str, ...]]  # by the factor's text
    knots: Mapping[str, Knots] = field(default_factory=dict)  # of each curve, likewise

    @classmethod
    def learn(cls, formula: Formula, seen: Callable[[Factor], list[str] | None]) -> "Encoding":
        """`seen` gives a factor's levels in order, or None if it is numeric."""
        factors = {factor for term in formula.terms for factor in term.factors}
        return cls(
            formula,
            {
                factor.text: tuple(sorted(levels, key=lambda level: level != REFERENCE))
                for factor in sorted(factors, key=lambda factor: factor.text)
                if (levels := seen(factor)) is not None
            },
        )

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """The design's columns, in the formula's order."""
        return tuple(
            self._column(term, levels)
            for term in self.formula.terms
            for levels in product(*(self._levels_in(term, factor) for factor in term.factors))
        )

    def without(self, terms: set[Term]) -> "Encoding":
        """The encoding of the other terms."""
        kept = tuple(
            term for term in self.formula.terms if terms.isdisjoint([term, *term.straighter])
        )
        used = {factor.text for term in kept for factor in term.factors}
        levels = {text: seen for text, seen in self.levels.items() if text in used}
        return Encoding(Formula(kept), levels, {t: k for t, k in self.knots.items() if t in used})

    def _levels_in(self, term: Term, factor: Factor) -> tuple[str | None, ...]:
        levels = self.levels.get(factor.text)
        if levels is None:
            return (None,)
        # The reference level is left out where the rest of the term stands for it. A lone level
        # stays, so that the check for constant columns can name it.
        rest = set(term.factors) - {factor}
        covered = not rest or any(set(other.factors) == rest for other in self.formula.terms)
        return levels[1:] if covered and len(levels) > 1 else levels

    @staticmethod
    def _column(term: Term, levels: tuple[str | None, ...]) -> Column:
        parts = tuple(zip(term.factors, levels, strict=True))
        names = [
            f"{factor.column}[{level}]"
            if level is not None
            else (factor.column if factor.is_plain else text)
            for (factor, level), text in zip(parts, term.factor_texts, strict=True)
        ]
        return Column(":".join(names), term, parts)
