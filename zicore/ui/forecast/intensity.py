"""A forecast as a map: the claim rate at each home or in each region, under the observed claims."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from zicore.arrays import Floats, owners
from zicore.charts import overlays
from zicore.charts.overlays import Overlay
from zicore.charts.scales import Scale, colour_scale
from zicore.charts.text import number
from zicore.data.homes import Homes
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import location_intensity
from zicore.forecasting.forecast import Forecast
from zicore.labels import counted, money
from zicore.levels.grouping import group

PER_HOME, PER_AREA = "Claims per 1,000 homes", "Claims per km²"
RATE, COUNT, OBSERVED = "Intensity", "Claims by region", "Observed"  # what may colour a map
LOSS = "Loss"
_COLUMNS = {RATE: "rate", COUNT: "mean", OBSERVED: "observed", LOSS: "loss_mean"}
MANY_REGIONS, SPOTS_FOR_DOTS = 30, 1.5  # the second is to a region, on average


@dataclass(frozen=True, eq=False)
class Rates:
    """Expected claims in a `unit`: `regions` has a `rate` column, and so has `homes`.

    `homes` is None where the model or the set cannot tell a region's homes apart. Any losses of
    the regions are in `currency`.
    """

    unit: str
    regions: pd.DataFrame
    homes: pd.DataFrame | None = None
    currency: str = ""

    @classmethod
    def by_region(cls, regions: pd.DataFrame, fit: Fit) -> "Rates":
        """From a table with `mean` and `n_exposure`."""
        homes = regions["n_exposure"].where(regions["n_exposure"] > 0)
        return cls(
            PER_HOME, regions.assign(rate=1000 * regions["mean"] / homes), None, fit.currency
        )

    @classmethod
    def of(cls, result: Forecast) -> "Rates":
        """The homes of each region add up to its forecast, with any what-if and any reports."""
        fit, regions, storm = result.fit, result.regions, result.storm
        if result.has_reports:
            regions = regions.assign(is_to_come=True)
        if fit.spec.averages or not storm.has_coordinates or regions.empty:
            return cls.by_region(regions, fit)
        points = location_intensity(fit, storm, result.storm_id)
        grouping = group(storm, result.level)
        row = np.empty(len(points), np.int64)
        row[grouping.order] = pd.Index(regions["region"]).get_indexer(grouping.region)[
            owners(grouping.starts)
        ]
        plain = np.bincount(row, points["mean"], len(regions))
        share = points["mean"] / np.where(plain > 0, plain, np.inf)[row]
        homes = points[["lon", "lat"]].assign(
            homes=Homes.of(storm).at(), mean=share * regions["mean"].to_numpy()[row]
        )
        size = homes["homes"] / 1000 if fit.spec.per_home else points["weight"]
        sizes = pd.Series(np.bincount(row, size, len(regions)))
        return cls(
            PER_HOME if fit.spec.per_home else PER_AREA,
            regions.assign(size=sizes, rate=regions["mean"] / sizes.where(sizes > 0)),
            homes.assign(rate=homes["mean"] / size.where(size > 0)),
            fit.currency,
        )

    @property
    def table(self) -> pd.DataFrame:
        """What the map shows."""
        return (self.regions if self.homes is None else self.homes).assign(unit=self.unit)

    def scale(self, shade: str = RATE) -> Scale:
        """A scale that an outlier cannot flatten. Observed claims take that of expected ones."""
        to_come = ", still to come" if "is_to_come" in self.regions else ""
        if shade == RATE:
            return colour_scale(self._values(RATE), label=self.unit + to_come, robust=True)
        if shade == LOSS:
            write = partial(money, currency=self.currency)
            return colour_scale(self._values(LOSS), label="Expected loss", robust=True, write=write)
        scale = colour_scale(self._values(COUNT), label=f"Expected claims{to_come}", robust=True)
        return scale if shade == COUNT else replace(scale, label="Observed claims")

    def drawn(
        self, shapes: np.ndarray, shade: str = RATE, like: "Rates | None" = None
    ) -> list[Overlay]:
        """The regions, which a click can pick, any homes on them, and the observed claims.

        Colours and heights mean what they do on the map that this one is `like`.
        """
        table, like = self.regions, like or self
        scale, tips = like.scale(shade).kept_for(self._values(shade)), _tips(table, self.currency)
        if shade == RATE:
            rates = [f"\n{self.unit}: {number(rate)}" for rate in table["rate"]]
            tips = [tip + rate for tip, rate in zip(tips, rates, strict=True)]
        has_dots = shade == RATE and self._tells_homes_apart
        height = _COLUMNS[COUNT if shade == RATE else shade]
        regions = overlays.regions(
            shapes,
            table[_COLUMNS[shade]],
            scale,
            tips=tips,
            ids=table["region"].tolist(),
            homes=table["n_exposure"],
            heights=table[height],
            tallest=None if shade == OBSERVED else like.regions[height].max(),
            opacity=0.3 if has_dots else 1.0,
        )
        shown = [regions]
        if has_dots:
            at = self._spots
            dots = overlays.locations(at.lon, at.lat, at.values, scale, homes=at.homes)
            shown.append(replace(dots, bounds=None, legend=(scale,)))
        if shade in (RATE, COUNT):
            shown.append(
                overlays.observed_rings(shapes, table["observed"].to_numpy(), regions.bounds)
            )
        return shown

    def _values(self, shade: str) -> Floats:
        if shade == RATE and self._tells_homes_apart:
            return self._spots.values
        return self.regions[_COLUMNS[shade]].to_numpy(float)

    @property
    def _tells_homes_apart(self) -> bool:
        """Not where many regions are about one spot each, as ZIP codes are: fills show better."""
        count = len(self.regions)
        return self.homes is not None and (
            count < MANY_REGIONS or len(self._spots.lon) > SPOTS_FOR_DOTS * count
        )

    @cached_property
    def _spots(self) -> overlays.Spots:
        assert self.homes is not None
        return overlays.spots(*(self.homes[name] for name in ("lon", "lat", "rate", "homes")))


def _tips(regions: pd.DataFrame, currency: str) -> list[str]:
    return [
        f"{row['name']}\n{counted(row['n_exposure'], 'insured home')}\n"
        f"Expected{' to come' if row.get('is_to_come') else ''}: {number(row['mean'])}"
        + (f" ({row['q05']:,} to {row['q95']:,})" if "q05" in row else "")
        + ("" if np.isnan(row["observed"]) else f"\nObserved: {row['observed']:,.0f}")
        + (f"\nExpected loss: {money(row['loss_mean'], currency)}" if "loss_mean" in row else "")
        for row in regions.to_dict("records")
    ]
