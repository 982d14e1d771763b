"""The forecast of one storm: how many claims, where, how bad it could be, how many adjusters."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet, StormSource
from zicore.errors import InputError
from zicore.files import Upload
from zicore.findings import Finding, Findings, warnings_of
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import predict
from zicore.forecasting import caveats
from zicore.forecasting.laws import Prior, StormLaws, downscaled, mixture, no_claims, predicted
from zicore.forecasting.loss import (
    LayerLoss,
    Loss,
    no_loss,
    observed_loss,
    region_losses,
)
from zicore.forecasting.loss_caveats import of_the_loss
from zicore.forecasting.loss_simulation import SimulatedLoss, simulate_loss
from zicore.forecasting.options import THRESHOLD, ForecastOptions, Staffing
from zicore.forecasting.reach import reached
from zicore.forecasting.reports import (
    RegionCounts,
    observed_counts,
    reported_counts,
    total_as_counts,
)
from zicore.forecasting.scenario import scaled_storm
from zicore.levels.grouping import group
from zicore.levels.level import Level, resolve_level
from zicore.model.mixtures import Law
from zicore.spans import Span

Subject = Literal["all", "still_to_come", "downscaled"]

MAX_MEAN = 1e9
CURVE_POINTS = 120
_NO_REGIONS = {"region": object, "name": object, "n_exposure": np.int64, "observed": float}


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
    `storm` is the storm as it was forecast: scaled, and without the homes that it `missed`, which
    `n_homes` counts too. A fit with amounts gives the `loss` of all the claims, and the regions
    then have loss_mean, loss_q05, loss_q50 and loss_q95.
    """

    threshold: int
    fit: Fit
    storm: StormSet
    storm_id: str
    storm_name: str
    level: Level
    subject: Subject
    total: Summary
    regions: pd.DataFrame
    total_law: Law
    n_homes: float
    missed: pd.DataFrame
    is_training_storm: bool  # so that its observed claims are no test of the fit
    unplaced_reports: int  # where the storm has no homes. No figure counts them.
    weather: Mapping[str, Mapping[str, float]]
    observed: int | None
    known: pd.DataFrame | None
    synthetic: bool
    findings: tuple[Finding, ...]
    loss: Loss | None = None

    @property
    def homes_in_storm(self) -> float:
        """The homes that the storm reached."""
        return Homes.of(self.storm).by_storm[0].item()

    @property
    def span(self) -> Span:
        """The total as low, central and high."""
        return Span.of_claims(self.total.q05, self.total.mean, self.total.q95, self.homes_in_storm)

    @property
    def so_far(self) -> int:
        """The claims reported, where the storm has homes."""
        return 0 if self.known is None or self.downscale else int(self.known["count"].sum())

    @property
    def final_span(self) -> Span:
        """`span`, with the claims reported."""
        total, so_far = self.total, self.so_far
        low, mean, high = (so_far + count for count in (total.q05, total.mean, total.q95))
        return Span.of_claims(low, mean, high, self.homes_in_storm, so_far)

    @property
    def layer_loss(self) -> LayerLoss | None:
        """What the storm does to the `layer` that was asked for."""
        return self.loss.layer(*self.layer) if self.loss and self.layer else None

    @cached_property
    def quartiles(self) -> tuple[int, int]:
        """The total's 25th and 75th percentiles."""
        low, high = (int(self.total_law.quantile(q)[0]) for q in (0.25, 0.75))
        return low, high

    @cached_property
    def exceedance(self) -> pd.DataFrame:
        """The `chance` that the total is more than `claims`, out to a chance of 1 in 500."""
        end = max(float(self.total_law.quantile(0.998)[0]), 5)
        counts = np.geomspace(1, end + 1, CURVE_POINTS) - 1
        if (start := float(self.total_law.quantile(0.002)[0])) > end / 30:  # a steep fall
            counts = np.append(counts[counts < start], np.linspace(start, end, CURVE_POINTS))
        claims = np.unique(np.rint(counts).astype(np.int64))
        return pd.DataFrame({"claims": claims, "chance": [self.total_law.sf(n)[0] for n in claims]})

    def to_dict(self) -> dict[str, Any]:
        """The report that `zicore forecast --json` prints."""
        plain = ("storm_id", "storm_name", "subject", "synthetic", "threshold", "is_training_storm")
        return {
            **{name: getattr(self, name) for name in (*plain, "parameter_uncertainty", "seed")},
            "model": self.fit.label,
            "fit_level": self.fit.level.name,
            "level": self.level.name,
            "reported_share": self.shares and sum(self.shares) / 2,
            "reported_share_range": self.shares,
            "n_homes": self.n_homes,
            "homes_in_storm": self.homes_in_storm,
            "weather": {column: dict(figures) for column, figures in self.weather.items()},
            "scale": dict(self.scale),
            "staffing": asdict(self.staffing),
            "known": None if self.known is None else self.known.to_dict("records"),
            "total": asdict(self.total) | {"observed": self.observed},
            "regions": self.regions.to_dict("records"),
            "exceedance": self.exceedance.to_dict("records"),
            "loss": self.loss and self.loss.to_dict(),
            "loss_exceedance": self.loss and self.loss.exceedance.to_dict("records"),
            "layer": self.layer_loss and asdict(self.layer_loss),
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
    reported_total: int | None = None,
    reported_share: float | tuple[float, float] | None = None,
    downscale: bool = False,
    parameter_uncertainty: bool = False,
    seed: int = 0,
    staffing: Staffing = Staffing(),  # noqa: B008 (frozen)
    layer: tuple[float, float] | None = None,
    adjusters: bool = False,
) -> Forecast:
    """Forecast a storm of `data` at `level` (by default the fit's). It needs no claims.

    `scale` multiplies columns, as in `{"rain": 1.5}`. With `reported`, a table of region and count,
    or a `reported_total`, the result describes the claims still to come. Those reported are
    `reported_share` of all: a range such as `(0.3, 0.5)`, or one figure that is taken as exact.
    With `downscale`, it describes where the observed county counts lie among the regions.
    `layer` is a retention, and the limit of the cover above it. `adjusters` adds those to a
    briefing.
    """
    return forecast_with(fit, data, storm_id, level, ForecastOptions.among(locals()))


