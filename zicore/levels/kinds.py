"""The kinds of level. A new one is a class here and a line in `KINDS`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Ints
from zicore.caching import Cache
from zicore.data.county_names import names as county_names
from zicore.data.stormset import StormSet, StormSource
from zicore.findings import Finding
from zicore.geography.boundaries import (
    OFFSHORE_DEGREES,
    box_names,
    counties,
    counties_near,
    county_at,
    county_table,
)
from zicore.labels import listed
from zicore.levels.kind import Kind, claims_have
from zicore.levels.placing import OUTSIDE, UNKNOWN, Placement, by_label, in_polygons, unplaced

if TYPE_CHECKING:
    from zicore.levels.level import Level

POLYGON_REACH_DEGREES = 0.01
MAX_NAMED_CELLS = 20_000
NO_ZIP = "(none)"

_NEAR_COUNTIES: Cache[bool] = Cache(64)


class _Cells(Kind):
    def __init__(self, label: str) -> None:
        self.label = label

    def place(self, data: StormSet, level: "Level", table: pd.DataFrame) -> Placement:
        if "lon" not in table:
            return Placement.of(unplaced(table))
        lon, lat, rounding = table["lon"].to_numpy(), table["lat"].to_numpy(), data.info.rounding
        return Placement(lambda rows: level.cells.keys(lon[rows], lat[rows], rounding))

    def ids(self, data: StormSet, level: "Level", keys: Ints) -> np.ndarray:
        return level.cells.ids(keys)

    def names(self, level: "Level", keys: Ints, ids: np.ndarray) -> np.ndarray:
        if len(keys) > MAX_NAMED_CELLS:
            return ids.copy()
        names = pd.Series(box_names(level.cells.boxes(keys)))
        names = names.mask(names.duplicated(keep=False) & (names != ""), names + " (" + ids + ")")
        return np.where(names == "", ids, names.to_numpy(object))

    def outlines(self, level: "Level", ids: np.ndarray) -> np.ndarray:
        return shapely.box(*level.cells.boxes(level.cells.keys_of(ids.tolist())).T)

    def findings(self, level: "Level", ids: np.ndarray) -> list[Finding]:
        if not level.snapped:
            return []
        message = (
            f"Coordinates were rounded to {-2 * level.cells.origin:g}°, so {level.name} uses "
            f"cells of {level.cells.width:g}°, the nearest whole multiple."
        )
        return [Finding("grid_snapped", message, "note")]


class _Counties(Kind):
    label, noun, column = "County", "county", "county"
    needs = "a county column, or lon and lat,"
    claims_need = "a county, or lon and lat"

    def suits(self, data: StormSource) -> bool:
        return "county" in data.sample or data.has_coordinates

    def is_offered(self, data: StormSource, *, for_fitting: bool) -> bool:
        def in_the_atlas() -> bool:
            sample = data.sample.iloc[:: 1 + len(data.sample) // 1000]
            return data.has_coordinates and any(county_at(sample["lon"], sample["lat"]))

        placed = "county" in data.sample or _NEAR_COUNTIES.get(data.fingerprint, in_the_atlas)
        return placed and (not for_fitting or claims_have(data, "county", "lon"))

    def place(self, data: StormSet, level: "Level", table: pd.DataFrame) -> Placement:
        def near(lon: np.ndarray, lat: np.ndarray, reach: float) -> tuple[np.ndarray, Ints]:
            found = counties_near(lon, lat, reach)
            return found["geometry"].to_numpy(), found["fips"].to_numpy(object).astype(int)

        keys = by_label(table, "county", lambda codes: codes.to_numpy(object))
        uncoded = int((keys == UNKNOWN).sum())
        findings = in_polygons(data, level, table, keys, near, OFFSHORE_DEGREES)
        if uncoded and "lon" in table and (data.info.rounding or "county" in table):
            message = (
                f"{uncoded:,} {'claims' if table is data.claims else 'exposure'} rows have no "
                "county code, and were given the county at their coordinates. Rounded coordinates "
                "can fall in the wrong county."
            )
            findings.insert(0, Finding("county_from_coordinates", message, "note"))
        return Placement.of(keys, findings)

    def ids(self, data: StormSet, level: "Level", keys: Ints) -> np.ndarray:
        return np.array([f"{key:05d}" for key in keys.tolist()], object)

    def names(self, level: "Level", keys: Ints, ids: np.ndarray) -> np.ndarray:
        names = pd.Series([county_names().get(code, f"County {code}") for code in ids], dtype="str")
        states = county_table().set_index("fips")["state"].reindex(ids).fillna("").to_numpy()
        return names.mask(names.duplicated(keep=False), names + ", " + states).to_numpy(object)

    def outlines(self, level: "Level", ids: np.ndarray) -> np.ndarray:
        known = counties(ids).set_index("fips")["geometry"].to_dict()
        return np.array([known.get(region) for region in ids], object)

    def findings(self, level: "Level", ids: np.ndarray) -> list[Finding]:
        if not (undrawn := ids[~pd.Index(ids).isin(county_table()["fips"])]).size:
            return []
        true = all(code in county_names() for code in undrawn)
        message = (
            f"These county codes are not among the 2016 boundaries: {listed(undrawn)}. Each is "
            "still a region, with its outline and area taken from its homes."
        ) + " Check the codes." * (not true)
        return [Finding("county_without_boundary", message, "note" if true else "warning")]


class _Labels(Kind):
    """The labels of a column. A key is a position among those of the exposure."""

    label = "Region column"
    column: str = "region"
    needs, claims_need = "a region column", "a region"

    def suits(self, data: StormSource) -> bool:
        return self.column in data.sample

    def is_offered(self, data: StormSource, *, for_fitting: bool) -> bool:
        return self.suits(data) and (not for_fitting or claims_have(data, self.column))

    def place(self, data: StormSet, level: "Level", table: pd.DataFrame) -> Placement:
        def positions(labels: pd.Index) -> Ints:
            found = self.labels(data).get_indexer(labels)
            return np.where(found < 0, OUTSIDE, found)

        return Placement.of(by_label(table, self.column, positions))

    def ids(self, data: StormSet, level: "Level", keys: Ints) -> np.ndarray:
        return np.array(self.labels(data), object)[keys]

    def labels(self, data: StormSet) -> pd.Index:
        return data.exposure[self.column].cat.categories.sort_values()


class _Zips(_Labels):
    """Real portfolios lack a few codes, so the rows with none are a region, which comes last."""

    label, noun, column = "ZIP code", "ZIP code", "zip"
    needs, claims_need = "a zip column", "a ZIP code"

    def is_offered(self, data: StormSource, *, for_fitting: bool) -> bool:
        coded = data.claims is not None and "zip" in data.claims
        return self.suits(data) and (not for_fitting or coded)

    def place(self, data: StormSet, level: "Level", table: pd.DataFrame) -> Placement:
        keys = super().place(data, level, table).keys(slice(None))
        if "zip" not in table or not (blank := keys == UNKNOWN).any():
            return Placement.of(keys)
        message = (
            f"{blank.sum():,} {'claims' if table is data.claims else 'exposure'} rows have no ZIP "
            f"code. They form the region {NO_ZIP}. Fill in their codes, or use another level."
        )
        keys[blank] = len(self.labels(data)) - 1
        return Placement.of(keys, [Finding("zip_blank", message)])

    def labels(self, data: StormSet) -> pd.Index:
        return super().labels(data).append(pd.Index([NO_ZIP]))

    def names(self, level: "Level", keys: Ints, ids: np.ndarray) -> np.ndarray:
        return np.where(ids == NO_ZIP, "No ZIP code", ids)


class _Polygons(Kind):
    label, noun = "My own polygons", "polygon"
    claims_need = "lon and lat, or a region that is a polygon's name"

    def is_offered(self, data: StormSource, *, for_fitting: bool) -> bool:
        return False  # it takes a file

    def place(self, data: StormSet, level: "Level", table: pd.DataFrame) -> Placement:
        def every(*_: object) -> tuple[np.ndarray, Ints]:
            return level.drawn.shapes(), np.arange(len(level.drawn.ids))

        keys = unplaced(table)
        return Placement.of(
            keys, in_polygons(data, level, table, keys, every, POLYGON_REACH_DEGREES)
        )

    def ids(self, data: StormSet, level: "Level", keys: Ints) -> np.ndarray:
        return np.array(level.drawn.ids, object)[keys]

    def outlines(self, level: "Level", ids: np.ndarray) -> np.ndarray:
        known = dict(zip(level.drawn.ids, level.drawn.shapes(), strict=True))
        return np.array([known.get(region) for region in ids], object)

    def findings(self, level: "Level", ids: np.ndarray) -> list[Finding]:
        return list(level.drawn.findings)


class _Points(Kind):
    label = "Claim locations"

    def suits(self, data: StormSource) -> bool:
        return True

    def is_offered(self, data: StormSource, *, for_fitting: bool) -> bool:
        exact = data.has_coordinates and data.info.rounding is None
        return for_fitting and exact and claims_have(data, "lon")

    def place(self, data: StormSet, level: "Level", table: pd.DataFrame) -> Placement:
        return Placement.of(np.zeros(len(table), np.int32))

    def ids(self, data: StormSet, level: "Level", keys: Ints) -> np.ndarray:
        return np.full(len(keys), "all", object)

    def names(self, level: "Level", keys: Ints, ids: np.ndarray) -> np.ndarray:
        return np.full(len(keys), "Whole storm", object)


KINDS: dict[str, Kind] = {
    "county": _Counties(),
    "community": _Cells("Community (0.1°)"),
    "grid": _Cells("Grid"),
    "region": _Labels(),
    "zip": _Zips(),
    "polygons": _Polygons(),
    "points": _Points(),
}
