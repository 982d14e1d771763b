"""Fitting a model to a storm set, and the cache of fits that pages and validation share."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from zicore.arrays import Ints
from zicore.caching import Cache
from zicore.data.columns import columns_sentence
from zicore.data.stormset import StormSource
from zicore.errors import InputError
from zicore.executor import LOCAL, Executor
from zicore.findings import Finding, Findings, joined_findings
from zicore.fitting.amount_fitting import fit_amounts, prices_of
from zicore.fitting.checking import rows_not_homes
from zicore.fitting.defaults import default_formulas, default_weights, unused_covariates
from zicore.fitting.fit import Fit
from zicore.fitting.floors import with_floors
from zicore.fitting.granular import claim_sums
from zicore.fitting.place_history import StormRegions, find_places
from zicore.fitting.rate_curves import falling_rates
from zicore.fitting.selection import storm_rows
from zicore.fitting.survey import FitPlan
from zicore.fitting.training import Training, read_training
from zicore.labels import counted, in_quotes
from zicore.levels.level import Level, resolve_level
from zicore.model.design import Design
from zicore.model.em import MAX_ITERATIONS, OnStep
from zicore.model.estimation import estimate
from zicore.model.formula import Formula, parse
from zicore.model.scaling import RedundantColumns
from zicore.model.spec import ModelName, ModelSpec, Weights
from zicore.model.terms import Encoding


def fit(
    data: StormSource,
    level: str | Path | Level,
    spec: ModelSpec = ModelSpec(),  # noqa: B008 (frozen)
    *,
    storms: Sequence[str] | None = None,
    max_iterations: int = MAX_ITERATIONS,
    on_step: OnStep | None = None,
    start: Fit | None = None,
    executor: Executor = LOCAL,
) -> Fit:
    """Fit `spec` to the claims grouped at `level`, by maximum likelihood.

    `storms` are the ids to train on; by default, every observed storm. `on_step(iteration,
    objective)` is called at the start and after each iteration, and may raise `Cancelled`. The
    search begins at the estimates of `start`, if that has the same terms.
    """
    level = resolve_level(level, data)
    _check_spec(spec, level)
    if data.claims is None:
        raise InputError(
            "The set has no claims table: it can be forecast, but not fitted or scored."
        )
    rows, of_amounts = _training(data, storms), Findings()
    prices = prices_of(data, rows, spec, of_amounts)
    used = replace(spec, weights=spec.weights or default_weights(data))
    counts_rows = used.weights == "policy" and "weight" in data.sample
    plan = FitPlan(level, used, counts_rows, _formulas(data, rows, spec))
    with read_training(data, rows, plan, executor) as training:
        findings = Findings([*data.findings, *training.findings, *_default_note(data, spec, plan)])
        if counts_rows:
            findings.add(rows_not_homes())
        encodings = {part: training.encode(part) for part in plan.formulas}
        history = places = None
        if spec.history:
            keys, ids = training.joined("keys"), training.joined("region_ids")
            regions = StormRegions(level, keys, ids, training.selections)
            history, places = find_places(regions, data, findings)
        while True:
            terms = encodings["intensity"], encodings.get("zero")
            design, notes = _with_claims(
                replace(training.design(*terms), places=places), training, terms[0]
            )
            expects = training.expectations(*terms)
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
                    start=None if start is None else start.parameters,
                )
                break
            except RedundantColumns as error:
                encodings[error.part] = _without(encodings[error.part], error, spec, findings)

    for part, encoding in encodings.items():
        findings.add(*_straightened(plan.formulas[part], encoding))
    intensity, zero = terms
    fitted = Fit(
        **vars(result),
        spec=replace(
            used, intensity=intensity.formula.text, zero=zero.formula.text if zero else "none"
        ),
        level=level,
        intensity=intensity,
        zero=zero,
        storm_ids=training.storm_ids,
        data_title=data.info.title,
        synthetic=data.info.synthetic,
        expects=expects,
        history=history,
    )
    fitted = with_floors(fitted, [each.weather for each in training.surveys.values()])
    if fitted.has_few_storms:
        findings.warn(
            "few_storms",
            f"The fit saw only {counted(fitted.n_storms, 'storm')}, so it knows little of how "
            "storms differ. Its ranges are likely too narrow, and one more storm may change it "
            "much.",
        )
    if columns := [data.info.column(name) for name in fitted.needs]:
        remedy = "If that is wrong, state the units or the role (--units, --role)."
        findings.note("columns_read", f"{columns_sentence(columns)} {remedy}")
    amounts = fit_amounts(fitted, data, prices, of_amounts) if prices else None
    findings.add(*notes, *of_amounts)
    return replace(
        fitted, amounts=amounts, findings=(*result.findings, *falling_rates(fitted), *findings)
    )


def _formulas(data: StormSource, storms: Ints, spec: ModelSpec) -> dict[str, Formula]:
    """By part, with the set's default for one that the spec leaves open."""
    intensity, zero = ("", "") if spec.intensity and spec.zero else default_formulas(data, storms)
    texts = {"intensity": spec.intensity or intensity, "zero": spec.zero or zero}
    return {p: parse(t) for p, t in texts.items() if (p, t.strip().lower()) != ("zero", "none")}


