"""The periods of a NetCDF variable's layers, by CF's bounds or by what its maker is known to do."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from zicore.weather import products
from zicore.weather.netcdf_variables import Variable
from zicore.weather.periods import DAY, HOUR, Period, length_in, times_since, to_the_minute
from zicore.weather.quantities import Runs, Statistic
from zicore.weather.running import Running

_STATISTICS: dict[str, Statistic] = {
    **dict.fromkeys(("sum", "accum", "accumulation"), "total"),
    **dict.fromkeys(("mean", "avg", "average"), "mean"),
    **dict.fromkeys(("maximum", "max"), "peak"),
    **dict.fromkeys(("point", "instant", "unknownstattype--1"), "instant"),
}
_STATISTIC_ATTRIBUTES = (  # of ecCodes, and of THREDDS
    "GRIB_stepType",
    "Grib_Statistical_Interval_Type",
    "Grib2_Statistical_Process_Type",
)
_ERA5_LAND_DEGREES = 0.1


class LayerTimes(NamedTuple):
    """What `Field` has of the same names."""

    periods: Sequence[Period]
    statistic: Statistic | None
    runs: Runs
    issued: datetime | None = None


class Clocks:
    """A file's variables of time. Each is decoded once, however many variables share it."""

    def __init__(self, variables: list[Variable]) -> None:
        self._by_name = {variable.leaf: variable for variable in variables}
        bounds = {variable.text("bounds") for variable in variables}
        self._clocks = [
            each
            for each in variables
            if " since " in each.text("units") and each.leaf not in bounds
        ]
        self._decoded: dict[Variable, list[Period]] = {}

    def timing(
        self, variable: Variable, dimensions: list[str], count: int, spacing: Callable[[], float]
    ) -> LayerTimes:
        """For a variable whose `count` layers run along these dimensions."""
        statistic, clock = _statistic(variable), self._clock(variable, dimensions, count)
        periods = self._periods(clock) if clock else [Period()] * count
        if any(period.length for period in periods):
            if statistic == "instant":
                return LayerTimes(
                    [Period(None, each.middle) for each in periods], statistic, "perhaps"
                )
            return LayerTimes(periods, statistic, "never")
        times = [period.end for period in periods]
        if count == 1 and (stated := _of_whole_file(variable, times[0])):
            return LayerTimes([stated], statistic, "never")
        issued = self._issued(variable, clock)
        runs: Runs = "likely" if issued else "perhaps"
        length, described = None, f"{variable.leaf} {variable.text('long_name')}"
        stated_length = length_in(f"{described} {variable.text('cell_methods')}") or timedelta()
        if product := products.mrms_product(variable.leaf):
            _, length, statistic = product
            runs = "never"
        elif clock and _is_from_ecmwf(variable, clock, times):
            length = HOUR
            if variable.leaf in products.ECMWF_TOTALS:
                if issued and _shortest(times) > HOUR:  # ERA5's steps, which are amounts, are hours
                    return LayerTimes([Period(at and issued, at) for at in times], "total", "never")
                is_land = math.isclose(spacing(), _ERA5_LAND_DEGREES, rel_tol=0.01)
                statistic, runs = "total", "daily" if is_land else "often"
                if is_land and not _shortest(times) % DAY:  # one a day, so never differenced
                    since = Running(DAY).since
                    return LayerTimes(
                        [Period(at and since(at), at) for at in times], "total", "never"
                    )
        elif timedelta() < _shortest(times) < stated_length:  # they roll
            length = stated_length
        elif re.search("accum|total", described, re.IGNORECASE):
            length = length_in(described)
            # A day's total is as often stamped at its start as at its end.
            if length and length >= DAY and not any(time and time.hour for time in times):
                length = length if times[1:] and _shortest(times) < length else None
        if length:
            periods = [Period(time and time - length, time) for time in times]
        return LayerTimes(periods, statistic, runs, issued)

    def _issued(self, variable: Variable, clock: Variable | None) -> datetime | None:
        """The start of the one run whose accumulated steps these are, if the file gives it."""
        if clock and clock.leaf == "XTIME" and "ACCUMULATED" in variable.text("description"):
            return times_since([0], clock.text("units"))[0]  # WRF counts from its start
        is_total = _statistic(variable) == "total" or variable.leaf in products.ECMWF_TOTALS
        for other in self._clocks if is_total else ():
            is_start = other.text("standard_name") == "forecast_reference_time"
            if is_start and other.size == 1 and other is not clock:
                return self._periods(other)[0].end
        return None

    def _clock(self, variable: Variable, dimensions: list[str], count: int) -> Variable | None:
        fitting = [
            clock
            for clock in self._clocks
            if clock.size == count
            and (
                count == 1
                or [name for name in clock.dimensions if name in dimensions] == dimensions
            )
        ]

        def doubt(clock: Variable) -> tuple[bool, bool]:
            """A forecast also has the time at which it was issued."""
            is_own = set(clock.dimensions) <= set(variable.dimensions)
            return "ref" in clock.name + clock.text("standard_name"), not is_own

        return min(fitting, key=doubt, default=None)

    def _periods(self, clock: Variable) -> list[Period]:
        if clock not in self._decoded:
            about = (clock.text("units"), clock.text("calendar"))
            periods = [Period(None, time) for time in times_since(clock.read(), *about)]
            names = (clock.text("bounds"), f"{clock.leaf}_bnds", f"{clock.leaf}_bounds")
            bounds = next((self._by_name[name] for name in names if name in self._by_name), None)
            if bounds and bounds.dimensions and bounds.size == 2 * clock.size:
                pairs = bounds.read()
                is_turned = bounds.dimensions[-1] in clock.dimensions
                pairs = np.sort((pairs.T if is_turned else pairs).reshape(-1, 2))
                own = bounds.text("units") if " since " in bounds.text("units") else about[0]
                starts, ends = (times_since(side, own, about[1]) for side in pairs.T)
                if any(
                    start and end and start < end for start, end in zip(starts, ends, strict=True)
                ):
                    periods = [
                        Period(start, to_the_minute(end)) if start and end else Period()
                        for start, end in zip(starts, ends, strict=True)
                    ]
            self._decoded[clock] = periods
        return self._decoded[clock]


