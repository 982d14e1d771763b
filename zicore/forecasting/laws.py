"""The law of one storm's total and of its regions' counts, given what is known of its claims."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

import numpy as np
from numpy.random import Generator

from zicore.arrays import Floats, Ints, owners, run_sums
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import Prediction, StormPoints, storm_points
from zicore.forecasting.reports import RegionCounts
from zicore.forecasting.uncertainty import drawn_laws
from zicore.levels.grouping import Grouping, group
from zicore.model.allocation import Allocation, KnownClaims
from zicore.model.counts import CountLaw
from zicore.model.mixtures import Capped, Draw, JointLaw, Law, MixedTotal, Tabulated

MAX_SIMULATIONS = 40_000
SIMULATED_COUNTS = 4_000_000  # simulations × regions, which bounds the time
PLACINGS = 400  # of the reported claims among the regions, where simulations share them
SHARES = 100  # that stand for a range of the share reported
MAX_DOWNSCALED = 2_000_000  # claims of one storm
MAX_CHANCES = 40_000_000  # claims × the regions that each may lie in, which bounds the memory


@dataclass(frozen=True, eq=False)
class StormLaws:
    """Laws for the total and for the regions, in the order of the storm's grouping.

    `reported` is each region's claims so far: as expected, if reported for larger ones.
    `source` is the place, among those that they were reported for, that has most of its claims.
    """

    total: Law
    regions: Law
    draws: Sequence[Draw]  # equally likely
    findings: tuple[Finding, ...] = ()
    reported: Floats | None = None
    source: Ints | None = None

    def draw(self, n: int, rng: Generator) -> Ints:
        """Joint draws of the regions' counts, as (n, regions)."""
        chosen = rng.integers(len(self.draws), size=n)
        counts = np.empty((n, len(self.regions.mean)), np.int64)
        for which, times in zip(*np.unique(chosen, return_counts=True), strict=True):
            counts[chosen == which] = self.draws[which](times, rng)
        return counts

    def within(self, homes: Floats) -> "StormLaws":
        """The same, where no region has more claims, with those reported, than it has homes.

        Reports fix the claims of their source, so what a full region cannot take goes to the
        source's others. Without reports, or if all are full, it comes off the total.
        """
        source = np.arange(len(homes)) if self.source is None else self.source
        reported = None if self.reported is None else _poured(self.reported, homes, source)
        room = np.maximum(homes - (0 if reported is None else reported), 0)
        mean = _poured(self.regions.mean, room, source)
        factor = np.divide(
            mean, self.regions.mean, np.ones(len(mean)), where=mean > self.regions.mean
        )
        regions = Capped(self.regions, factor, np.floor(room + 1e-9), mean)
        kept = (
            mean.sum() / self.regions.mean.sum()
            if mean.sum() < self.regions.mean.sum() * (1 - 1e-9)
            else 1.0
        )
        whole = np.floor(room.sum(keepdims=True) + 1e-6)
        total = Capped(self.total, np.array([max(kept, 1e-300)]), whole, self.total.mean * kept)
        draws = [partial(_capped_draw, draw, regions) for draw in self.draws]
        return replace(self, total=total, regions=regions, draws=draws, reported=reported)


def _capped_draw(draw: Draw, regions: Capped, n: int, rng: Generator) -> Ints:
    return regions.apply(draw(n, rng))


def _poured(amounts: Floats, room: Floats, source: Ints) -> Floats:
    """The amounts within their room. A source's excess is shared by its others, in proportion."""
    wanted, result, is_full = np.bincount(source, amounts), amounts, np.zeros(len(room), bool)
    while (overflows := ~is_full & (result > room)).any():
        is_full |= overflows
        left = np.maximum(wanted - np.bincount(source, room * is_full), 0)
        share = amounts / np.maximum(np.bincount(source, amounts * ~is_full), 1e-300)[source]
        result = np.where(is_full, room, left[source] * np.minimum(share, 1))
    return result


