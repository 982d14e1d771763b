"""A tropical cyclone's track: where its centre was, and how strong it was, at a few times a day."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from datetime import datetime
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from zicore.arrays import Floats
from zicore.errors import InputError

KNOT, NAUTICAL_MILE = 1852 / 3600, 1.852  # in m/s, and in km
RADII_KNOTS, QUADRANTS = (34, 50, 64), ("ne", "se", "sw", "nw")
RADII = tuple(f"r{knots}_{quadrant}" for knots in RADII_KNOTS for quadrant in QUADRANTS)
AVERAGING_MINUTES = (1, 2, 3, 10)
TEN_MINUTES = 0.88  # of the one-minute wind, as most agencies reckon it (Knapp and Kruk 2010)
STRONGEST = 110.0  # m/s, which is beyond any storm's
REACH_KM = 1_000.0  # beyond it a storm gives no wind
WIDEST_KM = 2_500.0
_CLASSES = {"Depression": 0, "Tropical storm": 34}
_CLASSES |= {f"Category {n}": knots for n, knots in enumerate((64, 83, 96, 113, 137), 1)}
CATEGORIES = {name: round(knots * KNOT, 1) for name, knots in _CLASSES.items()}
"""The least one-minute wind of each class of the Saffir-Simpson scale, in m/s."""


@dataclass(frozen=True)
class Track:
    """A storm's centre and its peak sustained `wind`, in m/s, at two or more `times` in UTC.

    `radii_km` has a row a time: how far winds of 34, then 50, then 64 knots reach to the
    north-east, south-east, south-west and north-west. `rmw_km` is the radius of maximum wind.
    Both may be left out, and 0 is unknown. Lists and arrays are kept as tuples.
    """

    id: str
    name: str
    times: tuple[datetime, ...]
    lon: tuple[float, ...]
    lat: tuple[float, ...]
    wind: tuple[float, ...]
    _: KW_ONLY
    radii_km: tuple[tuple[float, ...], ...] = ()
    rmw_km: tuple[float, ...] = ()
    averaging_minutes: int = 1
    is_forecast: bool = False

    def __post_init__(self) -> None:
        times = pd.DatetimeIndex(pd.to_datetime(list(self.times), utc=True)).tz_localize(None)
        object.__setattr__(self, "times", tuple(times.round("s").to_pydatetime()))
        if len(times) < 2:
            self._refuse("has under two positions. Give the storm's whole track.")
        if times.hasnans or not (np.diff(times) > np.timedelta64(0)).all():
            self._refuse("has times that are blank, repeated or out of order. Give each time once.")
        if self.averaging_minutes not in AVERAGING_MINUTES:
            self._refuse(f"has winds over {self.averaging_minutes} minutes. Use 1, 2, 3 or 10.")
        self._settle("lon", -360, 360)
        self._settle("lat", -90, 90)
        self._settle("wind", 0, STRONGEST)
        self._settle("rmw_km", 0, WIDEST_KM)
        self._settle("radii_km", 0, WIDEST_KM)

    def _settle(self, name: str, low: float, high: float) -> None:
        """Check a field, and round it so that it is written and read back exactly."""
        values, kept = np.asarray(getattr(self, name), float), ()
        if not name.endswith("_km") or values.any():
            shape = (len(self.times), len(RADII)) if name == "radii_km" else (len(self.times),)
            if values.shape != shape:
                self._refuse(f"has {name} of shape {values.shape}. Its times call for {shape}.")
            if (bad := ~((values >= low) & (values <= high))).any():
                self._refuse(
                    f"has {name} of {values[bad][0]:.4g} at {self.times[np.nonzero(bad)[0][0]]}, "
                    f"outside {low:g} to {high:g}{' m/s' if name == 'wind' else ''}. Check the "
                    "value and its units."
                )
            if name == "lon":
                values = np.where(np.abs(values) > 180, (values + 180) % 360 - 180, values)
            rows = values.round(4).tolist()
            kept = tuple(map(tuple, rows)) if values.ndim > 1 else tuple(rows)  # type: ignore[assignment]
        object.__setattr__(self, name, kept)

    def _refuse(self, fault: str) -> NoReturn:
        raise InputError(f"The track of {self.label} {fault}")

    @property
    def label(self) -> str:
        """Such as "Harvey (AL092017)"."""
        return f"{self.name} ({self.id})" if self.name not in ("", self.id) else self.id

    @property
    def one_minute_wind(self) -> Floats:
        """`wind`, raised if it is averaged over ten minutes."""
        return np.array(self.wind) / (TEN_MINUTES if self.averaging_minutes == 10 else 1)

    def to_table(self) -> pd.DataFrame:
        """A row a time. Saved as CSV, it is a footprint that reads back as this track."""
        table = {"storm_id": self.id, "name": self.name, "time": self.times}
        table |= {"lon": self.lon, "lat": self.lat, "max_wind_mps": self.wind}
        if self.rmw_km:
            table["rmw_km"] = self.rmw_km
        if self.radii_km:
            names = (f"{name}_km" for name in RADII)
            table |= dict(zip(names, zip(*self.radii_km, strict=True), strict=True))
        return pd.DataFrame(table).assign(
            averaging_minutes=self.averaging_minutes, is_forecast=self.is_forecast
        )

    def to_saved(self) -> dict[str, Any]:
        """Its record in a saved set."""
        return vars(self) | {"times": [time.isoformat() for time in self.times]}

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "Track":
        """The inverse of `to_saved`."""
        return cls(**{each.name: saved[each.name] for each in fields(cls)})
