"""A user's own regions, read from GeoJSON, a GeoPackage or a shapefile, and checked."""

import warnings
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from zicore.errors import InputError
from zicore.findings import Finding
from zicore.labels import listed
from zicore.tables import limits

POLYGON_SUFFIXES = (".geojson", ".json", ".gpkg", ".zip", ".shp")
ID_COLUMNS = ("region", "name", "id", "geoid", "code")
SLIVER = 0.001  # digitised borders seldom meet exactly: so small a share may overlap
# GDAL picks a driver by content, and some drivers open other files or addresses.
_SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": b"\x00\x00\x27\x0a"}


@dataclass(frozen=True)
class Polygons:
    """Valid polygons in degrees that do not overlap, sorted by their ids."""

    source: str
    ids: tuple[str, ...]
    wkb: tuple[bytes, ...] = field(repr=False)
    findings: tuple[Finding, ...] = field(default=(), compare=False)

    def shapes(self) -> np.ndarray:
        """New shapely objects, which the caller is free to prepare."""
        return shapely.from_wkb(np.array(self.wkb, object))

    def to_json(self) -> dict[str, Any]:
        """Plain values, with each shape as hexadecimal WKB."""
        return {"source": self.source, "ids": list(self.ids), "wkb": [w.hex() for w in self.wkb]}

    @classmethod
    def from_json(cls, plain: dict[str, Any]) -> "Polygons":
        """The inverse of `to_json`."""
        wkb = tuple(bytes.fromhex(text) for text in plain["wkb"])
        shapes = shapely.from_wkb(np.array(wkb, object), on_invalid="ignore")
        if len(wkb) != len(plain["ids"]) or not wkb or not shapely.is_valid(shapes).all():
            raise ValueError("the level's polygons are damaged")
        return cls(str(plain["source"]), tuple(map(str, plain["ids"])), wkb)


def read_polygons(path: Path) -> Polygons:
    """Read a file of regions. A projected file is brought to degrees, and a bow tie repaired."""
    table = _read(path)
    if table.empty or not hasattr(table, "crs"):
        raise InputError(f"{path.name} holds no shapes. Export the regions as polygons.")
    ids, findings = _ids(table, path.name)
    shapes = shapely.force_2d(table.geometry.to_numpy())
    if (other := shapely.get_dimensions(shapes) != 2).any():
        raise InputError(
            f"{path.name} has {other.sum():,} features that are points, lines or blank: "
            f"{listed(ids[other])}. Keep only polygons in the file."
        )
    shapes = _in_degrees(shapes, table.crs, path.name, findings)
    if (broken := ~shapely.is_valid(shapes)).any():
        shapes[broken] = shapely.make_valid(
            shapes[broken], method="structure", keep_collapsed=False
        )
        message = (
            f"{path.name} has outlines that cross themselves, and they were repaired: "
            f"{listed(ids[broken])}. Check these regions on the map."
        )
        findings.append(Finding("polygons_repaired", message, "note"))
    if (flat := ~(shapely.area(shapes) > 0)).any():
        raise InputError(
            f"{path.name} has polygons with no area: {listed(ids[flat])}. Redraw or remove them."
        )
    names, codes = np.unique(ids, return_inverse=True)
    if len(names) < len(ids):
        repeated = names[np.bincount(codes) > 1]
        message = f"In {path.name}, polygons that share a name are one region: {listed(repeated)}."
        findings.append(Finding("polygons_merged", message, "note"))
    parts = pd.Series(shapes).groupby(codes)
    shapes = np.array([p.iloc[0] if len(p) == 1 else shapely.union_all(p) for _, p in parts])
    _refuse_overlaps(shapes, names, path.name)
    return Polygons(path.name, tuple(names), tuple(shapely.to_wkb(shapes)), tuple(findings))