def forecast_with(
    fit: Fit,
    data: StormSource,
    storm_id: str,
    level: str | Path | Level | None,
    options: ForecastOptions,
    *,
    reported_at: Level | None = None,
) -> Forecast:
    """As `forecast`, with the options in one record.

    A table of reports names the regions of `reported_at`, which is by default the level shown.
    """
    if options.layer and fit.amounts is None:
        raise InputError(
            "A layer needs losses, but this fit has no model of amounts. Fit to claims that have "
            "an 'amount' column, or leave out the layer (--layer)."
        )
    findings, whole = Findings(), scaled_storm(fit, data, storm_id, options.scale)
    storm, missed = reached(fit, whole, findings)
    is_hit = bool(len(storm.exposure))
    # A new storm's grid is laid over the homes that it reached, so that others cannot move it.
    at = resolve_level(level or fit.level, storm if is_hit and storm.info.is_new else data)
    findings.add(*(data.findings if data.info.is_new else warnings_of(data.findings)))
    is_seen = caveats.of_training(fit, data, whole, findings)
    if is_hit:
        known = _known_claims(storm, reported_at or at, options)
        laws, regions, simulated = _laws(fit, storm, at, known, options, findings)
    elif options.has_reports:
        raise InputError(
            "The storm missed every home, so the model cannot say what will follow the reported "
            "claims. Check the footprint's days and units."
        )
    else:
        laws, known, simulated = no_claims(), None, no_loss()
        regions = pd.DataFrame(columns=list(_NO_REGIONS)).astype(_NO_REGIONS)
    so_far = np.zeros(len(regions)) if laws.reported is None else laws.reported
    threshold = sized_threshold(laws.total) if options.threshold is None else options.threshold
    total = _summarise(laws.total, threshold, options.staffing, so_far.sum(keepdims=True))
    regions = regions[["region", "name", "n_exposure"]].assign(
        **_summarise(laws.regions, threshold, options.staffing, so_far),
        observed=regions["observed"],
    )
    loss = None
    if fit.amounts and simulated:
        prices, counts = fit.amounts.prices, regions[["q05", "q50", "q95"]].to_numpy().T + so_far
        loss = Loss.of(simulated, prices, observed_loss(whole, prices, findings))
        regions = regions.assign(**region_losses(simulated, laws.regions.mean + so_far, counts))
    claims = whole.claims if whole.scorable[0] else None
    name = whole.storms["name"].iloc[0] if "name" in whole.storms else None
    return Forecast(
        **_fields_of(options) | {"threshold": threshold},
        fit=fit,
        storm=storm,
        storm_id=storm_id,
        storm_name=storm_id if pd.isna(name) else str(name),
        level=at,
        subject="downscaled" if options.downscale else "still_to_come" if known else "all",
        total=Summary(**{name: values[0].item() for name, values in total.items()}),
        regions=regions.sort_values("mean", ascending=False, kind="stable", ignore_index=True),
        total_law=laws.total,
        n_homes=Homes.of(whole).by_storm[0].item(),
        missed=missed,
        is_training_storm=is_seen,
        unplaced_reports=known.unplaced if known else 0,
        weather=whole.weather,
        observed=None if claims is None else int(claims["count"].sum()),
        known=known.table if known else None,
        synthetic=fit.synthetic or data.info.synthetic,
        findings=tuple(findings),
        loss=loss,
    )


