"""The placemarks of a KML or KMZ file. Links to other files and addresses are never followed."""

import re
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import shapely

from zicore.tables import limits


def read_kml(path: Path) -> Any:
    """A GeoDataFrame of names, extended data and shapes. A damaged file raises ValueError."""
    import geopandas

    content = _document(path)
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise ValueError("KML declares no entities")
    try:
        marks = ElementTree.fromstring(content.lstrip()).findall(".//{*}Placemark")
    except (ElementTree.ParseError, LookupError) as error:
        raise ValueError("not XML") from error
    geometry = [*map(_shape, marks)]
    return geopandas.GeoDataFrame([*map(_properties, marks)], geometry=geometry, crs=4326)


def _document(path: Path) -> bytes:
    if not zipfile.is_zipfile(path):
        limits.check_unpacked(path.stat().st_size, path.name)
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.lower().endswith(".kml"):
                limits.check_unpacked(member.file_size, path.name)
                return archive.read(member)
    raise ValueError("no KML in the archive")


def _properties(mark: ElementTree.Element) -> dict[str | None, str | None]:
    plain = {data.get("name"): data.text for data in mark.iterfind(".//{*}SimpleData")}
    typed = {data.get("name"): data.findtext("{*}value") for data in mark.iterfind(".//{*}Data")}
    return {"name": mark.findtext("{*}name"), **plain, **typed}


def _shape(mark: ElementTree.Element) -> shapely.Geometry | None:
    """Its polygons, or else its lines, or else its points: a polygon may have a pin for a label."""
    polygons = []
    for element in mark.iterfind(".//{*}Polygon"):
        (shell,) = _runs(element, "outerBoundaryIs")
        polygons.append(shapely.Polygon(shell, _runs(element, "innerBoundaryIs")))
    lines = [shapely.LineString(run) for run in _runs(mark, "LineString") if len(run) > 1]
    points = [shapely.Point(run[0]) for run in _runs(mark, "Point") if run]
    for parts, several in (
        (polygons, shapely.MultiPolygon),
        (lines, shapely.MultiLineString),
        (points, shapely.MultiPoint),
    ):
        if parts:
            return parts[0] if len(parts) == 1 else several(parts)
    return None


def _runs(element: ElementTree.Element, tag: str) -> list[list[tuple[float, float]]]:
    """The longitudes and latitudes within each element of this tag."""
    elements = element.iterfind(f".//{{*}}{tag}//{{*}}coordinates")
    texts = (re.sub(r"\s*,\s*", ",", run.text or "") for run in elements)
    runs = ((point.split(",") for point in text.split()) for text in texts)
    return [[(float(lon), float(lat)) for lon, lat, *_ in run] for run in runs]