def _read(path: Path) -> Any:
    import pyogrio

    if not path.is_file():
        raise InputError(f"There is no file of polygons at {path}. Check the path.")
    unreadable = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)
    try:
        source = _source(path)
        layers = [name for name, shape in pyogrio.list_layers(source) if shape is not None]
        if len(layers) > 1:
            raise InputError(
                f"{path.name} has several layers: {listed(layers)}. Save the regions' layer alone."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks; our checks follow
            return pyogrio.read_dataframe(source, layer=next(iter(layers), None), on_invalid="fix")
    except (*unreadable, zipfile.BadZipFile, OSError, UnicodeError) as error:
        raise InputError(
            f"{path.name} cannot be read as GeoJSON, a GeoPackage or a zipped shapefile. Export "
            "the regions again in one of those formats."
        ) from error


def _source(path: Path) -> str:
    """What GDAL should open, once the content is known to be what the name says."""
    suffix, path = path.suffix.lower(), path.resolve()
    if suffix in (".geojson", ".json"):
        return f"GeoJSON:{path}"
    if suffix != ".zip":
        with path.open("rb") as file:
            if not file.read(16).startswith(_SIGNATURES[suffix]):
                raise OSError("wrong signature")
        return str(path)
    with zipfile.ZipFile(path) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), path.name)
        found = [
            name
            for name in archive.namelist()
            if name.lower().endswith(".shp") and not Path(name).name.startswith(".")
        ]
        if len(found) != 1:
            raise InputError(
                f"{path.name} holds {len(found)} shapefiles. Zip exactly one, with its .shp, .shx, "
                ".dbf and .prj files."
            )
        with archive.open(found[0]) as member:
            if not member.read(16).startswith(_SIGNATURES[".shp"]):
                raise OSError("wrong signature")
    return f"/vsizip/{path}/{found[0]}"


def _ids(table: Any, name: str) -> tuple[np.ndarray, list[Finding]]:
    """The `region` column; else one that tells the polygons apart; else their numbers."""
    columns = {str(c).strip().lower(): table[c] for c in table if c != table.geometry.name}
    texts = [c for c, values in columns.items() if pd.api.types.is_string_dtype(values)]
    for column in (c for c in (*ID_COLUMNS, *texts) if c in columns):
        values = columns[column].convert_dtypes().astype("string").str.strip().fillna("")
        if (values != "").all() and (column == "region" or values.is_unique):
            message = f"The regions of {name} are named by its column {columns[column].name}."
            notes = [] if column == "region" else [Finding("polygon_names", message, "note")]
            return values.to_numpy(object), notes
    message = (
        f"No column of {name} gives every polygon its own name, so they are numbered in the "
        "file's order. Add a column called region to name them."
    )
    numbers = np.array([str(row + 1) for row in range(len(table))], object)
    return numbers, [Finding("polygon_names", message, "note")]


def _in_degrees(shapes: np.ndarray, crs: Any, name: str, findings: list[Finding]) -> np.ndarray:
    import pyproj

    # A GeoPackage with no system of its own carries a placeholder.
    if crs is None or crs.name.lower().startswith("undefined"):
        message = f"{name} states no coordinate system. Its numbers were read as degrees."
        findings.append(Finding("polygons_no_crs", message, "note"))
    elif not crs.equals("EPSG:4326", ignore_axis_order=True):
        if crs.is_projected:  # an edge that is straight on the projection bends in degrees
            shapes = shapely.segmentize(shapes, shapely.length(shapes) / 64 + 1e-9)
            message = f"{name} was converted from {crs.name} to degrees."
            findings.append(Finding("polygons_reprojected", message, "note"))
        try:
            convert = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
        except pyproj.exceptions.ProjError as error:
            raise InputError(
                f"The coordinate system of {name} cannot be converted to degrees. Export it in "
                "WGS 84 (EPSG:4326)."
            ) from error
        shapes = shapely.transform(shapes, convert, interleaved=False)
    lon, lat = np.abs(shapely.get_coordinates(shapes)).max(axis=0, initial=0)
    if not (lon <= 180.001 and lat <= 90.001):
        swapped = lon <= 90 and lat <= 180
        cause = "longitude and latitude look swapped" if swapped else "they look projected"
        raise InputError(
            f"The coordinates of {name} are not degrees of longitude and latitude: {cause}, and "
            "the file states no coordinate system that explains them. Include the .prj file, or "
            "export it in WGS 84 (EPSG:4326)."
        )
    return shapes


def _refuse_overlaps(shapes: np.ndarray, ids: np.ndarray, name: str) -> None:
    pairs = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    one, other = pairs[:, pairs[0] < pairs[1]]
    shared = shapely.area(shapely.intersection(shapes[one], shapes[other]))
    areas = shapely.area(shapes)
    large = shared > SLIVER * np.minimum(areas[one], areas[other])
    if large.any():
        clashes = [f"{ids[a]} with {ids[b]}" for a, b in zip(one[large], other[large], strict=True)]
        raise InputError(
            f"Polygons of {name} overlap: {listed(clashes)}. A home can be in only one region, so "
            "cut the shared part out of one of each pair."
        )
