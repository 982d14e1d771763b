"""Footprint files, from disk, an upload or an archive, set out alone in a private folder.

A reader finds there only the file and its harmless side files, under a plain name. So no name is
taken for an address, no side file leads elsewhere, and the user's own file is never held open.
"""

import gzip
import io
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from zicore.errors import InputError
from zicore.files import Upload
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.reading import TABLE_SUFFIXES

SHAPE_SUFFIXES = (".shp", ".gpkg", ".geojson", ".topojson", ".kml", ".kmz")
HEADED_SUFFIXES = (".bil", ".bip", ".bsq", ".flt")
GRID_SUFFIXES = (
    *(".tif", ".tiff", ".grib", ".grib2", ".grb", ".grb2", ".nc", ".nc4", ".h5", ".hdf5", ".asc"),
    *HEADED_SUFFIXES,
)
SIDE_SUFFIXES = (".hdr", ".prj", ".tfw", ".tifw", ".blw", ".wld", ".xml", ".shx", ".dbf", ".cpg")
FORMATS = (
    "a grid (GeoTIFF, GRIB, NetCDF, BIL or ASCII), polygons (shapefile, GeoPackage, GeoJSON or "
    "KML), or a table of gauges with longitude and latitude"
)
_SIGNATURES = {
    "GTiff": rb"II[*+]\x00|MM\x00[*+]",
    "GRIB": rb"(?s).{0,200}GRIB.{3}[\x01\x02]",  # a bulletin's heading may come first
    "CDF": rb"CDF[\x01\x02\x05]",
    "HDF5": rb"\x89HDF",
    "AAIGrid": rb"(?i)(\xef\xbb\xbf)?\s*(ncols|nrows)\s+\d",
    "shapes": rb'(?s)\s*(\xef\xbb\xbf)?\s*\{.*"(Feature|FeatureCollection|Topology)"',
}
_FAULTS = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, NotImplementedError)


@dataclass(frozen=True)
class Unpacked:
    """`format` is a GDAL driver, "CDF" or "HDF5" for NetCDF, "shapes" or "table"."""

    name: str
    path: Path
    format: str


@dataclass(frozen=True)
class _Member:
    name: str
    open: Callable[[], IO[bytes]]
    path: Path | None = None


def unpack(files: list[Path | Upload], folder: Path) -> list[Unpacked]:
    """Each footprint among the files. A side file goes with the file whose name it shares."""
    uploads = [
        _Member(file.name, partial(io.BytesIO, file.content))
        for file in files
        if isinstance(file, Upload)
    ]
    unpacked, sides = [], [member for member in uploads if _is_side(member.name)]
    for member in uploads:
        if member not in sides:
            unpacked += _set_out(member, sides, folder)
    for path in (file for file in files if isinstance(file, Path)):
        if not path.is_file():
            raise InputError(f"There is no footprint file {path}. Check the path.")
        if not _is_side(path.name):
            beside = [_on_disk(other) for other in path.parent.iterdir() if _is_side(other.name)]
            unpacked += _set_out(_on_disk(path), beside, folder)
    if not unpacked:
        raise InputError(
            f"{in_quotes(file.name for file in files)} is no footprint. Give {FORMATS}."
        )
    return unpacked


def _on_disk(path: Path) -> _Member:
    return _Member(path.name, lambda: path.open("rb"), path)


def _suffix(name: str) -> str:
    return PurePosixPath(name.lower().removesuffix(".gz")).suffix


def _is_side(name: str) -> bool:
    return PurePosixPath(name.lower()).suffix in SIDE_SUFFIXES


def _set_out(
    member: _Member, sides: list[_Member], folder: Path, *, is_inside: bool = False
) -> list[Unpacked]:
    suffix = re.sub(r"[^.\w]", "", _suffix(member.name), flags=re.ASCII)
    stem = member.name.lower().removesuffix(".gz").removesuffix(_suffix(member.name))
    path = Path(tempfile.mkdtemp(dir=folder), f"footprint{suffix}")
    try:
        _copy(member, path)
        for side in sides:
            ending = side.name.lower().removeprefix(stem)
            if ending in (*SIDE_SUFFIXES, f"{suffix}.xml", f"{suffix}.aux.xml", f"{suffix}.hdr"):
                _copy(side, path.with_name(f"footprint{ending}"))
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(b"PK") and suffix not in (".kmz", ".xlsx", ".xlsm") and not is_inside:
            with zipfile.ZipFile(path) as archive:
                return list(_in_archive(archive, member.name, folder))
    except _FAULTS as error:
        raise InputError(
            f"Cannot read {member.name}: it is damaged, locked or has a password, or the disk is "
            "full. Copy or download it again."
        ) from error
    return [Unpacked(member.name, path, _format(member.name, path, start))]


def _copy(member: _Member, path: Path) -> None:
    with member.open() as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    if path.exists():
        return
    if member.path and not is_packed:
        try:
            return path.symlink_to(member.path.resolve())
        except OSError:  # Windows lets few users make links
            shutil.copyfile(member.path, path)
            return
    with member.open() as file, path.open("wb") as copy:
        source = gzip.GzipFile(fileobj=file) if is_packed else file
        while block := source.read(1 << 24):
            copy.write(block)
            limits.check_unpacked(copy.tell(), member.name)


def _in_archive(archive: zipfile.ZipFile, name: str, folder: Path) -> Iterator[Unpacked]:
    """The archive's grids; or else its shapes; or else its tables."""
    limits.check_unpacked(sum(entry.file_size for entry in archive.infolist()), name)
    members = [
        _Member(entry, partial(archive.open, entry))
        for entry in sorted(archive.namelist())
        if not PurePosixPath(entry).name.lower().startswith((".", "readme"))
    ]
    sides = [member for member in members if _is_side(member.name)]
    for suffixes in (GRID_SUFFIXES, SHAPE_SUFFIXES, [f".{end}" for end in TABLE_SUFFIXES]):
        if chosen := [member for member in members if _suffix(member.name) in suffixes]:
            for member in chosen:
                (unpacked,) = _set_out(member, sides, folder, is_inside=True)
                label = f"{PurePosixPath(member.name).name} in {name}" if chosen[1:] else name
                yield Unpacked(label, unpacked.path, unpacked.format)
            return
    raise InputError(f"{name} holds no footprint. It should hold {FORMATS}.")


def _format(name: str, path: Path, start: bytes) -> str:
    if path.suffix in HEADED_SUFFIXES:  # bare numbers, which could begin like anything
        headers = list(path.parent.glob("*.hdr"))
        if not headers:
            raise InputError(f"{name} needs its .hdr file. Keep that beside it, or zip both.")
        return "ENVI" if headers[0].read_bytes().startswith(b"ENVI") else "EHdr"
    if path.suffix == ".shp" and not all(path.with_suffix(s).exists() for s in (".shx", ".dbf")):
        raise InputError(
            f"{name} needs its .shx, .dbf and .prj files. Keep them beside it, or zip all."
        )
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return kind
    if path.suffix in SHAPE_SUFFIXES:
        return "shapes"
    if path.suffix in GRID_SUFFIXES or start.lstrip().startswith(b"<"):
        raise InputError(f"{name} is not a footprint that can be read. Give {FORMATS}.")
    return "table"
