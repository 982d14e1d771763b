"""The kinds of level. A new one is a class here and a line in `KINDS`."""

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Floats, Ints
from zicore.caching import Cache
from zicore.data.county_names import names as county_names
from zicore.data.stormset import StormSet, StormSource
from zicore.errors import InputError
from zicore.findings import Finding
from zicore.geography.boundaries import (
    OFFSHORE_DEGREES,
    box_names,
    counties,
    counties_near,
    county_at,
    county_table,
)
from zicore.geography.lattice import Lattice, published
from zicore.geography.overlay import locate
from zicore.geography.polygons import Polygons
from zicore.labels import listed
from zicore.levels.placing import OUTSIDE, OUTSIDE_ID, UNKNOWN, Placement, by_label, unplaced

MAX_NAMED_CELLS = 20_000
NO_ZIP = "(none)"

_NEAR_COUNTIES: Cache[bool] = Cache(64)


class Kind:
    """How one level places rows, and names and draws its regions. `Level.rules` makes it.

    `name` is the level's, and `geometry` is its cells or polygons, if it has any.
    """

    label = ""
    noun = "region"
    column: str | None = None  # the column that names a row's region
    needs = "lon and lat"  # in the exposure table
    claims_need = "lon and lat"
    located_by: tuple[str, ...] = ("lon",)  # a row needs one of these columns

    def __init__(self, name: str, geometry: Lattice | Polygons | None) -> None:
        self.name, self.geometry = name, geometry

    @classmethod
    def suits(cls, data: StormSource) -> bool:
        """Whether the exposure has what this kind needs."""
        return any(name in data.sample for name in cls.located_by)

    @classmethod
    def is_offered(cls, data: StormSource, *, for_fitting: bool) -> bool:
        """Whether to offer it. For fitting, every claim must be known at the level."""
        if not for_fitting or data.claims is None:
            return cls.suits(data) and not for_fitting
        claims = data.claims[data.claims["count"] > 0]
        return cls.suits(data) and bool(claims.filter(cls.located_by).notna().any(axis=1).all())

    def place(self, data: StormSet, table: pd.DataFrame) -> Placement:
        """The key of each row of the set's exposure or claims."""
        raise NotImplementedError

    def ids(self, data: StormSet, keys: Ints) -> np.ndarray:
        """The text id of each key, none of which is `OUTSIDE`."""
        raise NotImplementedError

    def names(self, keys: Ints, ids: np.ndarray) -> np.ndarray:
        """What people call each of some distinct regions."""
        return ids.copy()

    def outlines(self, ids: np.ndarray) -> np.ndarray:
        """The shapes that the level itself gives these regions, with None where it has none."""
        return np.full(len(ids), None, object)

    def findings(self, ids: np.ndarray) -> list[Finding]:
        """The level's findings, given the ids of the regions that have homes."""
        return []


class _Grid(Kind):
    label = "Grid"
    geometry: Lattice

    def place(self, data: StormSet, table: pd.DataFrame) -> Placement:
        if "lon" not in table:
            return Placement.of(unplaced(table))
        lon, lat, rounding = table["lon"].to_numpy(), table["lat"].to_numpy(), data.info.rounding
        return Placement(lambda rows: self.geometry.keys(lon[rows], lat[rows], rounding))

    def ids(self, data: StormSet, keys: Ints) -> np.ndarray:
        return self.geometry.ids(keys)

    def names(self, keys: Ints, ids: np.ndarray) -> np.ndarray:
        if len(keys) > MAX_NAMED_CELLS:
            return ids.copy()
        names = pd.Series(box_names(self.geometry.boxes(keys)))
        names = names.mask(names.duplicated(keep=False) & (names != ""), names + " (" + ids + ")")
        return np.where(names == "", ids, names.to_numpy(object))

    def outlines(self, ids: np.ndarray) -> np.ndarray:
        return shapely.box(*self.geometry.boxes(self.geometry.keys_of(ids.tolist())).T)

    def findings(self, ids: np.ndarray) -> list[Finding]:
        if self.geometry.cell_km2 is not None:
            return []
        message = (
            f"Coordinates were rounded to {-2 * self.geometry.origin:g}°, so {self.name} uses "
            f"cells of {self.geometry.width:g}°, the nearest whole multiple."
        )
        return [Finding("grid_snapped", message, "note")]


class _Communities(_Grid):
    label = "Community (0.1°)"

    def findings(self, ids: np.ndarray) -> list[Finding]:
        return []


