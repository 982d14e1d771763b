"""The terms and weights that a storm set is fitted with unless the analyst chooses others."""

import re

import numpy as np
import pandas as pd

from zicore.arrays import Ints
from zicore.caching import Cache
from zicore.data.columns import EXPOSURE_FIELDS, STORM_FIELDS
from zicore.data.paper_terms import PAPER_INTENSITY, PAPER_ZERO, column_of, paper_terms
from zicore.data.stormset import Block, StormSet, StormSource
from zicore.model.formula import parse, quoted
from zicore.model.spec import Weights
from zicore.tables.markers import find_markers, unusable

MAX_OFFERED_LEVELS = 20
MAX_STARTING_TERMS = 10
SAMPLE_ROWS = 50_000

_IDS = re.compile(
    r"(^|_)(id|no|number|key|index|code|state)$|^column_\d|^(location|loc|policy|contract)(id|num|number)$"
)
_STARTING: Cache[str] = Cache(32)


def default_formulas(data: StormSource, storms: Ints | None = None) -> tuple[str, str]:
    """The set's own intensity and zero formulas, or else the paper's terms for its columns.

    Only the rows `storms` of the storms table, by default all, decide between log and log1p.
    """
    storms = np.arange(len(data.storms)) if storms is None else storms

    def intensity_in(block: Block) -> str:
        part, chosen = block.read()
        used = np.isin(np.arange(len(part.storms)), chosen)
        rows = slice(None) if used.all() else np.repeat(used, np.diff(part.exposure_starts))
        return " + ".join(paper_terms(PAPER_INTENSITY, part.exposure, rows))

    intensity = data.info.intensity or " + ".join(paper_terms(PAPER_INTENSITY, data.sample.head(0)))
    if not data.info.intensity and "log(" in intensity:  # a 0 in any block makes that log1p
        intensity = max(map(intensity_in, data.blocks(storms)), key=len)
    used = np.isin(np.arange(len(data.storms)), storms)
    zero = data.info.zero or " + ".join(paper_terms(PAPER_ZERO, data.storms, used))
    return intensity or "1", zero or "1"


def starting_formulas(data: StormSet) -> tuple[str, str]:
    """The formulas that the pages start from: the defaults, plus the set's own usable columns if
    it names no terms, and lacks either the paper's columns or coordinates.
    """
    intensity, zero = default_formulas(data)
    if data.info.intensity or (intensity != "1" and data.has_coordinates):
        return intensity, zero
    return _STARTING.get(data.fingerprint, lambda: _with_usable(data, intensity)), zero


def default_weights(data: StormSource) -> Weights:
    """Area weights need coordinates."""
    if data.has_coordinates:
        return "area"
    return "given" if "weight" in data.sample else "policy"


def candidate_terms(data: StormSet) -> tuple[list[str], list[str]]:
    """Terms to offer for the intensity and for the zero part: the defaults, then other columns."""
    intensity, zero = starting_formulas(data)
    return (
        _with_others(intensity, _covariates(data.exposure, EXPOSURE_FIELDS)),
        _with_others(zero, [*_covariates(data.storms, STORM_FIELDS), "log(n_exposure)"]),
    )


def unused_covariates(data: StormSource) -> list[str]:
    """Exposure columns that the default intensity leaves out."""
    chosen = _columns(data.info.intensity or " + ".join(PAPER_INTENSITY))
    offered = _covariates(data.sample, EXPOSURE_FIELDS)
    return [text for text in offered if column_of(text) not in chosen]


def _with_usable(data: StormSet, formula: str) -> str:
    """The formula, plus the columns that are not ids and that a fit would accept."""
    terms = [term.text for term in parse(formula).terms]
    rows = slice(None, None, 1 + len(data.exposure) // SAMPLE_ROWS)
    taken = np.ones((len(data.exposure.index[rows]), 1))
    for text in [*terms, *unused_covariates(data)]:
        column = data.exposure[column_of(text)]
        if len(terms) >= MAX_STARTING_TERMS or column.isna().any() or _IDS.search(str(column.name)):
            continue
        if column.dtype.kind in "biuf":
            if unusable(column.to_numpy(float)).any() or find_markers(column.to_numpy()):
                continue
            values = column.iloc[rows].to_numpy(float)[:, None]
            is_skewed = column.min() >= 0 and column.max() > 10 and column.skew() > 1
            term = f"log1p({text})" if is_skewed else text
        else:
            values, term = pd.get_dummies(column.iloc[rows].astype(str)).to_numpy()[:, 1:], text
        scaled = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-300)
        joined = np.hstack([taken, scaled * (np.ptp(values.astype(float), axis=0) > 0)])
        if values.size and np.linalg.matrix_rank(joined, rtol=1e-4) == joined.shape[1]:
            taken, terms = joined, terms if text in terms else [*terms, term]
    return " + ".join(terms) or "1"


def _covariates(table: pd.DataFrame, fields: tuple[str, ...]) -> list[str]:
    return [
        quoted(name)
        for name, column in table.items()
        if name not in fields
        and (column.dtype.kind in "biuf" or column.nunique() <= MAX_OFFERED_LEVELS)
    ]


def _with_others(formula: str, others: list[str]) -> list[str]:
    terms = [] if formula == "none" else [term.text for term in parse(formula).written]
    for text in others:
        if not any(_columns(text) & _columns(term) for term in terms):
            terms.append(text)
    return terms


def _columns(text: str) -> set[str]:
    return {factor.column for term in parse(text).terms for factor in term.factors}
