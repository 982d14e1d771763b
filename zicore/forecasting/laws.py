"""The law of one storm's total and of its regions' counts, given what is known of its claims."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from zicore.arrays import Floats, Ints, run_sums
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import Prediction, storm_points
from zicore.forecasting.reports import RegionCounts
from zicore.forecasting.uncertainty import DRAWS, drawn_laws
from zicore.levels.grouping import Grouping, group
from zicore.model.counts import CountLaw
from zicore.model.hotspot_counts import HotspotLaw
from zicore.model.hotspot_updating import ClaimsToCome, after_silence, storm_effects
from zicore.model.hotspots import NODES
from zicore.model.mixtures import Law, MixedTotal, Tabulated
from zicore.model.updating import Allocation, still_to_come

MAX_SIMULATIONS = 40_000
SIMULATED_COUNTS = 4_000_000  # simulations × regions, which bounds the time
MAX_DOWNSCALED = 2_000_000  # claims of one storm
MAX_CHANCES = 40_000_000  # claims × the regions that each may lie in, which bounds the memory

AnyLaw = TypeVar("AnyLaw", bound=CountLaw)


@dataclass(frozen=True, eq=False)
class StormLaws:
    """Laws for the total and for the regions, in the order of the storm's grouping.

    `reported` is each region's claims so far: as expected, if reported for larger ones.
    """

    total: Law
    regions: Law
    findings: tuple[Finding, ...] = ()
    reported: Floats | None = None


@dataclass(frozen=True, eq=False)
class RegionPieces:
    """A storm's regions, cut by the source regions in which its claims are known."""

    of_row: Ints  # the piece of each exposure row
    source: Ints  # the source of each piece
    starts: Ints  # where each region's pieces start

    @classmethod
    def cut(cls, regions: Grouping, sources: Grouping) -> "RegionPieces":
        """Both groupings are of the same single storm."""
        size = len(sources.region)
        pairs, of_row = np.unique(
            regions.region_of_rows() * size + sources.region_of_rows(), return_inverse=True
        )
        region, source = np.divmod(pairs, size)
        return cls(of_row, source, np.searchsorted(region, np.arange(len(regions.region) + 1)))

    def join(self, law: AnyLaw) -> AnyLaw:
        """A law by piece, as one by region."""
        whole = np.array([0, len(self.starts) - 1])
        return replace(law, mu=run_sums(law.mu, self.starts), starts=whole)


def predicted(
    fit: Fit,
    storm: StormSet,
    prediction: Prediction,
    *,
    reported: RegionCounts | None,
    share: float,
    parameter_uncertainty: bool,
    rng: Generator,
) -> StormLaws:
    """A set's only storm: all its claims, or those still to come after `reported`."""
    if reported is None and not parameter_uncertainty:
        return StormLaws(prediction.law.totals(), prediction.law)
    regions = group(storm, prediction.level)
    pieces = RegionPieces.cut(regions, reported.grouping if reported else regions)
    points = storm_points(fit, storm, prediction.storm_ids[0])
    mu = np.bincount(pieces.of_row, points.mu).astype(float)
    fine = [replace(prediction.law, mu=mu, starts=np.array([0, len(mu)]))]
    findings: list[Finding] = []
    if parameter_uncertainty:
        fine, findings = drawn_laws(fit, fine[0], points, pieces.of_row, rng)

    if reported is None:
        whole = [replace(law, starts=prediction.law.starts) for law in fine]
        laws = _mixed(whole, MixedTotal.of(whole), rng)
        return replace(laws, findings=(*findings, *laws.findings))
    update = _after_hotspot_reports if isinstance(prediction.law, HotspotLaw) else _after_reports
    laws = update(fine, pieces, reported.counts, share, rng)
    held = run_sums(Allocation(mu, pieces.source, reported.counts, np.inf).mean, pieces.starts)
    return replace(laws, findings=(*findings, *laws.findings), reported=held)


