"""The law of one storm's total and of its regions' counts, given what is known of its claims."""

from dataclasses import dataclass, replace

import numpy as np

from zicore.arrays import Ints, owners, run_sums
from zicore.data.stormset import StormSet
from zicore.findings import Finding
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import Prediction, storm_points
from zicore.forecasting.reports import Known
from zicore.forecasting.uncertainty import DRAWS, drawn_laws
from zicore.levels.grouping import Grouping, group
from zicore.model.counts import CountLaw
from zicore.model.mixtures import Law, MixedTotal, Tabulated
from zicore.model.updating import Spread, still_to_come

MAX_SIMULATIONS = 40_000
SIMULATED_COUNTS = 4_000_000  # simulations × regions, which bounds the time


@dataclass(frozen=True, eq=False)
class Outlook:
    """Laws for the total and for the regions, in the order of the storm's grouping."""

    total: Law
    regions: Law
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class Pieces:
    """A storm's regions, cut by the source regions in which its claims are known."""

    of_row: Ints  # the piece of each exposure row
    source: Ints  # the source of each piece
    starts: Ints  # where each region's pieces start

    @classmethod
    def cut(cls, regions: Grouping, sources: Grouping) -> "Pieces":
        """Both groupings are of the same single storm."""
        size = len(sources.region)
        pairs, of_row = np.unique(_of_row(regions) * size + _of_row(sources), return_inverse=True)
        region, source = np.divmod(pairs, size)
        return cls(of_row, source, np.searchsorted(region, np.arange(len(regions.region) + 1)))


def predicted(
    fit: Fit,
    storm: StormSet,
    prediction: Prediction,
    *,
    reported: Known | None,
    share: float,
    parameter_uncertainty: bool,
    rng: np.random.Generator,
) -> Outlook:
    """A set's only storm: all its claims, or those still to come after `reported`."""
    if reported is None and not parameter_uncertainty:
        return Outlook(prediction.law.totals(), prediction.law)
    regions = group(storm, prediction.level)
    pieces = Pieces.cut(regions, reported.grouping if reported else regions)
    points = storm_points(fit, storm, prediction.storm_ids[0])
    mu = np.bincount(pieces.of_row, points.mu).astype(float)
    fine = [replace(prediction.law, mu=mu, starts=np.array([0, len(mu)]))]
    findings: list[Finding] = []
    if parameter_uncertainty:
        fine, findings = drawn_laws(fit, fine[0], points, pieces.of_row, rng)

    def by_region(law: CountLaw, *, placed: bool = False) -> CountLaw:
        """Reports count in each region as expected, or where a draw has `placed` them."""
        joined = replace(law, mu=run_sums(law.mu, pieces.starts), starts=prediction.law.starts)
        if reported is None:
            return joined
        spread = Spread(law.mu, pieces.source, reported.counts, law.kappa)
        counts = spread.draw(rng) if placed else spread.mean
        return still_to_come(joined, run_sums(counts.astype(float), pieces.starts), share)

    # Means and the total are linear in where the reports lie, so they are exact. Under clustering,
    # the regions' ranges are not, if the reports name places that hold several regions.
    laws = [by_region(law) for law in fine]
    total: Law = MixedTotal.of(laws) if parameter_uncertainty else laws[0].totals()
    mean = np.mean([law.mean for law in laws], axis=0)
    if reported and np.isfinite(prediction.law.kappa) and len(mu) > len(reported.counts):
        laws = [by_region(law, placed=True) for law in fine * (DRAWS // len(fine))]
    if len(laws) == 1 or len(mean) == 1:
        return Outlook(total, total if len(mean) == 1 else laws[0], tuple(findings))
    each = max(1, min(MAX_SIMULATIONS, SIMULATED_COUNTS // len(mean)) // len(laws))
    message = (
        f"The regions' ranges and chances come from {each * len(laws):,} seeded simulations of the "
        "storm, so small chances are rough. Their means and the total are not simulated."
    )
    return Outlook(
        total,
        Tabulated.of_draws(mean, (law.draw(0, each, rng) for law in laws)),
        (*findings, Finding("regions_simulated", message, "note")),
    )


def downscaled(fit: Fit, storm: StormSet, prediction: Prediction, observed: Known) -> Outlook:
    """Where the observed claims of a set's only storm lie, among finer regions."""
    pieces = Pieces.cut(group(storm, prediction.level), observed.grouping)
    mu = np.bincount(pieces.of_row, storm_points(fit, storm, prediction.storm_ids[0]).mu).astype(
        float
    )
    spread = Spread(mu, pieces.source, observed.counts, prediction.law.kappa)
    known = observed.counts.sum(keepdims=True)
    total = Tabulated(known.astype(float), known, np.ones(1), np.arange(2))
    return Outlook(total, spread.law(pieces.starts))


def _of_row(grouping: Grouping) -> Ints:
    region = np.empty(len(grouping.order), np.int64)
    region[grouping.order] = owners(grouping.starts)
    return region
