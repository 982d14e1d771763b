"""How the claim rate changes along each continuous column of the intensity."""

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.findings import Finding, Remedy
from zicore.fitting.expectations import ExpectedColumn
from zicore.fitting.fit import Fit
from zicore.labels import figure
from zicore.model.curves import bend
from zicore.model.elementary import Z95
from zicore.model.terms import Column, Encoding

POINTS = 101
NOTABLE_FALL = 0.9  # of the peak rate


def rate_curves(fit: Fit) -> pd.DataFrame:
    """The claim `rate` at each `value` of each continuous `column`, with a pointwise 95% band.

    Rates are relative to that at the column's `reference`, a typical value, with other columns
    held still and products of columns left out. Values span what the fit saw. The band is NaN
    where a term has no standard error. A fit saved in format 1 has no curves.
    """
    tables = [
        _curve(fit, expected, own)
        for expected in (fit.expects.columns if fit.expects else ())
        if expected.kind == "number" and not expected.by_storm and (own := _columns(fit, expected))
    ]
    names = ["column", "value", "rate", "lower", "upper", "reference", "curved"]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=names)


def turning_curves(fit: Fit) -> list[Finding]:
    """The curves that rise and then fall. That is a warning if the column is weather."""
    findings = []
    for name, curve in rate_curves(fit).query("curved == True").groupby("column", sort=False):
        rates = curve["rate"].to_numpy()
        top = int(rates.argmax())
        if max(rates[0], rates[-1]) >= NOTABLE_FALL * rates[top]:
            continue
        expected = fit.column(str(name))
        is_weather = expected.is_weather
        at = f"{figure(curve['value'].iloc[top], 3)} {expected.units or ''}".strip()
        message = (
            f"The curve of '{name}' turns down: past about {at}, the model expects fewer claims, "
            f"and {1 - rates[-1] / rates[top]:.0%} fewer at the most that it saw."
        ) + is_weather * (
            " Few storms may decide that, so a forecast in heavier weather may be too low. Compare "
            "the fit with straight terms (--no-curves)."
        )
        findings.append(
            Finding(
                "curve_turns_down",
                message,
                "warning" if is_weather else "note",
                remedies=(Remedy.NO_CURVES,) if is_weather else (),
            )
        )
    return findings


def _columns(fit: Fit, expected: ExpectedColumn) -> list[Column]:
    return [
        column
        for column in fit.intensity.columns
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