def _laws(
    fit: Fit,
    storm: StormSet,
    level: Level,
    known: RegionCounts | None,
    options: ForecastOptions,
    findings: Findings,
) -> tuple[StormLaws, pd.DataFrame, SimulatedLoss | None]:
    """The laws of a set's only storm, its regions, and its losses."""
    prediction, shown = predict(fit, storm, level), group(storm, level)
    if not prediction.law.mu.sum() <= MAX_MEAN:
        raise InputError(
            f"The fit expects over {MAX_MEAN:,.0f} claims of storm '{prediction.storm_ids[0]}', "
            "which cannot be right. Check that its columns have the units that the fit was made "
            "with, or fit again with shrinkage (--shrink)."
        )
    rng = np.random.default_rng(options.seed)
    cuts = [shown, *([known.grouping] if known else [])]
    cuts += [group(storm, fit.level)] if prediction.costs else []
    drawn = rng if options.parameter_uncertainty else None
    prior = cache(partial(Prior.of, fit, storm, prediction.law, cuts, drawn))
    if known and options.downscale:
        laws = downscaled(prior(), shown, known, prediction.storm_ids[0])
    elif known or drawn:
        laws = predicted(prior(), shown, known, options.shares or (0.0, 0.0), rng)
    else:
        laws = mixture([prediction.law.joint()], rng)
    homes, names = (prediction.regions[name].to_numpy() for name in ("n_exposure", "name"))
    # Known counts that pass their homes show that the limit is wrong for this storm.
    is_held = fit.holds_to_homes and not (known and known.pass_the_homes(storm))
    simulated = None
    if fit.amounts and prediction.costs:
        asked = prediction.costs, prior(), shown, known, options
        simulated = simulate_loss(fit, storm, *asked, is_held=is_held)
        of_the_loss(fit.amounts, storm, simulated, findings)
    is_held &= not (options.downscale and np.any(laws.regions.mean > homes))
    caveats.of_the_question(fit, storm, options, int(known.counts.sum()) if known else 0, findings)
    caveats.of_the_homes(fit, laws, homes, names, is_held, findings)
    findings.add(*(known.findings if known else ()), *laws.findings, *prediction.findings)
    caveats.of_the_model(fit, storm, options, findings)
    return laws.within(homes) if is_held else laws, prediction.regions, simulated


def _known_claims(storm: StormSet, level: Level, options: ForecastOptions) -> RegionCounts | None:
    if options.downscale:
        return observed_counts(storm)
    if options.reported is not None:
        return reported_counts(options.reported, storm, level)
    return (
        None if options.reported_total is None else total_as_counts(options.reported_total, storm)
    )


def sized_threshold(total: Law) -> int:
    """The roundest count between the total's 60th and 90th percentiles."""
    low, middle, high = (int(total.quantile(q)[0]) for q in (0.6, 0.75, 0.9))
    rounded = (round(middle, -places) for places in reversed(range(len(str(middle)))))
    return next(count for count in rounded if low <= count <= high)


def _summarise(
    law: Law, threshold: int, staffing: Staffing, reported: Floats
) -> dict[str, np.ndarray]:
    levels = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
    planned = (law.quantile(staffing.percentile / 100) + np.rint(reported)).astype(np.int64)
    return {
        "mean": law.mean,
        "p_zero": 1 - law.sf(0),
        **{name: law.quantile(q).astype(np.int64) for name, q in levels.items()},
        "p_exceed": law.sf(threshold),
        "planned_claims": planned,
        "adjusters": staffing.adjusters(planned),
    }


def for_readers(fit: Fit, options: ForecastOptions) -> ForecastOptions:
    """The options of a page or a briefing, which allow unasked for a fit on few storms."""
    is_due = fit.has_few_storms and not options.downscale
    asked = {"parameter_uncertainty": options.parameter_uncertainty or is_due}
    return ForecastOptions(**_fields_of(options) | asked)


def _fields_of(options: ForecastOptions) -> dict[str, Any]:
    return {each.name: getattr(options, each.name) for each in fields(ForecastOptions)}
