"""How the claim rate changes along each continuous column of the intensity."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.data.columns import base_column
from zicore.findings import Findings, Remedy
from zicore.fitting.expectations import ExpectedColumn
from zicore.fitting.fit import Fit
from zicore.labels import value_figure
from zicore.model.curves import bend
from zicore.model.elementary import Z95
from zicore.model.terms import Column, Encoding
from zicore.tables.headers import column_name

POINTS = 101
NOTABLE_FALL = 0.95  # of the rate in lighter weather


def rate_curves(fit: Fit) -> pd.DataFrame:
    """The claim `rate` at each `value` of each continuous `column`, with a pointwise 95% band.

    Rates are relative to that at the column's `reference`, a typical value, with other columns
    held still and products of columns left out. Values span what the fit saw. The band is NaN
    where a term has no standard error. A fit saved in format 1 has no curves.
    """
    tables = [
        _curve(fit, expected, own)
        for expected in fit.columns_seen
        if expected.kind == "number"
        and not expected.by_storm
        and (own := _columns(fit.intensity, expected))
    ]
    names = ["column", "value", "rate", "lower", "upper", "reference", "curved"]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=names)


def falling_rates(
    fit: Fit,
    spans: Mapping[str, tuple[float, float]] | None = None,
    of_storm: Mapping[str, float] | None = None,
) -> Findings:
    """Warn wherever more weather means notably fewer claims, and note other curves that turn down.

    Each column is followed over what the fit saw and its `spans`, and a peril from nothing at all.
    A distance is followed inwards.
    """
    findings, spans = Findings(), spans or {}
    for column in fit.columns_seen:
        if column.kind == "category" or column.low is None or column.high is None:
            continue
        low, high = spans.get(name := column_name(column.name)) or spans.get(
            base_column(name), (np.inf, -np.inf)
        )
        if column.is_peril and np.isfinite(log_claims(fit, column, np.zeros(1))[0]):
            low = 0
        low = min(low, column.low) if column.table == "exposure" else column.low
        values = low + (max(high, column.high) - low) * np.linspace(0, 1, 4 * POINTS) ** 2
        values = values[::-1] if column.is_distance else values
        logs = log_claims(fit, column, values, of_storm)
        values, logs = values[np.isfinite(logs)], logs[np.isfinite(logs)]
        falls = np.maximum.accumulate(logs) - logs
        if not falls.size or falls.max() <= -np.log(NOTABLE_FALL):
            continue
        bottom = int(falls.argmax())
        top = int(logs[:bottom].argmax())
        is_curved = not column.by_storm and any(
            c.term.straighter for c in _columns(fit.intensity, column)
        )
        turns = is_curved and logs[top] - logs[0] > -np.log(NOTABLE_FALL)
        units = f" {column.units}" if column.units else ""
        fall = (
            f"the model expects {min(-np.expm1(-falls[bottom]), 0.99):.0%} fewer claims at "
            f"{value_figure(values[bottom], 3)}{units} than at "
            f"{value_figure(values[top], 3)}{units}"
        )
        remedies = (Remedy.NO_CURVES,) if is_curved else ()
        remedy = (
            "Compare the fit with straight terms (--no-curves)."
            if is_curved
            else "Compare the fit without it."
        )
        if turns and not column.is_severity:
            findings.note("curve_turns_down", f"The curve of '{column.name}' turns down: {fall}.")
        elif turns:
            message = (
                f"The curve of '{column.name}' turns down: {fall}. Few storms may decide that, so "
                f"a forecast in heavier weather may be too low. {remedy}"
            )
            findings.warn("curve_turns_down", message, *remedies)
        elif column.is_severity or column.is_distance:
            part = " by its chance of a storm with no claims" if column.by_storm else ""
            message = (
                f"'{column.name}' works backwards: with the other columns held still, "
                f"{fall}{part}. It may overlap with another column, or few storms may decide it. A "
                "what-if on it, or a storm with an unusual mix of weather, may go the wrong way. "
                f"{remedy}"
            )
            findings.warn("weather_backwards", message, *remedies)
    return findings


def log_claims(
    fit: Fit, column: ExpectedColumn, values: Floats, of_storm: Mapping[str, float] | None = None
) -> Floats:
    """The log of the expected claims along a column, up to a constant.

    The zero part's other columns are as in `of_storm`, or else as is typical.
    """

    def terms(part: str, encoding: Encoding, read: ExpectedColumn, at: Floats) -> Floats:
        each = (
            fit.parameters[part, term.name] * evaluate_column(encoding, term, at)
            for term in _columns(encoding, read)
        )
        return sum(each, np.zeros(len(at)))

    with np.errstate(all="ignore"):
        if not column.by_storm:
            return terms("intensity", fit.intensity, column, values)
        assert fit.zero is not None
        logit = fit.parameters["zero", "Intercept"] + terms("zero", fit.zero, column, values)
        for other in fit.columns_seen:
            if other.by_storm and other is not column and other.typical is not None:
                logit += terms(
                    "zero",
                    fit.zero,
                    other,
                    np.array([(of_storm or {}).get(other.name, other.typical)]),
                )
        return np.where(np.isfinite(logit), -np.logaddexp(0, logit), np.nan)


def _columns(encoding: Encoding, expected: ExpectedColumn) -> list[Column]:
    return [
        column
        for column in encoding.columns
        if column.sources == {expected.name} and all(level is None for _, level in column.parts)
    ]


def _curve(fit: Fit, expected: ExpectedColumn, columns: list[Column]) -> pd.DataFrame:
    assert expected.low is not None and expected.high is not None and expected.typical is not None
    # Closer together at the low end, where a log changes fastest.
    along = expected.low + (expected.high - expected.low) * np.linspace(0, 1, POINTS) ** 2
    values = np.append(np.unique(np.append(along, expected.typical)), expected.typical)
    terms = np.array([evaluate_column(fit.intensity, column, values) for column in columns])
    change = terms[:, :-1] - terms[:, -1:]
    parameters = fit.parameters
    at = [parameters.names.index(("intensity", column.name)) for column in columns]
    variance = np.einsum("kv,kl,lv->v", change, parameters.covariance[np.ix_(at, at)], change)
    reach = Z95 * np.sqrt(np.abs(variance))
    logs = parameters.values[at] @ change + np.outer([0, -1, 1], reach)
    rate, lower, upper = np.exp(np.clip(logs, -200, 200))
    known = 1.0 if parameters.identified[at].all() else np.nan
    return pd.DataFrame(
        {
            "column": expected.name,
            "value": values[:-1],
            "rate": rate,
            "lower": lower * known,
            "upper": upper * known,
            "reference": expected.typical,
            "curved": any(column.term.straighter for column in columns),
        }
    ).dropna(subset="rate")


def evaluate_column(encoding: Encoding, column: Column, values: Floats) -> Floats:
    """A design column that reads one numeric column of the data, at these values of it."""
    product = np.ones(len(values))
    for factor, _ in column.parts:
        own = factor.apply(values)
        product *= bend(own, encoding.knots[factor.text]) if factor.curved else own
    return product
