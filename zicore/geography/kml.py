"""The placemarks of a KML or KMZ file. Links are followed only within a KMZ."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

import shapely

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables import limits


def read_kml(path: Path, name: str, findings: Findings) -> Any:
    """A GeoDataFrame of names, extended data and shapes. A damaged file raises ValueError."""
    import geopandas

    outside: list[str] = []
    marks = [
        mark for root in _documents(path, outside) for mark in root.iterfind(".//{*}Placemark")
    ]
    if outside:
        cause = (
            f"{name} links to {in_quotes(outside, 3)}, outside itself, and links are not followed."
        )
        if not marks:
            raise InputError(f"{cause} Save the shapes themselves as one KML or KMZ file.")
        findings.warn("links_not_followed", f"{cause} Any shapes there are missing.")
    geometry = [*map(_shape, marks)]
    return geopandas.GeoDataFrame([*map(_properties, marks)], geometry=geometry, crs=4326)


def _documents(path: Path, outside: list[str]) -> Iterator[ElementTree.Element]:
    """The main document, and those in the same archive that it links to. Notes other links."""
    if not zipfile.is_zipfile(path):
        limits.check_unpacked(path.stat().st_size, path.name)
        root = _parsed(path.read_bytes())
        outside += _links(root)
        yield root
        return
    with zipfile.ZipFile(path) as archive:
        sizes = {
            m.filename: m.file_size
            for m in archive.infolist()
            if m.filename.lower().endswith(".kml")
        }
        limits.check_unpacked(sum(sizes.values()), path.name)
        if not sizes:
            raise ValueError("no KML in the archive")
        members = [min(sizes, key=lambda member: "/" in member)]
        unread = sizes.keys() - members
        for member in members:
            root = _parsed(archive.read(member))
            for link in _links(root):
                linked = posixpath.normpath(
                    posixpath.join(posixpath.dirname(member), unquote(link))
                )
                if linked in unread:
                    unread.remove(linked)
                    members.append(linked)
                elif linked not in sizes:
                    outside.append(link)
            yield root


def _parsed(content: bytes) -> ElementTree.Element:
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise ValueError("KML declares no entities")
    try:
        return ElementTree.fromstring(content.lstrip())
    except (ElementTree.ParseError, LookupError) as error:
        raise ValueError("not XML") from error


def _links(root: ElementTree.Element) -> list[str]:
    return [(link.text or "").strip() for link in root.iterfind(".//{*}NetworkLink/*/{*}href")]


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
