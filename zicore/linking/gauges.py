"""A build's rain and wind from daily gauges, for the columns that have no footprints."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zicore.arrays import Bools, Floats, Ints
from zicore.data.account import Account, name_storms
from zicore.data.columns import ColumnInfo
from zicore.errors import InputError
from zicore.progress import Progress
from zicore.weather import gauges
from zicore.weather.sampling import MEANINGS

COLUMNS = (
    ColumnInfo("rain", "mm", MEANINGS["max-day"]),
    ColumnInfo("wind", "m/s", "the storm's fastest two-minute wind"),
)


def with_rain(readings: gauges.GaugeReadings, storms: pd.DataFrame, account: Account) -> Bools:
    """Which storms have a reading of rain. Warns of the others."""
    has_rain = readings.coverage(storms, "PRCP", account)
    if not has_rain.all():
        cause = (
            f"There is no rain reading (PRCP) within {gauges.REACH_KM} km on the days of "
            f"{name_storms(storms['storm_id'][~has_rain])}"
        )
        remedy = "Add weather files that cover the storms' place and dates."
        if not has_rain.any():
            raise InputError(f"{cause}, which is all of them. {remedy}")
        account.warn("storms_without_rain", f"{cause}, now left out of the set. {remedy}")
    return has_rain


def interpolate(
    readings: gauges.GaugeReadings,
    storms: pd.DataFrame,
    policies: pd.DataFrame,
    members: list[Ints],
    wanted: Sequence[str],
    account: Account,
    progress: Progress,
) -> dict[str, Floats]:
    """Those of rain and wind that are wanted and measured, for each policy in each storm."""
    lon, lat = policies["lon"].to_numpy(), policies["lat"].to_numpy()
    rain, wind = np.empty((2, sum(map(len, members))))
    first = 0
    for row, (storm, own) in enumerate(zip(storms.to_dict("records"), members, strict=True)):
        progress("Interpolating weather", row, len(storms))
        part = slice(first, first := first + len(own))
        rain[part], wind[part] = readings.peaks(storm, lon[own], lat[own])
    columns = {"rain": rain} if "rain" in wanted else {}
    if "wind" in wanted:
        windless = storms["storm_id"][~readings.coverage(storms, "WSF2", account)]
        if (settled := gauges.settle_wind(wind, windless, len(storms), account)) is not None:
            columns["wind"] = settled
    return columns