def _statistic(variable: Variable) -> Statistic | None:
    methods = re.findall(r"\w*time\w*: (?:\w+: )*(\w+)", variable.text("cell_methods"))
    stated = next(filter(None, map(variable.text, _STATISTIC_ATTRIBUTES)), "")
    return _STATISTICS.get((methods[-1] if methods else stated).lower())


def _of_whole_file(variable: Variable, time: datetime | None) -> Period | None:
    """A lone layer's period, from its product's name or from its file's attributes."""
    name = variable.file.own_name
    period = products.named_period(name)
    if period.length and ("IMERG" in name or (length_in(name) and period.end == time)):
        return period
    try:
        start, end = (
            datetime.fromisoformat(str(variable.file_attributes.get(f"time_coverage_{side}")))
            for side in ("start", "end")
        )
    except ValueError:
        return None
    start, end = (at.replace(tzinfo=None) - (at.utcoffset() or timedelta()) for at in (start, end))
    # A layer that was cut from a long record keeps the record's attributes.
    is_own = timedelta() < end - start <= DAY and start <= (time or start) <= to_the_minute(end)
    return Period(start, to_the_minute(end)) if is_own else None


def _is_from_ecmwf(variable: Variable, clock: Variable, times: list[datetime | None]) -> bool:
    """Whether these are ECMWF's own steps, of which each is the hour that ends at its time.

    Its daily statistics, which are stamped at their start, count days.
    """
    is_total = variable.leaf in products.ECMWF_TOTALS and variable.text("units").startswith("m")
    step = variable.text("GRIB_stepType")
    if not (is_total and variable.text("units") != "mm") and step not in ("avg", "max"):
        return False
    if clock.text("units").lower().startswith("day") or step not in ("", "accum", "avg", "max"):
        return False
    if not is_total:
        return variable.text("GRIB_dataType") == "fc" and _shortest(times) == HOUR
    history = str(variable.file_attributes.get("history", ""))
    is_marked = step == "accum" or "grib_to_netcdf" in history
    is_named = variable.text("long_name") == "Total precipitation"
    return (
        _shortest(times) <= DAY if is_marked else is_named and timedelta() < _shortest(times) < DAY
    )


def _shortest(times: list[datetime | None]) -> timedelta:
    """The shortest step, or none for a lone time."""
    ordered = sorted(set(filter(None, times)))
    return min((b - a for a, b in pairwise(ordered)), default=timedelta())
