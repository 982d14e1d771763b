"""Fitting a model to a storm set."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from zicore.arrays import Ints, run_sums
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.fitting.defaults import default_formulas, default_weights, unused_covariates
from zicore.fitting.design import Selection, storm_rows
from zicore.fitting.fit import Fit
from zicore.fitting.granular import claim_sums
from zicore.levels.grouping import group
from zicore.levels.level import Level
from zicore.levels.quadrature import area_findings, weights
from zicore.model.em import MAX_ITERATIONS, OnStep
from zicore.model.estimation import estimate
from zicore.model.scaling import ConstantColumns
from zicore.model.spec import ModelName, ModelSpec, Weights
from zicore.model.terms import Encoding


def fit(
    data: StormSet,
    level: str | Path | Level,
    spec: ModelSpec = ModelSpec(),  # noqa: B008 (frozen)
    *,
    storms: Sequence[str] | None = None,
    max_iterations: int = MAX_ITERATIONS,
    on_step: OnStep | None = None,
) -> Fit:
    """Fit `spec` to the claims grouped at `level`, by maximum likelihood.

    `storms` are the ids to train on; by default, every observed storm. `on_step(iteration,
    objective)` is called at the start and after each iteration, and may raise `Cancelled`.
    """
    grouping = group(data, level)
    _check_spec(spec, grouping.level)
    if data.claims is None or grouping.counts is None:
        raise InputError(grouping.why_no_counts or "The set has no claims table. Add one to fit.")
    findings = [*data.findings, *grouping.findings, *_default_note(data, spec)]
    used = replace(spec, weights=spec.weights or default_weights(data))
    selection, counts = _weighed(Selection(data, grouping, _training(data, storms)), used, findings)

    if used.weights == "area" and used.uses_weights:
        findings += area_findings(data, grouping.level)

    intensity, zero = default_formulas(data)
    intensity, zero = spec.intensity or intensity, spec.zero or zero
    encodings = {"intensity": selection.encode(intensity)}
    if zero.strip().lower() != "none":
        encodings["zero"] = selection.encode(zero, by_storm=True)
    while True:
        design = selection.design(used, encodings["intensity"], encodings.get("zero"), counts)
        notes = []
        if grouping.level.kind == "points":
            sums, note = claim_sums(selection, encodings["intensity"])
            design, notes = replace(design, claim_sums=sums), [note]
        try:
            result = estimate(
                design,
                clustered=spec.clustered,
                shrink=spec.shrink,
                plain_em=spec.plain_em,
                robust=spec.robust,
                max_iterations=max_iterations,
                on_step=on_step,
            )
            break
        except ConstantColumns as error:
            if getattr(spec, error.part):
                raise
            encodings[error.part] = _drop_constant(encodings[error.part], error, findings)

    zero = encodings["zero"].formula.text if "zero" in encodings else "none"
    return Fit(
        **vars(result) | {"findings": (*result.findings, *findings, *notes)},
        spec=replace(used, intensity=encodings["intensity"].formula.text, zero=zero),
        level=grouping.level,
        intensity=encodings["intensity"],
        zero=encodings.get("zero"),
        storm_ids=tuple(data.storms["storm_id"].iloc[selection.storms]),
        data_title=data.info.title,
        synthetic=data.info.synthetic,
    )


def _check_spec(spec: ModelSpec, level: Level) -> None:
    for name, allowed in (("model", get_args(ModelName)), ("weights", get_args(Weights))):
        if (value := getattr(spec, name)) not in (*allowed, None):
            raise InputError(f"'{value}' is not a choice of {name}. Use {' or '.join(allowed)}.")
    if spec.averages and level.kind == "points":
        raise InputError(
            "MZINB is a regression on counts by region, so it has no form at level points. "
            "Choose another level."
        )


def _default_note(data: StormSet, spec: ModelSpec) -> list[Finding]:
    if spec.intensity or data.info.intensity or not (unused := unused_covariates(data)):
        return []
    message = (
        f"The set names no terms, so the intensity is '{default_formulas(data)[0]}' and leaves "
        f"out {', '.join(unused)}. To use them, choose the terms on the Fit page or with "
        "--intensity."
    )
    return [Finding("unused_columns", message, "note")]


def _training(data: StormSet, storms: Sequence[str] | None) -> Ints:
    rows = np.arange(len(data.storms)) if storms is None else np.sort(storm_rows(data, storms))
    rows = rows[data.scorable[rows]]
    if not rows.size:
        raise InputError(
            "There is no storm to fit: none of those chosen is observed and has exposure. "
            "Choose a longer training period, or check the storms table's 'observed' column."
        )
    return rows


def _weighed(
    selection: Selection, spec: ModelSpec, findings: list[Finding]
) -> tuple[Selection, Ints]:
    """The storms and counts to fit. A region whose given weights are all 0 has no exposure."""
    grouping = selection.grouping
    assert grouping.counts is not None
    if spec.weights != "given" or not spec.uses_weights:
        return selection, grouping.counts[selection.regions]
    given = weights(selection.data, grouping.level, "given")
    exposed = run_sums(given[grouping.order], grouping.starts) > 0
    lost = selection.regions[~exposed[selection.regions] & (grouping.counts[selection.regions] > 0)]
    if lost.size:
        message = (
            f"{grouping.counts[lost].sum():,} claims are in regions whose weights are all 0 "
            f"({', '.join(dict.fromkeys(grouping.name[lost[:5]]))}). The model gives them no "
            "chance, so they are left out. Check the exposure table's 'weight' column."
        )
        findings.append(Finding("claims_without_weight", message))
    kept = run_sums(exposed.astype(int), grouping.storm_starts)[selection.storms] > 0
    if not kept.any():
        raise InputError("Column 'weight' of the exposure table is all 0. Use --weights policy.")
    if not kept.all():
        ids = selection.data.storms["storm_id"].iloc[selection.storms[~kept]]
        message = (
            f"{len(ids):,} storms have weights that are all 0 ({', '.join(ids.head(5))}), so they "
            "are left out. Check the exposure table's 'weight' column."
        )
        findings.append(Finding("storms_without_weight", message))
        selection = replace(selection, storms=selection.storms[kept])
    return selection, (grouping.counts * exposed)[selection.regions]


def _drop_constant(encoding: Encoding, error: ConstantColumns, findings: list[Finding]) -> Encoding:
    """A set's default formula gives up a constant term, where the analyst's own is refused."""
    terms = {column.term for column in encoding.columns if column.name in error.names}
    message = (
        f"The default {error.part} formula leaves out {', '.join(sorted(t.text for t in terms))}, "
        "which has the same value throughout the storms being fitted."
    )
    findings.append(Finding("constant_term", message, "note"))
    return encoding.without(terms)