def _after_reports(
    fine: Sequence[CountLaw], pieces: RegionPieces, counts: Ints, share: float, rng: Generator
) -> StormLaws:
    """From a law by piece for each draw of the parameters."""

    def by_region(law: CountLaw, *, placed: bool = False) -> CountLaw:
        """Reports count in each region as expected, or where a draw has `placed` them."""
        allocation = Allocation(law.mu, pieces.source, counts, law.kappa)
        held = allocation.draw(rng) if placed else allocation.mean
        return still_to_come(pieces.join(law), run_sums(held.astype(float), pieces.starts), share)

    # Means and the total are linear in where the reports lie, so they are exact. Under clustering,
    # the regions' ranges are not, if the reports name places that hold several regions.
    laws = [by_region(law) for law in fine]
    total: Law = MixedTotal.of(laws) if len(laws) > 1 else laws[0].totals()
    if np.isinf(fine[0].kappa) or len(pieces.source) == len(counts):
        return _mixed(laws, total, rng)
    mean = np.mean([law.mean for law in laws], axis=0)
    placed = [by_region(law, placed=True) for law in [*fine] * (DRAWS // len(fine))]
    return _simulated(mean, total, [partial(law.draw, 0) for law in placed], rng)


def _after_hotspot_reports(
    fine: Sequence[Any], pieces: RegionPieces, counts: Ints, share: float, rng: Generator
) -> StormLaws:
    """As `_after_reports`, for laws that are each a `HotspotLaw`."""
    if not counts.any():
        quiet = [after_silence(pieces.join(law), share) for law in fine]
        return _mixed(quiet, MixedTotal.of(quiet), rng)
    laws = [ClaimsToCome(law, pieces.starts, pieces.source, counts, share) for law in fine]
    if len(laws) == 1 and len(pieces.source) == len(counts):
        return StormLaws(laws[0].totals(), laws[0])
    mean = np.mean([law.mean for law in laws], axis=0)
    total = laws[0].totals() if len(laws) == 1 else None
    return _simulated(mean, total, [law.draw for law in laws], rng)


def _mixed(laws: Sequence[CountLaw], total: Law, rng: Generator) -> StormLaws:
    """The regions' law, when each of `laws` is as likely."""
    if len(laws) == 1:
        return StormLaws(total, laws[0])
    mean = np.mean([law.mean for law in laws], axis=0)
    return _simulated(mean, total, [partial(law.draw, 0) for law in laws], rng)


def _simulated(
    mean: Floats,
    total: Law | None,
    draws: Sequence[Callable[[int, Generator], Ints]],
    rng: Generator,
) -> StormLaws:
    """The regions' law from simulations by each of `draws`, and the total's if not given."""
    if total is not None and len(mean) == 1:
        return StormLaws(total, total)
    each = max(1, min(MAX_SIMULATIONS, SIMULATED_COUNTS // len(mean)) // len(draws))
    totals = []

    def batches() -> Iterator[Ints]:
        for draw in draws:
            batch = draw(each, rng)
            totals.append(batch.sum(axis=1, keepdims=True))
            yield batch

    regions = Tabulated.of_draws(mean, batches())
    whose, exact = ("The regions'", "Their means and the total") if total else ("All", "The means")
    message = (
        f"{whose} ranges and chances come from {each * len(draws):,} seeded simulations of the "
        f"storm, so small chances are rough. {exact} are not simulated."
    )
    total = total or Tabulated.of_draws(mean.sum(keepdims=True), totals)
    return StormLaws(total, regions, (Finding("regions_simulated", message, "note"),))


def downscaled(
    fit: Fit, storm: StormSet, prediction: Prediction, observed: RegionCounts
) -> StormLaws:
    """Where the observed claims of a set's only storm lie, among finer regions."""
    pieces = RegionPieces.cut(group(storm, prediction.level), observed.grouping)
    law, counts, known = prediction.law, observed.counts, observed.counts.sum(keepdims=True)
    allows_any = isinstance(law, HotspotLaw) or np.isfinite(law.kappa)
    if known[0] > MAX_DOWNSCALED or counts[pieces.source].sum() > MAX_CHANCES * (
        1 if allows_any else 20
    ):
        raise InputError(
            f"Storm '{prediction.storm_ids[0]}' has {known[0]:,} claims, too many to downscale to "
            f"{len(pieces.starts) - 1:,} regions. The limit is {MAX_DOWNSCALED:,} claims, and less "
            "with many regions. Check the 'count' column, or choose a coarser level (--level)."
        )
    points = storm_points(fit, storm, prediction.storm_ids[0])
    mu = np.bincount(pieces.of_row, points.mu).astype(float)
    total = Tabulated(known.astype(float), known, np.ones(1), np.arange(2))
    allocation = Allocation(mu, pieces.source, counts, law.kappa)
    if not (isinstance(law, HotspotLaw) and counts.any()):
        return StormLaws(total, allocation.law(pieces.starts))
    nodes = NODES if counts[pieces.source].sum() < 1e6 else NODES // 2  # each costs a table
    effects = storm_effects(law, np.bincount(pieces.source, mu).astype(float), counts, 1.0, nodes)
    return StormLaws(
        total, replace(allocation, kappa=mu.sum() / law.phi).law(pieces.starts, *effects)
    )