class _Outlined(Kind):
    """Regions that are polygons. A point within `reach` degrees of one joins it."""

    reach: float

    def polygons_near(self, lon: Floats, lat: Floats, reach: float) -> tuple[np.ndarray, Ints]:
        """The polygons that may lie within reach of these points, and their keys."""
        raise NotImplementedError

    def fill_in(self, keys: Ints, data: StormSet, table: pd.DataFrame) -> list[Finding]:
        """Set the keys that are still unknown from the rows' coordinates."""
        if "lon" not in table or not (rows := keys == UNKNOWN).any():
            return []
        rows &= table["lon"].notna().to_numpy() & table["lat"].notna().to_numpy()
        rounding = data.info.rounding
        lon, lat = (published(table[name].to_numpy()[rows], rounding) for name in ("lon", "lat"))
        # Rounding moves a point by up to half a cell's diagonal.
        reach = self.reach + (rounding or 0) * 0.5**0.5
        shapes, codes = self.polygons_near(lon, lat, reach)
        polygon, moved = locate(shapes, lon, lat, reach)
        keys[rows] = np.append(codes, OUTSIDE)[polygon]

        noun, what = self.noun, _table_name(data, table)
        outside = np.flatnonzero(polygon < 0)
        if what == "exposure" and outside.size == len(table):
            raise InputError(
                f"No exposure lies in any {noun} of level {self.name}: the first row is at lon "
                f"{lon[0]:g}, lat {lat[0]:g}. Check that longitude and latitude are not swapped "
                "and that western longitudes are negative. A grid level works anywhere."
            )
        findings = []
        if moved.any():
            message = (
                f"{moved.sum():,} {what} rows lie just outside every {noun} (within {reach:.2f}°)"
                ", as points just offshore do, and joined the nearest."
            )
            findings.append(Finding("joined_nearest_region", message, "note"))
        if outside.size:
            message = (
                f"{outside.size:,} {what} rows lie outside every {noun}, the first at lon "
                f"{lon[outside[0]]:g}, lat {lat[outside[0]]:g}. They form the region "
                f"{OUTSIDE_ID}. Check their coordinates, or use a level that covers them."
            )
            findings.append(Finding("outside_regions", message))
        return findings


