"""The bundled land, cities and US counties. atlas/NOTICE.md credits their sources."""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import shapely
from numpy.typing import ArrayLike

from zicore.geography.overlay import locate

ATLAS = Path(__file__).with_name("atlas")
CREDIT = "Land: Natural Earth. Counties: US Census Bureau. Cities: GeoNames (CC BY 4.0)."
OFFSHORE_DEGREES = 0.1  # a point this near a county, and in none, joins the nearest
NEAR_CITY_DEGREES = 1.0
LARGE_BOX_KM = 27  # a cell of about 30 km or more
_KM_PER_DEGREE = 111.0
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")

Bounds = Sequence[float]
"""West, south, east and north, in degrees."""


def county_table() -> pd.DataFrame:
    """Every county's fips, name, state and state_name, sorted by fips."""
    return _index()[["fips", "name", "state", "state_name"]]


def counties(fips: Iterable[str] | None = None, *, bounds: Bounds | None = None) -> pd.DataFrame:
    """Counties with their fips, name, state and geometry, sorted by fips.

    `fips` and `bounds` each narrow the choice. A code that is not in the atlas gives no row.
    """
    table = _index()
    if fips is not None:
        table = table[table["fips"].isin(list(fips))]
    if bounds is not None:
        west, south, east, north = bounds
        across = (table["east"] >= west) & (table["west"] <= east)
        table = table[across & (table["north"] >= south) & (table["south"] <= north)]
    outlines = [_outlines(block)[row] for block, row in table[["block", "row"]].to_numpy()]
    # Fresh objects for each caller: a prepared geometry must not be shared between threads.
    geometry = shapely.from_wkb(np.array(outlines, object))
    return table[["fips", "name", "state"]].reset_index(drop=True).assign(geometry=geometry)


def counties_near(lon: np.ndarray, lat: np.ndarray, reach: float) -> pd.DataFrame:
    """The counties that these points, none of them blank, might join."""
    if not lon.size:
        return counties([])
    low, high = np.array([lon.min(), lat.min()]), np.array([lon.max(), lat.max()])
    return counties(bounds=[*(low - reach), *(high + reach)])