def predicted(
    fit: Fit,
    storm: StormSet,
    prediction: Prediction,
    *,
    reported: RegionCounts | None = None,
    shares: tuple[float, float] = (0.0, 0.0),
    parameter_uncertainty: bool,
    rng: Generator,
) -> StormLaws:
    """A set's only storm: all its claims, or those still to come after `reported`.

    Every share between the two `shares` is taken to be as likely to have been reported.
    """
    if reported is None and not parameter_uncertainty:
        return _mixture([prediction.law.joint()], rng)
    regions = group(storm, prediction.level)
    piece, known = (regions.region_of_rows(), None) if reported is None else _cut(regions, reported)
    points = storm_points(fit, storm, prediction.storm_ids[0])
    estimated = _by_piece(prediction.law, points, piece)
    laws, findings = (
        drawn_laws(fit, estimated, points, piece, rng)
        if parameter_uncertainty
        else ([estimated], [])
    )
    if known is None:
        result = _mixture([law.joint() for law in laws], rng)
    else:
        (low, high), size = shares, len(laws) if shares[0] == shares[1] else max(len(laws), SHARES)
        cases = zip(cycle(laws), low + (high - low) * (np.arange(size) + 0.5) / size)
        result = _mixture([law.after_reports(known, float(share)) for law, share in cases], rng)
        so_far = Allocation(estimated.mu, known.source, known.counts, estimated.kappa).mean
        largest = np.lexsort((estimated.mu, owners(known.starts)))[known.starts[1:] - 1]
        result = replace(
            result, reported=run_sums(so_far, known.starts), source=known.source[largest]
        )
    return replace(result, findings=(*findings, *result.findings))


def no_claims() -> StormLaws:
    """The laws of a storm that reached no home, and so has no regions."""
    total, regions = (
        Tabulated(np.zeros(n), np.zeros(0, int), np.zeros(0), np.zeros(n + 1, int)) for n in (1, 0)
    )
    return StormLaws(total, regions, [lambda n, _: np.zeros((n, 0), np.int64)])


def downscaled(
    fit: Fit, storm: StormSet, prediction: Prediction, observed: RegionCounts
) -> StormLaws:
    """Where the observed claims of a set's only storm lie, among finer regions."""
    piece, known = _cut(group(storm, prediction.level), observed)
    claims, most_chances = known.counts.sum(), MAX_CHANCES * (1 if prediction.law.bunches else 20)
    if claims > MAX_DOWNSCALED or known.counts[known.source].sum() > most_chances:
        raise InputError(
            f"Storm '{prediction.storm_ids[0]}' has {claims:,} claims, too many to downscale to "
            f"{len(known.starts) - 1:,} regions. The limit is {MAX_DOWNSCALED:,} claims, and less "
            "with many regions. Check the 'count' column, or choose a coarser level (--level)."
        )
    points = storm_points(fit, storm, prediction.storm_ids[0])
    joint = _by_piece(prediction.law, points, piece).downscaled(known)
    assert joint.regions is not None, "downscaling is exact"
    return StormLaws(joint.total, joint.regions, [joint.draw])


def _cut(regions: Grouping, sources: RegionCounts) -> tuple[Ints, KnownClaims]:
    """Cut a storm's regions by the sources. Gives each exposure row's piece, and the claims."""
    size = len(sources.counts)
    keys = regions.region_of_rows() * size + sources.grouping.region_of_rows()
    pairs, piece = np.unique(keys, return_inverse=True)
    region, source = np.divmod(pairs, size)
    starts = np.searchsorted(region, np.arange(len(regions.region) + 1))
    return piece, KnownClaims(sources.counts, source, starts)


def _by_piece(law: CountLaw, points: StormPoints, piece: Ints) -> CountLaw:
    mu = np.bincount(piece, points.mu).astype(float)
    return replace(law, mu=mu, starts=np.array([0, len(mu)]))


def _mixture(cases: Sequence[JointLaw], rng: Generator) -> StormLaws:
    """Mix equally likely cases of one model: exactly where that can be, else by simulation."""
    draws = [case.draw for case in cases]
    total, regions = (cases[0].total, cases[0].regions) if len(cases) == 1 else (None, None)
    if total is None and all(case.total_parameters for case in cases):
        total = MixedTotal(*np.array([case.total_parameters for case in cases]).T)
    mean = np.mean([case.mean for case in cases], axis=0)
    if total is not None and (regions is not None or len(mean) == 1):
        return StormLaws(total, regions or total, draws)

    repeats = range(max(1, PLACINGS // len(cases)))
    placed = [case.given_placing(rng) for case in cases if case.given_placing for _ in repeats]
    samplers = placed or draws
    each = max(1, min(MAX_SIMULATIONS, SIMULATED_COUNTS // len(mean)) // len(samplers))
    totals = []

    def batches() -> Iterator[Ints]:
        for draw in samplers:
            batch = draw(each, rng)
            totals.append(batch.sum(axis=1, keepdims=True))
            yield batch

    regions = Tabulated.of_draws(mean, batches())
    whose, exact = ("The regions'", "Their means and the total") if total else ("All", "The means")
    message = (
        f"{whose} ranges and chances come from {each * len(samplers):,} seeded simulations of the "
        f"storm, so small chances are rough. {exact} are not simulated."
    )
    total = total or Tabulated.of_draws(mean.sum(keepdims=True), totals)
    return StormLaws(total, regions, draws, (Finding("regions_simulated", message, "note"),))
