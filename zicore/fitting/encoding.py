"""From a formula to its columns, given what the training storms hold."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from zicore.errors import InputError
from zicore.model.curves import Knots
from zicore.model.formula import Factor, Formula, Term
from zicore.model.terms import Encoding

MAX_COLUMNS = 200


def learn_encoding(
    formula: Formula,
    levels_of: Callable[[Factor], list[str] | None],
    knots_of: Callable[[Factor], Knots | None],
    *,
    curves: bool = False,
) -> Encoding:
    """`curves` bends each term that is one number. A curve that has no knots is left out."""
    encoding, terms = Encoding.learn(formula, levels_of), list(formula.terms)
    for at, (factor, *others) in enumerate(term.factors for term in terms if curves):
        if not (others or factor.comparison or factor.text in encoding.levels):
            terms[at] = Term((replace(factor, curved=True),))
    bent = dict.fromkeys(factor for term in terms for factor in term.factors if factor.curved)
    for factor in bent:
        if factor.straight.text in encoding.levels:
            raise InputError(
                f"Column '{factor.column}' holds categories, and {factor.text} needs numbers. "
                "Use the column without a curve, or replace the text with numbers."
            )
    knots = {factor.text: own for factor in bent if (own := knots_of(factor))}
    kept = [
        t for t in Formula.of(terms).terms if all(f.text in knots for f in t.factors if f.curved)
    ]
    sizes = [
        np.prod([max(len(encoding.levels.get(f.text, ())) - 1, 1.0) for f in term.factors])
        for term in kept
    ]
    if sum(sizes) > MAX_COLUMNS:
        raise InputError(
            f"The formula '{formula.text}' makes more than {MAX_COLUMNS} columns. Use fewer "
            "products of categories."
        )
    return replace(encoding, formula=Formula(tuple(kept)), knots=knots)