def county_at(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """The FIPS code at each point, or None. A point on a border or just offshore gets one code."""
    x, y = np.atleast_1d(np.asarray(lon, float)), np.atleast_1d(np.asarray(lat, float))
    known = np.isfinite(x + y)
    nearby = counties_near(x[known], y[known], OFFSHORE_DEGREES)
    rows = np.full(len(x), -1)
    rows[known], _ = locate(nearby["geometry"].to_numpy(), x[known], y[known], OFFSHORE_DEGREES)
    return np.append(nearby["fips"].to_numpy(object), [None])[rows]


def land(bounds: Bounds) -> np.ndarray:
    """The islands and mainlands, of each country and US state, that may reach into a box."""
    west, south, east, north = bounds
    table = _land()
    across = (table["east"] >= west) & (table["west"] <= east) & ~table["is_distant"]
    near = across & (table["north"] >= south) & (table["south"] <= north)
    return shapely.from_wkb(table["wkb"].to_numpy()[near])


def distant_land() -> np.ndarray:
    """The continents and large islands, in a few thousand points."""
    return shapely.from_wkb(_land()["wkb"].to_numpy()[_land()["is_distant"]])


def cities(bounds: Bounds, *, worldwide: bool = False) -> pd.DataFrame:
    """The name, lon, lat and population of the US towns in a box, or all, largest first."""
    west, south, east, north = bounds
    table = _cities()
    inside = table["lon"].between(west, east) & table["lat"].between(south, north)
    return table[inside & (table["is_us"] | worldwide)].drop(columns="is_us").reset_index(drop=True)


def nearest_towns(points: np.ndarray) -> np.ndarray:
    """The name of the town nearest to each point, or "" where none is near."""
    names = np.full(len(points), "", object)
    point, town = _nearest_town(points, points)
    names[point] = _cities()["name"].iloc[town]
    return names


def box_names(boxes: np.ndarray) -> np.ndarray:
    """Each row of west, south, east and north by its town, or "" where none is near.

    Such as "Wylie", "14 km NE of Wylie", or for a large box, "Around Dallas", its largest town.
    """
    towns, names = _cities(), np.full(len(boxes), "", object)
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    shapes = shapely.box(*boxes.T)
    box, town = _nearest_town(shapely.points(centres), shapes)
    east, north = (centres[box] - towns[["lon", "lat"]].iloc[town].to_numpy()).T * _KM_PER_DEGREE
    east *= np.cos(np.radians(centres[box, 1]))
    bearings = np.rint(np.arctan2(east, north) / (np.pi / 4)).astype(int) % 8
    side = (boxes[:, 3] - boxes[:, 1]) * _KM_PER_DEGREE
    called = towns["name"].iloc[town]
    for at, name, km, way in zip(box, called, np.hypot(east, north), bearings, strict=True):
        names[at] = name if km <= max(2, side[at] / 3) else f"{km:.0f} km {_COMPASS[way]} of {name}"
    large = np.flatnonzero(side >= LARGE_BOX_KM)
    box, town = _city_tree().query(shapes[large])
    at_home = ~_is_over_the_border(shapes[large[box]], town)
    largest = pd.Series(town[at_home]).groupby(large[box[at_home]]).min()
    names[largest.index] = "Around " + towns["name"].iloc[largest].to_numpy(object)
    return names


def _nearest_town(points: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points that have a town near, and its row. A shape in the US takes a town in the US."""
    near = {"max_distance": NEAR_CITY_DEGREES, "all_matches": False}
    point, town = _city_tree().query_nearest(points, **near)
    if not (abroad := _is_over_the_border(shapes[point], town)).any():
        return point, town
    at_home = np.where(_cities()["is_us"], _city_tree().geometries, None)
    again, own = shapely.STRtree(at_home).query_nearest(points[point[abroad]], **near)
    return np.append(point[~abroad], point[abroad][again]), np.append(town[~abroad], own)


def _is_over_the_border(shapes: np.ndarray, towns: np.ndarray) -> np.ndarray:
    """Whether each shape touches the US, while its town is in another country."""
    foreign = np.flatnonzero(~_cities()["is_us"].to_numpy()[towns])
    result = np.zeros(len(towns), bool)
    if foreign.size:
        outlines = counties(bounds=shapely.total_bounds(shapes[foreign]))["geometry"].to_numpy()
        result[foreign[shapely.STRtree(shapes[foreign]).query(outlines, "intersects")[1]]] = True
    return result


@cache
def _index() -> pd.DataFrame:
    with pq.ParquetFile(ATLAS / "counties.parquet") as file:
        table = file.read([name for name in file.schema.names if name != "wkb"]).to_pandas()
        block, row = np.divmod(np.arange(len(table)), file.metadata.row_group(0).num_rows)
    return table.assign(block=block, row=row)


@lru_cache(maxsize=32)
def _outlines(block: int) -> list[bytes]:
    with pq.ParquetFile(ATLAS / "counties.parquet") as file:
        return file.read_row_group(block, ["wkb"])["wkb"].to_pylist()


@cache
def _land() -> pd.DataFrame:
    return pd.read_parquet(ATLAS / "land.parquet")


@cache
def _cities() -> pd.DataFrame:
    table = pd.read_parquet(ATLAS / "cities.parquet")
    remarks = (
        r" \((?:historical|balance|village|poblacion)\)$"  # the gazetteer's, and no part of a name
    )
    return table.assign(name=table["name"].str.replace(remarks, "", regex=True))


@cache
def _city_tree() -> shapely.STRtree:
    return shapely.STRtree(shapely.points(_cities()[["lon", "lat"]].to_numpy()))
