"""Each weather column's floor: the value below which next to none of a fit's claims came."""

import decimal
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from zicore.arrays import Floats, Ints, offsets, owners, run_sums
from zicore.fitting.expectations import ExpectedColumn
from zicore.fitting.fit import Fit
from zicore.fitting.rate_curves import log_claims
from zicore.fitting.selection import Selection

FLOOR_SHARE = 0.01  # of the claims, and of the average storm's, that may have come below a floor
REGION_ROWS = 64  # whose weather stands for that of a larger region's homes


@dataclass(frozen=True, eq=False)
class ClaimedWeather:
    """The weather of a block's regions that had claims. `starts` marks each one's rows."""

    values: dict[str, Floats]
    homes: Floats
    starts: Ints
    claims: Ints  # of each region
    storm_claims: Ints  # of each region's storm

    @classmethod
    def of(cls, selection: Selection, names: Sequence[str], counts: Ints) -> "ClaimedWeather":
        """`counts` has the claims of each of the selection's regions."""
        claimed, storm_starts = np.flatnonzero(counts), selection.storm_starts
        sizes = np.diff(selection.starts)[claimed]
        starts = offsets(np.minimum(sizes, REGION_ROWS))
        region, step = owners(starts), sizes / np.diff(starts)
        nth = ((np.arange(starts[-1]) - starts[region]) * step[region]).astype(int)
        rows = selection.points.rows[selection.starts[claimed][region] + nth]
        values = {
            name: np.asarray(selection.points.read(name))[rows].astype(float) for name in names
        }
        of_storm = run_sums(counts, storm_starts)[owners(storm_starts)[claimed]]
        return cls(values, selection.homes.at(rows), starts, counts[claimed], of_storm)


def with_floors(fit: Fit, blocks: Sequence[ClaimedWeather]) -> Fit:
    """The fit, with a floor in its record of each of these columns."""
    assert fit.expects is not None
    columns = (
        replace(column, floor=_floor(fit, column, blocks))
        if column.name in blocks[0].values and column.kind != "category" and not column.by_storm
        else column
        for column in fit.expects.columns
    )
    return replace(fit, expects=replace(fit.expects, columns=tuple(columns)))


def _floor(fit: Fit, column: ExpectedColumn, blocks: Sequence[ClaimedWeather]) -> float | None:
    """Rounded down to two digits. A column with negative values has none.

    Nothing says which homes claimed, so a region's claims fall on them by their fitted rates.
    """
    values = np.concatenate([block.values[column.name] for block in blocks])
    if values.min() < 0:
        return None
    claims, of_storm, homes, sizes = map(
        np.concatenate,
        zip(*((b.claims, b.storm_claims, b.homes, np.diff(b.starts)) for b in blocks), strict=True),
    )
    starts, order = offsets(sizes), np.argsort(values, kind="stable")
    means = homes * np.exp(np.clip(log_claims(fit, column, values), -200, 200))
    shares = means / np.maximum(run_sums(means, starts), 1e-300).repeat(sizes)
    reached = []
    for weights in (claims, claims / of_storm):
        running = np.cumsum((shares * weights.repeat(sizes))[order])
        reached.append(np.searchsorted(running, FLOOR_SHARE * running[-1]))
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_DOWN) as context:
        return float(context.create_decimal(f"{values[order[min(reached)]]:.6g}"))
