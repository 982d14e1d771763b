"""The terms and weights that a storm set is fitted with unless the analyst chooses others."""

import pandas as pd

from zicore.data.paper_terms import PAPER_INTENSITY, PAPER_ZERO
from zicore.data.stormset import EXPOSURE_FIELDS, STORM_FIELDS, StormSet
from zicore.model.formula import parse, quoted
from zicore.model.spec import Weights

MAX_OFFERED_LEVELS = 20


def default_formulas(data: StormSet) -> tuple[str, str]:
    """The set's own intensity and zero formulas, or else the paper's terms for its columns."""
    return (
        data.info.intensity or " + ".join(_paper_terms(PAPER_INTENSITY, data.exposure)) or "1",
        data.info.zero or " + ".join(_paper_terms(PAPER_ZERO, data.storms)) or "1",
    )


def default_weights(data: StormSet) -> Weights:
    """Area weights need coordinates."""
    if data.has_coordinates:
        return "area"
    return "given" if "weight" in data.exposure else "policy"


def candidate_terms(data: StormSet) -> tuple[list[str], list[str]]:
    """Terms to offer for the intensity and for the zero part: the defaults, then other columns."""
    intensity, zero = default_formulas(data)
    return (
        _with_others(intensity, _covariates(data.exposure, EXPOSURE_FIELDS)),
        _with_others(zero, [*_covariates(data.storms, STORM_FIELDS), "log(n_exposure)"]),
    )


def unused_covariates(data: StormSet) -> list[str]:
    """Exposure columns that the default intensity leaves out."""
    chosen = {term.text for term in parse(default_formulas(data)[0]).terms}
    return [term for term in candidate_terms(data)[0] if term not in chosen]


def _paper_terms(terms: tuple[str, ...], table: pd.DataFrame) -> list[str]:
    chosen = []
    for text in terms:
        name = _columns(text).pop()
        if name in table:
            column = table[name]
            has_zero = column.dtype.kind in "iuf" and column.min() == 0
            chosen.append(text.replace("log(", "log1p(") if has_zero else text)
    return chosen


def _covariates(table: pd.DataFrame, fields: tuple[str, ...]) -> list[str]:
    return [
        quoted(name)
        for name, column in table.items()
        if name not in fields
        and (column.dtype.kind in "biuf" or column.nunique() <= MAX_OFFERED_LEVELS)
    ]


def _with_others(formula: str, others: list[str]) -> list[str]:
    terms = [] if formula == "none" else [term.text for term in parse(formula).terms]
    for text in others:
        if not any(_columns(text) & _columns(term) for term in terms):
            terms.append(text)
    return terms


def _columns(text: str) -> set[str]:
    return {factor.column for term in parse(text).terms for factor in term.factors}
