"""Opening a file of shapes. Links in it to other files or addresses are never followed."""

import json
import re
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.geography.kml import read_kml
from zicore.geography.windows import cut_at_meridian
from zicore.labels import listed
from zicore.tables import limits

POLYGON_SUFFIXES = (".geojson", ".json", ".topojson", ".kml", ".kmz", ".gpkg", ".zip", ".shp")
# GDAL picks a driver by content, and some drivers open other files or addresses.
_SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": b"\x00\x00\x27\x0a"}
_PARTS = (".shp", ".shx", ".dbf")
_LINK = re.compile("link|url", re.IGNORECASE)


def read_features(
    path: Path, findings: Findings, *, name: str | None = None, every_layer: bool = False
) -> Any:
    """A GeoDataFrame of the file's features, in degrees. `name` stands for the file in messages.

    Several layers are refused, unless `every_layer` is wanted. KML's folders are all one layer.
    """
    name = name or path.name
    layers = [
        table
        for table in _layers(path, name, findings)
        if hasattr(table, "crs") and not table.empty
    ]
    if not layers:
        raise InputError(f"{name} holds no shapes. Export them again, as polygons.")
    if len(layers) > 1 and not every_layer:
        titles = listed(table.attrs["layer"] for table in layers)
        raise InputError(f"{name} has several layers: {titles}. Save the regions' layer alone.")
    for at, table in enumerate(layers):
        shapes = _in_degrees(shapely.force_2d(table.geometry.to_numpy()), table.crs, name, findings)
        layers[at] = table.set_crs(4326, allow_override=True).set_geometry(list(shapes), crs=4326)
    return pd.concat(layers, ignore_index=True)


def _layers(path: Path, name: str, findings: Findings) -> list[Any]:
    import pyogrio

    if not path.is_file():
        raise InputError(f"There is no file of polygons at {path}. Check the path.")
    unreadable = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)
    try:
        if path.suffix.lower() in (".kml", ".kmz"):
            return [read_kml(path, name, findings)]
        source, layers = _source(path, name), []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks; our checks follow
            for title in (title for title, shape in pyogrio.list_layers(source) if shape):
                layers.append(pyogrio.read_dataframe(source, layer=title, on_invalid="fix"))
                layers[-1].attrs["layer"] = title
    except InputError:
        raise
    except (*unreadable, zipfile.BadZipFile, zlib.error, OSError, ValueError) as error:
        raise InputError(
            f"{name} cannot be read as GeoJSON, TopoJSON, KML, a GeoPackage or a zipped "
            "shapefile. Export it again in one of those formats."
        ) from error
    return layers


def _json_source(path: Path) -> str:
    """GDAL would fetch a coordinate system that the file gives by its address."""

    def outline(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        kept = [(key.lower(), value) for key, value in pairs if key.lower() in ("type", "crs")]
        for key, value in kept:
            if key == "crs" and isinstance(value, dict) and _LINK.match(str(value.get("type"))):
                raise InputError(
                    f"{path.name} gives its coordinate system as a link, which is not followed. "
                    "Export it in WGS 84 (EPSG:4326)."
                )
        return dict(kept)

    limits.check_unpacked(path.stat().st_size, path.name)
    try:
        top = json.loads(
            path.read_bytes().decode("utf-8-sig", "replace"),
            object_pairs_hook=outline,
            strict=False,
        )
    except RecursionError as error:
        raise ValueError("nested too deeply") from error
    is_topology = isinstance(top, dict) and top.get("type") == "Topology"
    return f"{'TopoJSON' if is_topology else 'GeoJSON'}:{path}"


def _source(path: Path, name: str) -> str:
    """What GDAL should open, once the content is known to be what the name says."""
    suffix, path = path.suffix.lower(), path.resolve()
    if suffix.endswith("json"):
        return _json_source(path)
    if suffix != ".zip":
        with path.open("rb") as file:
            if not file.read(16).startswith(_SIGNATURES.get(suffix, ())):
                raise OSError("wrong signature")
        for ending in _PARTS if suffix == ".shp" else (suffix,):
            for part in {path.with_suffix(ending), path.with_suffix(ending.upper())}:
                if part.is_file():
                    with part.open("rb") as file:
                        _check_whole(ending, file.read(100), part.stat().st_size, name)
        return str(path)
    with zipfile.ZipFile(path) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()), path.name)
        shapefiles = [
            entry
            for entry in archive.namelist()
            if entry.lower().endswith(".shp") and not Path(entry).name.startswith(".")
        ]
        if len(shapefiles) != 1:
            raise InputError(
                f"{path.name} holds {len(shapefiles)} shapefiles. Zip exactly one, with its .shp, "
                ".shx, .dbf and .prj files."
            )
        with archive.open(shapefiles[0]) as member:
            if not member.read(16).startswith(_SIGNATURES[".shp"]):
                raise OSError("wrong signature")
        for entry in archive.infolist():
            stem, ending = entry.filename[:-4], entry.filename[-4:].lower()
            if stem == shapefiles[0][:-4] and ending in _PARTS:
                with archive.open(entry) as member:
                    _check_whole(ending, member.read(100), entry.file_size, name)
    return f"/vsizip/{path.as_posix()}/{shapefiles[0]}"


def _check_whole(ending: str, header: bytes, size: int, name: str) -> None:
    """Refuse a file that is shorter than its header says. GDAL would give what is left."""
    if ending == ".dbf":
        rows, start, width = (
            int.from_bytes(header[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12))
        )
        needed = max(start + rows * width, 32)
    elif ending == ".gpkg":
        needed = int.from_bytes(header[16:18]) * int.from_bytes(header[28:32])
    else:
        needed = max(2 * int.from_bytes(header[24:28]), 100)
    if size < needed:
        raise InputError(
            f"{name} is cut short: its {ending} file has {size:,} of the {needed:,} bytes that its "
            "header gives. Download it again."
        )


def _in_degrees(shapes: np.ndarray, crs: Any, name: str, findings: Findings) -> np.ndarray:
    import pyproj

    # A GeoPackage with no system of its own carries a placeholder.
    if crs is None or crs.name.lower().startswith("undefined"):
        message = f"{name} states no coordinate system. Its numbers were read as degrees."
        findings.note("polygons_no_crs", message)
    elif not crs.equals("EPSG:4326", ignore_axis_order=True):
        if crs.is_projected:  # an edge that is straight on the projection bends in degrees
            shapes = shapely.segmentize(shapes, np.nan_to_num(shapely.length(shapes)) / 64 + 1e-9)
            message = f"{name} was converted from {crs.name} to degrees."
            findings.note("polygons_reprojected", message)
        try:
            convert = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
        except pyproj.exceptions.ProjError as error:
            raise InputError(
                f"The coordinate system of {name} cannot be converted to degrees. Export it in "
                "WGS 84 (EPSG:4326)."
            ) from error
        shapes = shapely.transform(shapes, convert, interleaved=False)
    shapes = cut_at_meridian(shapes)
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
