"""The law of one storm's total and of its regions' counts, given what is known of its claims."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

import numpy as np
from numpy.random import Generator

from zicore.arrays import Floats, Ints, offsets, owners, run_sums
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import row_means, storm_points
from zicore.forecasting.reports import RegionCounts
from zicore.forecasting.uncertainty import drawn_laws
from zicore.levels.grouping import Grouping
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
        return mixed_draws(self.draws, len(self.regions.mean), n, rng)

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


def mixed_draws(draws: Sequence[Draw], regions: int, n: int, rng: Generator) -> Ints:
    """(n, regions), each row from one of these equally likely cases."""
    chosen, counts = rng.integers(len(draws), size=n), np.empty((n, regions), np.int64)
    for which, times in zip(*np.unique(chosen, return_counts=True), strict=True):
        counts[chosen == which] = draws[which](times, rng)
    return counts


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


@dataclass(frozen=True, eq=False)
class Prior:
    """A set's only storm before any report, by cells that no region in use splits.

    `cases` are equally likely: one for each draw of the estimates, or else the `estimated` law.
    """

    cell: Ints  # of each exposure row
    estimated: CountLaw
    cases: Sequence[CountLaw]
    findings: Sequence[Finding]

    @classmethod
    def of(
        cls,
        fit: Fit,
        storm: StormSet,
        law: CountLaw,
        groupings: Sequence[Grouping],
        rng: Generator | None,
    ) -> "Prior":
        """From the storm's law at any level. With a generator, the estimates are drawn."""
        cell = pieces_of(*(each.region_of_rows() for each in groupings))
        estimated = _merged(replace(law, mu=row_means(fit, storm)), cell)
        if rng is None:
            return cls(cell, estimated, [estimated], [])
        points = storm_points(fit, storm, storm.storms["storm_id"].iloc[0])
        return cls(cell, estimated, *drawn_laws(fit, estimated, points, cell, rng))

    def over(self, piece: Ints) -> "Prior":
        """The same by larger pieces, given the piece of each exposure row."""
        of_cell = enclosing(self.cell, piece)
        estimated, *cases = (
            _settled(_merged(law, of_cell)) for law in (self.estimated, *self.cases)
        )
        return Prior(piece, estimated, cases, self.findings)

    def after_reports(self, known: KnownClaims, shares: tuple[float, float]) -> list[JointLaw]:
        """Equally likely cases of the claims to come. So is each share between the two `shares`."""
        low, high = shares
        size = len(self.cases) if low == high else max(len(self.cases), SHARES)
        cases = zip(cycle(self.cases), low + (high - low) * (np.arange(size) + 0.5) / size)
        return [law.after_reports(known, float(share)) for law, share in cases]


def predicted(
    prior: Prior,
    regions: Grouping,
    reported: RegionCounts | None,
    shares: tuple[float, float],
    rng: Generator,
) -> StormLaws:
    """All the storm's claims, or those still to come after `reported`."""
    if reported is None:
        result = mixture([law.joint() for law in prior.over(regions.region_of_rows()).cases], rng)
    else:
        piece, known = _cut(regions, reported)
        by_piece = prior.over(piece)
        result, estimated = mixture(by_piece.after_reports(known, shares), rng), by_piece.estimated
        so_far = Allocation(estimated.mu, known.source, known.counts, estimated.kappa).mean
        largest = np.lexsort((estimated.mu, owners(known.starts)))[known.starts[1:] - 1]
        result = replace(
            result, reported=run_sums(so_far, known.starts), source=known.source[largest]
        )
    return replace(result, findings=(*prior.findings, *result.findings))


def no_claims() -> StormLaws:
    """The laws of a storm that reached no home, and so has no regions."""
    total, regions = (
        Tabulated(np.zeros(n), np.zeros(0, int), np.zeros(0), np.zeros(n + 1, int)) for n in (1, 0)
    )
    return StormLaws(total, regions, [lambda n, _: np.zeros((n, 0), np.int64)])


def downscaled(prior: Prior, regions: Grouping, observed: RegionCounts, storm_id: str) -> StormLaws:
    """Where the storm's observed claims lie, among finer regions."""
    piece, known = _cut(regions, observed)
    claims, law = known.counts.sum(), prior.over(piece).estimated
    most_chances = MAX_CHANCES * (1 if law.bunches else 20)
    if claims > MAX_DOWNSCALED or known.counts[known.source].sum() > most_chances:
        raise InputError(
            f"Storm '{storm_id}' has {claims:,} claims, too many to downscale to "
            f"{len(known.starts) - 1:,} regions. The limit is {MAX_DOWNSCALED:,} claims, and less "
            "with many regions. Check the 'count' column, or choose a coarser level (--level)."
        )
    joint = law.downscaled(known)
    assert joint.regions is not None, "downscaling is exact"
    return StormLaws(joint.total, joint.regions, [joint.draw])


def pieces_of(*regions: Ints) -> Ints:
    """Each row's piece, where several sets of regions cut each other. The first set sorts them."""
    piece = regions[0]
    for other in regions[1:]:
        piece = np.unique(piece * (other.max() + 1) + other, return_inverse=True)[1]
    return piece


def enclosing(piece: Ints, region: Ints) -> Ints:
    """The region that each piece lies in, from both of each row."""
    result = np.empty(piece.max() + 1, np.int64)
    result[piece] = region
    return result


def _cut(regions: Grouping, sources: RegionCounts) -> tuple[Ints, KnownClaims]:
    """Cut a storm's regions by the sources. Gives each exposure row's piece, and the claims."""
    region, source = regions.region_of_rows(), sources.grouping.region_of_rows()
    piece = pieces_of(region, source)
    starts = offsets(np.bincount(enclosing(piece, region)))
    return piece, KnownClaims(sources.counts, enclosing(piece, source), starts)


def _merged(law: CountLaw, piece: Ints) -> CountLaw:
    mu = np.bincount(piece, law.mu).astype(float)
    return replace(law, mu=mu, starts=np.array([0, len(mu)]))


def _settled(law: CountLaw) -> CountLaw:
    """With means to 13 digits. The order of a sum moves the rest, and a draw can turn on them."""
    fraction, exponent = np.frexp(law.mu)
    return replace(law, mu=np.ldexp(np.rint(fraction * 2**42), exponent - 42))


def mixture(cases: Sequence[JointLaw], rng: Generator) -> StormLaws:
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
