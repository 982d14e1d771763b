"""The forecast of one storm: how many claims, where, how bad it could be, how many adjusters."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.data.homes import Homes
from zicore.data.stormset import StormSource
from zicore.errors import InputError
from zicore.files import Upload
from zicore.findings import Finding, warnings_of
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import predict
from zicore.forecasting.caveats import caveats
from zicore.forecasting.laws import downscaled, predicted
from zicore.forecasting.options import THRESHOLD, ForecastOptions, Staffing
from zicore.forecasting.reports import RegionCounts, observed_counts, reported_counts
from zicore.forecasting.scenario import scaled_storm
from zicore.levels.level import Level, resolve_level
from zicore.model.mixtures import Law

Subject = Literal["all", "still_to_come", "downscaled"]

MAX_MEAN = 1e9
CURVE_POINTS = 120


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One count's law in a few figures. The table of regions has the same columns.

    `p_exceed` is the chance of more claims than the threshold, and `adjusters` can clear
    `planned_claims`, the count at the staffing percentile plus any claims already reported.
    """

    mean: float
    p_zero: float
    q05: int
    q50: int
    q95: int
    p_exceed: float
    planned_claims: int
    adjusters: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast(ForecastOptions):
    """The result of `forecast`, with its options. `subject` says which claims its figures describe.

    `regions` has region, name, n_exposure (homes), the columns of `Summary` and observed (NaN if
    unknown), with most expected claims first. `known` holds the counts that were reported or
    downscaled. `observed` is the storm's final total, if the set has it. `weather` has the least,
    mean and greatest value over homes of each weather column, and the homes `missing` it.
    """

    fit: Fit
    storm_id: str
    storm_name: str
    level: Level
    subject: Subject
    total: Summary
    regions: pd.DataFrame
    total_law: Law
    n_homes: float
    weather: Mapping[str, Mapping[str, float]]
    observed: int | None
    known: pd.DataFrame | None
    synthetic: bool
    findings: tuple[Finding, ...]

    @cached_property
    def exceedance(self) -> pd.DataFrame:
        """The `chance` that the total is more than `claims`, out to a chance of 1 in 500."""
        end = max(float(self.total_law.quantile(0.998)[0]), 5)
        claims = np.unique(np.rint(np.geomspace(1, end + 1, CURVE_POINTS) - 1).astype(np.int64))
        return pd.DataFrame({"claims": claims, "chance": [self.total_law.sf(n)[0] for n in claims]})

    def to_dict(self) -> dict[str, Any]:
        """The report that `zicore forecast --json` prints."""
        plain = ("storm_id", "storm_name", "subject", "synthetic", "threshold", "reported_share")
        return {
            **{name: getattr(self, name) for name in (*plain, "parameter_uncertainty", "seed")},
            "model": self.fit.label,
            "fit_level": self.fit.level.name,
            "level": self.level.name,
            "n_homes": self.n_homes,
            "weather": {column: dict(figures) for column, figures in self.weather.items()},
            "scale": dict(self.scale),
            "staffing": asdict(self.staffing),
            "known": None if self.known is None else self.known.to_dict("records"),
            "total": asdict(self.total) | {"observed": self.observed},
            "regions": self.regions.to_dict("records"),
            "exceedance": self.exceedance.to_dict("records"),
            "findings": [finding.to_dict() for finding in self.findings],
        }


def forecast(
    fit: Fit,
    data: StormSource,
    storm_id: str,
    level: str | Path | Level | None = None,
    *,
    threshold: int = THRESHOLD,
    scale: Mapping[str, float] | None = None,
    reported: str | Path | Upload | pd.DataFrame | None = None,
    reported_share: float | None = None,
    downscale: bool = False,
    parameter_uncertainty: bool = False,
    seed: int = 0,
    staffing: Staffing = Staffing(),  # noqa: B008 (frozen)
) -> Forecast:
    """Forecast a storm of `data` at `level` (by default the fit's). It needs no claims.

    `scale` multiplies columns, as in `{"rain": 1.5}`. With `reported`, a table of region and count
    that holds `reported_share` of the final claims, the result describes those still to come.
    With `downscale`, it describes where the observed county counts lie among the regions.
    """
    return forecast_with(fit, data, storm_id, level, ForecastOptions.among(locals()))


def forecast_with(
    fit: Fit,
    data: StormSource,
    storm_id: str,
    level: str | Path | Level | None,
    options: ForecastOptions,
) -> Forecast:
    """As `forecast`, with the options in one record."""
    threshold, scale, staffing = options.threshold, options.scale, options.staffing
    at = resolve_level(fit.level if level is None else level, data)
    storm = scaled_storm(fit, data, storm_id, scale)
    prediction = predict(fit, storm, at, storms=[storm_id])
    if not prediction.law.mu.sum() <= MAX_MEAN:
        raise InputError(
            f"The fit expects over {MAX_MEAN:,.0f} claims of storm '{storm_id}', which cannot be "
            "right. Check that its columns have the units that the fit was made with, or fit "
            "again with shrinkage (--shrink)."
        )
    known: RegionCounts | None
    if options.downscale:
        known = observed_counts(storm)
        laws = downscaled(fit, storm, prediction, known)
    else:
        known = None if options.reported is None else reported_counts(options.reported, storm, at)
        laws = predicted(
            fit,
            storm,
            prediction,
            reported=known,
            share=options.reported_share or 0.0,
            parameter_uncertainty=options.parameter_uncertainty,
            rng=np.random.default_rng(options.seed),
        )

    held = np.zeros(1) if laws.reported is None else laws.reported
    whole = _summarise(laws.total, threshold, staffing, held.sum(keepdims=True))
    regions = prediction.regions[["region", "name", "n_exposure"]].assign(
        **_summarise(laws.regions, threshold, staffing, held),
        observed=prediction.regions["observed"],
    )
    claims = storm.claims if storm.scorable[0] else None
    name = storm.storms["name"].iloc[0] if "name" in storm.storms else None
    findings = (
        *(data.findings if data.info.is_new else warnings_of(data.findings)),
        *caveats(fit, storm, prediction, scale),
        *(known.findings if known else ()),
        *laws.findings,
        *prediction.findings,
        *warnings_of(fit.findings),
    )
    return Forecast(
        **vars(options),
        fit=fit,
        storm_id=storm_id,
        storm_name=storm_id if pd.isna(name) else str(name),
        level=at,
        subject="downscaled" if options.downscale else "still_to_come" if known else "all",
        total=Summary(**{name: values[0].item() for name, values in whole.items()}),
        regions=regions.sort_values("mean", ascending=False, kind="stable", ignore_index=True),
        total_law=laws.total,
        n_homes=Homes.of(storm).by_storm[0].item(),
        weather=storm.weather,
        observed=None if claims is None else int(claims["count"].sum()),
        known=known.table if known else None,
        synthetic=fit.synthetic or data.info.synthetic,
        findings=tuple(dict.fromkeys(findings)),
    )


def _summarise(
    law: Law, threshold: int, staffing: Staffing, reported: Floats
) -> dict[str, np.ndarray]:
    levels = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
    planned = law.quantile(staffing.percentile / 100).astype(np.int64) + np.rint(reported).astype(
        np.int64
    )
    return {
        "mean": law.mean,
        "p_zero": 1 - law.sf(0),
        **{name: law.quantile(q).astype(np.int64) for name, q in levels.items()},
        "p_exceed": law.sf(threshold),
        "planned_claims": planned,
        "adjusters": staffing.adjusters(planned),
    }