def _with_claims(
    design: Design, training: Training, intensity: Encoding
) -> tuple[Design, list[Finding]]:
    """At level points, the design needs the covariates of the claims themselves."""
    if training.plan.level.kind != "points":
        return design, []
    sums, notes = zip(*(claim_sums(each, intensity) for each in training.selections()), strict=True)
    return replace(design, claim_sums=np.vstack(sums)), joined_findings(list(map(tuple, notes)))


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


def _default_note(data: StormSource, spec: ModelSpec, plan: FitPlan) -> list[Finding]:
    if spec.intensity or data.info.intensity or not (unused := unused_covariates(data)):
        return []
    message = (
        f"The set names no terms, so the intensity is '{plan.formulas['intensity'].text}' "
        f"and leaves out {', '.join(unused)}. To use them, choose the terms (--intensity)."
    )
    return [Finding("unused_columns", message, "note")]


def _training(data: StormSource, storms: Sequence[str] | None) -> Ints:
    rows = np.arange(len(data.storms)) if storms is None else np.sort(storm_rows(data, storms))
    rows = rows[data.scorable[rows]]
    if not rows.size:
        raise InputError(
            "There is no storm to fit: none of those chosen is observed and has exposure. "
            "Choose a longer training period, or check the storms table's 'observed' column."
        )
    return rows


def _without(
    encoding: Encoding, error: RedundantColumns, spec: ModelSpec, findings: Findings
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
    findings.note("constant_term", message)
    return encoding.without(terms)


def _straightened(given: Formula, encoding: Encoding) -> list[Finding]:
    asked = (term for term in given.terms if term.straighter)
    if not (lost := [term.text for term in asked if term not in encoding.formula.terms]):
        return []
    message = (
        f"There are too few different values to bend {in_quotes(lost)} in the storms being fitted, "
        "so the effect is a straight line."
    )
    return [Finding("curve_straight", message, "note")]


_FITS: Cache[Fit] = Cache(512)  # a fit holds no data, so each is a few kilobytes


def cached_fit(
    data: StormSource,
    level: str | Level,
    spec: ModelSpec,
    storms: Sequence[str] | None = None,
    on_step: OnStep | None = None,
) -> Fit:
    """`fit`, made once."""
    return _FITS.get(
        _cache_key(data, level, spec, storms),
        lambda: fit(data, level, spec, storms=storms, on_step=on_step),
    )


def ready_fit(
    data: StormSource, level: str | Level, spec: ModelSpec, storms: Sequence[str] | None = None
) -> Fit | None:
    """The fit if it has been made already."""
    return _FITS.peek(_cache_key(data, level, spec, storms))


def _cache_key(
    data: StormSource, level: str | Level, spec: ModelSpec, storms: Sequence[str] | None
) -> Hashable:
    chosen = None if storms is None else frozenset(storms)
    return data.fingerprint, resolve_level(level, data), spec, chosen
