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
from zicore.fitting.checking import claims_without_weight, rows_not_homes
from zicore.fitting.defaults import default_formulas, default_weights, unused_covariates
from zicore.fitting.design import Selection, storm_rows
from zicore.fitting.effects import turning_curves
from zicore.fitting.expectations import Expectations
from zicore.fitting.fit import Fit
from zicore.fitting.granular import claim_sums
from zicore.fitting.places import find_places
from zicore.labels import in_quotes
from zicore.levels.grouping import group
from zicore.levels.level import Level
from zicore.levels.quadrature import area_findings
from zicore.model.em import MAX_ITERATIONS, OnStep
from zicore.model.estimation import estimate
from zicore.model.formula import parse
from zicore.model.scaling import RedundantColumns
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
    rows = _training(data, storms)
    findings = [*data.findings, *grouping.findings, *_default_note(data, spec, rows)]
    used = replace(spec, weights=spec.weights or default_weights(data))
    counts_rows = used.weights == "policy" and "weight" in data.exposure
    selection, counts = _exposed(Selection(data, grouping, rows, counts_rows), findings)
    if counts_rows:
        findings.append(rows_not_homes())
    if used.weights == "area" and used.uses_weights:
        findings += area_findings(data, grouping.level)

    intensity, zero = default_formulas(data, rows)
    intensity, zero = spec.intensity or intensity, spec.zero or zero
    encodings = {"intensity": selection.encode(intensity, curves=spec.curves)}
    if zero.strip().lower() != "none":
        encodings["zero"] = selection.encode(zero, by_storm=True)
    history, places = find_places(selection, findings) if spec.history else (None, None)
    notes: list[Finding] = []
    while True:
        design = selection.design(used, encodings["intensity"], encodings.get("zero"), counts)
        design = replace(design, places=places)
        expects = Expectations.of(selection, used, encodings["intensity"], encodings.get("zero"))
        if grouping.level.kind == "points":
            sums, notes = claim_sums(selection, encodings["intensity"])
            design = replace(design, claim_sums=sums)
        try:
            result = estimate(
                design,
                clustered=spec.clustered,
                hotspots=spec.hotspots,
                shrink=spec.shrink,
                plain_em=spec.plain_em,
                robust=spec.robust,
                max_iterations=max_iterations,
                on_step=on_step,
            )
            break
        except RedundantColumns as error:
            encodings[error.part] = _without(encodings[error.part], error, spec, findings)

    for given, encoding in zip((intensity, zero), encodings.values(), strict=False):
        findings += _straightened(given, encoding)
    zero = encodings["zero"].formula.text if "zero" in encodings else "none"
    fitted = Fit(
        **vars(result),
        spec=replace(used, intensity=encodings["intensity"].formula.text, zero=zero),
        level=grouping.level,
        intensity=encodings["intensity"],
        zero=encodings.get("zero"),
        storm_ids=tuple(data.storms["storm_id"].iloc[selection.storms]),
        data_title=data.info.title,
        synthetic=data.info.synthetic,
        expects=expects,
        history=history,
    )
    return replace(fitted, findings=(*result.findings, *turning_curves(fitted), *findings, *notes))


def _check_spec(spec: ModelSpec, level: Level) -> None:
    for name, allowed in (("model", get_args(ModelName)), ("weights", get_args(Weights))):
        if (value := getattr(spec, name)) not in (*allowed, None):
            raise InputError(f"'{value}' is not a choice of {name}. Use {' or '.join(allowed)}.")
    if spec.clustered and spec.hotspots:
        raise InputError(
            "Clustering and hotspots are two models of the same bunching, so a fit takes one. "
            "Leave out clustering (--no-clustered) or hotspots (--no-hotspots)."
        )
    by_region = {
        "MZINB is a regression on counts by region": spec.averages,
        "Clustering describes counts by region": spec.clustered,
        "A hotspot is several claims in one region": spec.hotspots,
        "History gives each region a factor": spec.history,
    }
    if level.kind == "points" and (reasons := [why for why, used in by_region.items() if used]):
        raise InputError(
            f"{reasons[0]}, so it has no form at level points. Choose another level, or another "
            "model (--preset policy)."
        )


def _default_note(data: StormSet, spec: ModelSpec, storms: Ints) -> list[Finding]:
    if spec.intensity or data.info.intensity or not (unused := unused_covariates(data)):
        return []
    message = (
        f"The set names no terms, so the intensity is '{default_formulas(data, storms)[0]}' and "
        f"leaves out {', '.join(unused)}. To use them, choose the terms (--intensity)."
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


def _exposed(selection: Selection, findings: list[Finding]) -> tuple[Selection, Ints]:
    """The storms and counts to fit. A region whose weights are all 0 has no homes."""
    grouping = selection.grouping
    assert grouping.counts is not None
    exposed = selection.homes.in_runs(grouping.order, grouping.starts) > 0
    if (lost := (grouping.counts * ~exposed)[selection.regions]).any():
        findings.append(claims_without_weight(grouping, selection.regions, lost))
    kept = run_sums(exposed.astype(int), grouping.storm_starts)[selection.storms] > 0
    if not kept.any():
        raise InputError(
            "Column 'weight' of the exposure table is all 0. Give each row "
            "its number of homes, or count rows (--weights policy)."
        )
    if not kept.all():
        ids = selection.data.storms["storm_id"].iloc[selection.storms[~kept]]
        message = (
            f"{len(ids):,} storms have weights that are all 0 ({', '.join(ids.head(5))}), so they "
            "are left out. Check the exposure table's 'weight' column."
        )
        findings.append(Finding("storms_without_weight", message))
        selection = replace(selection, storms=selection.storms[kept])
    return selection, (grouping.counts * exposed)[selection.regions]


def _without(
    encoding: Encoding, error: RedundantColumns, spec: ModelSpec, findings: list[Finding]
) -> Encoding:
    """A curve gives up a bend that adds nothing, and a set's default formula a constant term.

    Anything else is the analyst's own, and is refused.
    """
    terms = {column.term for column in encoding.columns if column.name in error.names}
    causes = {column.term for column in encoding.columns if column.name in error.others}
    if bends := {term for term in terms | causes if term.straighter}:
        return encoding.without(bends)
    if error.others or getattr(spec, error.part):
        raise error
    message = (
        f"The default {error.part} formula leaves out {', '.join(sorted(t.text for t in terms))}, "
        "which has the same value throughout the storms being fitted."
    )
    findings.append(Finding("constant_term", message, "note"))
    return encoding.without(terms)


def _straightened(given: str, encoding: Encoding) -> list[Finding]:
    asked = (term for term in parse(given).terms if term.straighter)
    if not (lost := [term.text for term in asked if term not in encoding.formula.terms]):
        return []
    message = (
        f"There are too few different values to bend {in_quotes(lost)} in the storms being fitted, "
        "so the effect is a straight line."
    )
    return [Finding("curve_straight", message, "note")]