class _Counties(_Outlined):
    reach = OFFSHORE_DEGREES
    label, noun, column = "County", "county", "county"
    needs = "a county column, or lon and lat,"
    claims_need = "a county, or lon and lat"
    located_by = ("county", "lon")

    @classmethod
    def is_offered(cls, data: StormSource, *, for_fitting: bool) -> bool:
        def in_the_atlas() -> bool:
            sample = data.sample.iloc[:: 1 + len(data.sample) // 1000]
            return data.has_coordinates and any(county_at(sample["lon"], sample["lat"]))

        placed = "county" in data.sample or _NEAR_COUNTIES.get(data.fingerprint, in_the_atlas)
        return placed and super().is_offered(data, for_fitting=for_fitting)

    def polygons_near(self, lon: Floats, lat: Floats, reach: float) -> tuple[np.ndarray, Ints]:
        near = counties_near(lon, lat, reach)
        return near["geometry"].to_numpy(), near["fips"].to_numpy(object).astype(int)

    def place(self, data: StormSet, table: pd.DataFrame) -> Placement:
        keys = by_label(table, "county", lambda codes: codes.to_numpy(object))
        uncoded = int((keys == UNKNOWN).sum())
        findings = self.fill_in(keys, data, table)
        if uncoded and "lon" in table and (data.info.rounding or "county" in table):
            message = (
                f"{uncoded:,} {_table_name(data, table)} rows have no "
                "county code, and were given the county at their coordinates. Rounded coordinates "
                "can fall in the wrong county."
            )
            findings.insert(0, Finding("county_from_coordinates", message, "note"))
        return Placement.of(keys, findings)

    def ids(self, data: StormSet, keys: Ints) -> np.ndarray:
        return np.array([f"{key:05d}" for key in keys.tolist()], object)

    def names(self, keys: Ints, ids: np.ndarray) -> np.ndarray:
        names = pd.Series([county_names().get(code, f"County {code}") for code in ids], dtype="str")
        states = county_table().set_index("fips")["state"].reindex(ids).fillna("").to_numpy()
        return names.mask(names.duplicated(keep=False), names + ", " + states).to_numpy(object)

    def outlines(self, ids: np.ndarray) -> np.ndarray:
        shapes = counties(ids).set_index("fips")["geometry"].to_dict()
        return np.array([shapes.get(region) for region in ids], object)

    def findings(self, ids: np.ndarray) -> list[Finding]:
        if not (undrawn := ids[~pd.Index(ids).isin(county_table()["fips"])]).size:
            return []
        message = (
            f"These county codes are not among the 2016 boundaries: {listed(undrawn)}. Each is "
            "still a region, with its outline and area taken from its homes."
        )
        if all(code in county_names() for code in undrawn):
            return [Finding("county_without_boundary", message, "note")]
        return [Finding("county_without_boundary", f"{message} Check the codes.")]


class _Labels(Kind):
    """The labels of a column. A key is a position among those of the exposure."""

    label = "Region column"
    column: str = "region"
    needs, claims_need = "a region column", "a region"
    located_by = ("region",)

    def place(self, data: StormSet, table: pd.DataFrame) -> Placement:
        def positions(labels: pd.Index) -> Ints:
            at = self.labels(data).get_indexer(labels)
            return np.where(at < 0, OUTSIDE, at)

        return Placement.of(by_label(table, self.column, positions))

    def ids(self, data: StormSet, keys: Ints) -> np.ndarray:
        return np.array(self.labels(data), object)[keys]

    def labels(self, data: StormSet) -> pd.Index:
        return data.exposure[self.column].cat.categories.sort_values()


class _Zips(_Labels):
    """Real portfolios lack a few codes, so the rows with none are a region, which comes last."""

    label, noun, column = "ZIP code", "ZIP code", "zip"
    needs, claims_need = "a zip column", "a ZIP code"
    located_by = ("zip",)

    @classmethod
    def is_offered(cls, data: StormSource, *, for_fitting: bool) -> bool:
        coded = data.claims is not None and "zip" in data.claims
        return cls.suits(data) and (not for_fitting or coded)

    def place(self, data: StormSet, table: pd.DataFrame) -> Placement:
        keys = super().place(data, table).keys(slice(None))
        if "zip" not in table or not (blank := keys == UNKNOWN).any():
            return Placement.of(keys)
        message = (
            f"{blank.sum():,} {_table_name(data, table)} rows have no ZIP "
            f"code. They form the region {NO_ZIP}. Fill in their codes, or use another level."
        )
        keys[blank] = len(self.labels(data)) - 1
        return Placement.of(keys, [Finding("zip_blank", message)])

    def labels(self, data: StormSet) -> pd.Index:
        return super().labels(data).append(pd.Index([NO_ZIP]))

    def names(self, keys: Ints, ids: np.ndarray) -> np.ndarray:
        return np.where(ids == NO_ZIP, "No ZIP code", ids)


class _Polygons(_Outlined):
    geometry: Polygons
    reach = 0.01
    label, noun = "My own polygons", "polygon"
    claims_need = "lon and lat, or a region that is a polygon's name"

    @classmethod
    def is_offered(cls, data: StormSource, *, for_fitting: bool) -> bool:
        return False  # it takes a file

    def polygons_near(self, lon: Floats, lat: Floats, reach: float) -> tuple[np.ndarray, Ints]:
        return self.geometry.shapes(), np.arange(len(self.geometry.ids))

    def place(self, data: StormSet, table: pd.DataFrame) -> Placement:
        keys = unplaced(table)
        return Placement.of(keys, self.fill_in(keys, data, table))

    def ids(self, data: StormSet, keys: Ints) -> np.ndarray:
        return np.array(self.geometry.ids, object)[keys]

    def outlines(self, ids: np.ndarray) -> np.ndarray:
        known = dict(zip(self.geometry.ids, self.geometry.shapes(), strict=True))
        return np.array([known.get(region) for region in ids], object)

    def findings(self, ids: np.ndarray) -> list[Finding]:
        return list(self.geometry.findings)


class _Points(Kind):
    label = "Claim locations"

    @classmethod
    def suits(cls, data: StormSource) -> bool:
        return True

    @classmethod
    def is_offered(cls, data: StormSource, *, for_fitting: bool) -> bool:
        exact = data.has_coordinates and data.info.rounding is None
        return for_fitting and exact and super().is_offered(data, for_fitting=True)

    def place(self, data: StormSet, table: pd.DataFrame) -> Placement:
        return Placement.of(np.zeros(len(table), np.int32))

    def ids(self, data: StormSet, keys: Ints) -> np.ndarray:
        return np.full(len(keys), "all", object)

    def names(self, keys: Ints, ids: np.ndarray) -> np.ndarray:
        return np.full(len(keys), "Whole storm", object)


def _table_name(data: StormSet, table: pd.DataFrame) -> str:
    return "claims" if table is data.claims else "exposure"


KINDS: dict[str, type[Kind]] = {
    "county": _Counties,
    "community": _Communities,
    "grid": _Grid,
    "region": _Labels,
    "zip": _Zips,
    "polygons": _Polygons,
    "points": _Points,
}
