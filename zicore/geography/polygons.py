"""A user's own regions, named and checked."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from zicore.errors import InputError
from zicore.findings import Finding, Findings
from zicore.geography.features import read_features
from zicore.labels import listed

ID_COLUMNS = ("region", "name", "id", "geoid", "code")
SLIVER = 0.001  # digitised borders seldom meet exactly: so small a share may overlap
THIN_DEGREES = 0.001  # about 100 m: an overlap so narrow is a slip of the pen
THIN_SHARE = 0.02  # and so is one this narrow beside the width of the smaller polygon
_AREAS = re.compile("dist(rict|_|$)|zone|terr|ward|zip|zcta|post(al|_?code)|region|precinct|tract")
_MEASURES = re.compile(
    r"area$|^area_?(km|m|sq|ha)|len|perim|pop|people|homes|hous|count$|total|value|land|water|^shape"
    r"|^(object_?|f|g|o|ogc_f)id"
)


@dataclass(frozen=True)
class Polygons:
    """Valid polygons in degrees that do not overlap, sorted by their ids."""

    source: str
    ids: tuple[str, ...]
    wkb: tuple[bytes, ...] = field(repr=False)
    findings: tuple[Finding, ...] = field(default=(), compare=False)
    named: bool = True  # or else numbered in the file's order, which no claim's label can mean

    def shapes(self) -> np.ndarray:
        """New shapely objects, which the caller is free to prepare."""
        return shapely.from_wkb(np.array(self.wkb, object))

    def to_json(self) -> dict[str, Any]:
        """Plain values, with each shape as hexadecimal WKB."""
        shapes = [shape.hex() for shape in self.wkb]
        return {"source": self.source, "ids": list(self.ids), "wkb": shapes, "named": self.named}

    @classmethod
    def from_json(cls, plain: dict[str, Any]) -> "Polygons":
        """The inverse of `to_json`."""
        wkb = tuple(bytes.fromhex(text) for text in plain["wkb"])
        shapes = shapely.from_wkb(np.array(wkb, object), on_invalid="ignore")
        if len(wkb) != len(plain["ids"]) or not wkb or not shapely.is_valid(shapes).all():
            raise ValueError("the level's polygons are damaged")
        ids = tuple(map(str, plain["ids"]))
        named = plain.get("named", set(ids) != {str(row + 1) for row in range(len(ids))})
        return cls(str(plain["source"]), ids, wkb, named=bool(named))


def read_polygons(path: Path) -> Polygons:
    """Read a file of regions. A projected file is brought to degrees, and a bow tie repaired."""
    findings = Findings()
    table = read_features(path, findings)
    ids, named = _ids(table, path.name, findings)
    shapes = table.geometry.to_numpy().copy()
    if (other := shapely.get_dimensions(shapes) != 2).any():
        raise InputError(
            f"{path.name} has {other.sum():,} features that are points, lines or blank: "
            f"{listed(ids[other])}. Keep only polygons in the file."
        )
    if (broken := ~shapely.is_valid(shapes)).any():
        shapes[broken] = shapely.make_valid(
            shapes[broken], method="structure", keep_collapsed=False
        )
        message = (
            f"{path.name} has outlines that cross themselves, and they were repaired: "
            f"{listed(ids[broken])}. Check these regions on the map."
        )
        findings.note("polygons_repaired", message)
    if (flat := ~(shapely.area(shapes) > 0)).any():
        raise InputError(
            f"{path.name} has polygons with no area: {listed(ids[flat])}. Redraw or remove them."
        )
    names, codes = np.unique(ids, return_inverse=True)
    if len(names) < len(ids):
        repeated = names[np.bincount(codes) > 1]
        message = f"In {path.name}, polygons that share a name are one region: {listed(repeated)}."
        findings.note("polygons_merged", message)
    parts = pd.Series(shapes).groupby(codes)
    shapes = np.array([p.iloc[0] if len(p) == 1 else shapely.union_all(p) for _, p in parts])
    _cut_overlaps(shapes, names, path.name, findings)
    return Polygons(path.name, tuple(names), tuple(shapely.to_wkb(shapes)), tuple(findings), named)


def _ids(table: Any, name: str, findings: Findings) -> tuple[np.ndarray, bool]:
    """The `region` column; else one that tells the polygons apart; else their numbers."""
    columns = {str(c).strip().lower(): table[c] for c in table if c != table.geometry.name}
    texts = [c for c, values in columns.items() if pd.api.types.is_string_dtype(values)]
    whole = [c for c, v in columns.items() if v.dtype.kind in "iuf" and (v % 1 == 0).all()]
    areas = [c for c in columns if c in (*texts, *whole) and _AREAS.search(c)]
    areas = [c for c in areas if not c.endswith(("area", "count", "pop"))]
    counts_rows = "id" in whole and (columns["id"].diff().dropna() == 1).all()
    usual = [c for c in ID_COLUMNS if c in columns and not (c == "id" and counts_rows and areas)]
    postal = [c for c in areas if re.search("zip|zcta|post", c)]
    numbers = [c for c in whole if not _MEASURES.search(c)]
    # At the last, a column named for areas will do though it repeats: an area may have parts.
    choices = [(c, c == "region") for c in (*usual, *postal, *texts, *areas, *numbers)]
    for column, may_repeat in choices + [(c, columns[c].nunique() > 1) for c in areas]:
        values = columns[column].convert_dtypes().astype("string").str.strip().fillna("")
        if (values != "").all() and (values.is_unique or may_repeat):
            message = f"The regions of {name} are named by its column {columns[column].name}."
            if column != "region":
                findings.note("polygon_names", message)
            return values.to_numpy(object), True
    message = (
        f"No column of {name} gives every polygon its own name, so they are numbered in the "
        "file's order. Add a column called region to name them."
    )
    places = np.array([str(row + 1) for row in range(len(table))], object)
    findings.note("polygon_names", message)
    return places, False


def _cut_overlaps(shapes: np.ndarray, ids: np.ndarray, name: str, findings: Findings) -> None:
    """Give each thin overlap to the first of its two polygons, and refuse any other."""
    pairs = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    one, other = pairs[:, pairs[0] < pairs[1]]
    common, areas = shapely.intersection(shapes[one], shapes[other]), shapely.area(shapes)
    shared, smaller = shapely.area(common), np.minimum(areas[one], areas[other])
    overlap = shared > SLIVER * smaller
    # A strip's area is its width times half its outline.
    width = np.maximum(THIN_DEGREES, THIN_SHARE * np.sqrt(smaller))
    thin = (shared <= width * shapely.length(common) / 2) & (shared < smaller / 5)

    def named(rows: np.ndarray) -> str:
        return listed(
            f"{ids[a]} with {ids[b]}" for a, b in zip(one[rows], other[rows], strict=True)
        )

    if (overlap & ~thin).any():
        raise InputError(
            f"Polygons of {name} overlap: {named(overlap & ~thin)}. A home can be in only one "
            "region, so cut the shared part out of one of each pair."
        )
    for first, second in zip(one[overlap], other[overlap], strict=True):
        shapes[second] = shapes[second].difference(shapes[first])
    if overlap.any():
        message = f"Polygons of {name} overlap in thin strips, which went to the first"
        findings.note("polygons_trimmed", f"{message}: {named(overlap)}.")
