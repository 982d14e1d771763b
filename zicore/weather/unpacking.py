"""Footprint files, from disk, an upload or an archive, set out alone in a private folder.

A reader finds there only the file and its harmless side files, under a plain name. So no name is
taken for an address, no side file leads elsewhere, and the user's own file is never held open.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from zicore.errors import InputError
from zicore.files import Upload
from zicore.labels import in_quotes
from zicore.tables import limits
from zicore.tables.reading import TABLE_SUFFIXES
from zicore.weather.foreign import refuse_by_signature
from zicore.weather.quantities import check_files

SHAPE_SUFFIXES = (".shp", ".gpkg", ".geojson", ".topojson", ".kml", ".kmz")
DECK_SUFFIXES = (".dat", ".fst")
HEADED_SUFFIXES = (".bil", ".bip", ".bsq", ".flt")
GRID_SUFFIXES = (
    *(".tif", ".tiff", ".grib", ".grib2", ".grb", ".grb2", ".nc", ".nc4", ".h5", ".hdf5", ".asc"),
    *HEADED_SUFFIXES,
)
SIDE_SUFFIXES = (
    ".hdr",
    ".prj",
    ".tfw",
    ".tifw",
    ".blw",
    ".wld",
    ".xml",
    ".shx",
    ".dbf",
    ".cpg",
    ".msk",
)
MASK = "mask"
"""What a grid's mask is called here. Under its own name, GDAL would open it with any driver."""

FORMATS = (
    "a grid (GeoTIFF, GRIB, NetCDF, BIL or ASCII), polygons (shapefile, GeoPackage, GeoJSON or "
    "KML), a table of gauges with longitude and latitude, or a hurricane's track"
)
_SIGNATURES = {
    "GTiff": rb"II[*+]\x00|MM\x00[*+]",
    "GRIB": rb"(?s).{0,200}GRIB.{3}[\x01\x02]",  # a bulletin's heading may come first
    "CDF": rb"CDF[\x01\x02]",
    "HDF5": rb"\x89HDF",
    "AAIGrid": rb"(?i)(\xef\xbb\xbf)?\s*(ncols|nrows)\s+\d",
    "shapes": rb'(?s)\s*(\xef\xbb\xbf)?\s*\{.*"(Feature|FeatureCollection|Topology)"',
}
_GRIDS = ("GTiff", "GRIB", "CDF", "HDF5", "AAIGrid")
_PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_PACKED = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)
_OF_TABLES = (b"PK", b"PAR1", b"\xd0\xcf", b"\xff\xfe", b"\xfe\xff")
_FAULTS = (
    *(OSError, EOFError, RuntimeError, NotImplementedError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_START = 4096


@dataclass(frozen=True)
class Unpacked:
    """`format` is a GDAL driver, "CDF" or "HDF5" for NetCDF, "shapes" or "table".

    `name` is for messages, and may be an archive's. `own_name` is the one that its maker gave it.
    """

    name: str
    own_name: str
    path: Path
    format: str


@dataclass(frozen=True)
class _Member:
    name: str
    open: Callable[[], IO[bytes]]
    path: Path | None = None


Sides = Callable[[str, str], _Member | None]
"""Finds a side file by the stem of its name and its ending."""


def unpack(files: list[Path | Upload], folder: Path) -> list[Unpacked]:
    """Each footprint among the files. A side file goes with the file whose name it shares."""
    uploads = [
        _Member(file.name, partial(io.BytesIO, file.content))
        for file in files
        if isinstance(file, Upload)
    ]
    unpacked, sides = [], _among(uploads)
    for member in uploads:
        if not _is_side(member.name):
            unpacked += _set_out(member, sides, folder)
    for path in (file for file in files if isinstance(file, Path)):
        if not path.is_file():
            raise InputError(f"There is no footprint file {path}. Check the path.")
        if not _is_side(path.name):
            unpacked += _set_out(_on_disk(path), partial(_beside, path), folder)
        check_files(len(unpacked), "The footprint")
    if not unpacked:
        raise InputError(
            f"{in_quotes(file.name for file in files)} is no footprint. Give {FORMATS}."
        )
    return unpacked


def _on_disk(path: Path) -> _Member:
    return _Member(path.name, lambda: path.open("rb"), path)


def _beside(path: Path, stem: str, ending: str) -> _Member | None:
    """A folder may hold every storm's files, so it is listed only for a needed side file."""
    for name in (stem + ending, stem + ending.upper()):
        if os.path.isfile(side := os.path.join(path.parent, name)):  # noqa: PTH113, PTH118 (speed)
            return _on_disk(Path(side))
    needed = (".shx", ".dbf", ".prj") if _suffix(path.name) == ".shp" else (".hdr",)
    if ending in needed and _suffix(path.name) in (".shp", *HEADED_SUFFIXES):
        wanted = (stem + ending).lower()
        return next((_on_disk(p) for p in path.parent.iterdir() if p.name.lower() == wanted), None)
    return None


def _among(members: list[_Member]) -> Sides:
    """Metadata that is the only such file, as in a month of PRISM, is of all the members."""
    by_name = {member.name.lower(): member for member in members}
    described = [name for name in by_name if name.endswith(".xml") and ".aux." not in name]
    stems = {_stem(name) for name in by_name if not _is_side(name)}
    is_shared = len(described) == 1 and not {_stem(described[0]), _stem(described[0][:-4])} & stems
    shared = {".xml": by_name[described[0]]} if is_shared else {}
    return lambda stem, ending: by_name.get(stem.lower() + ending) or shared.get(ending)


def _suffix(name: str) -> str:
    return PurePosixPath(_PACKED.sub("", name).lower()).suffix


def _stem(name: str) -> str:
    plain = _PACKED.sub("", name)
    return plain[: len(plain) - len(_suffix(name))]


def _is_side(name: str) -> bool:
    return PurePosixPath(name.lower()).suffix in SIDE_SUFFIXES


def _set_out(
    member: _Member, sides: Sides, folder: Path, *, is_inside: bool = False
) -> list[Unpacked]:
    suffix, stem = re.sub(r"[^.\w]", "", _suffix(member.name), flags=re.ASCII), _stem(member.name)
    try:
        path = Path(tempfile.mkdtemp(dir=folder), f"footprint{suffix}")
        _copy(member, path)
        own = (f"{suffix}{ending}" for ending in (".xml", ".aux.xml", ".hdr", ".msk"))
        for ending in (*SIDE_SUFFIXES, *own):
            if side := sides(stem, ending):
                _copy(side, path.with_name(MASK if ".msk" in ending else f"footprint{ending}"))
        with path.open("rb") as file:
            start = file.read(_START)
        if start.startswith(b"PK") and suffix not in (".kmz", ".xlsx", ".xlsm") and not is_inside:
            with zipfile.ZipFile(path) as archive:
                return list(_in_archive(_in_zip(archive), member.name, folder))
        if start[257:262] == b"ustar" and not is_inside:
            with tarfile.open(path, "r:") as tar:
                return list(_in_archive(_in_tar(tar, member.name), member.name, folder))
    except _FAULTS as error:
        raise InputError(
            f"Cannot read {member.name}: it is damaged, cut short, locked or has a password, or "
            "the disk is full. Copy or download it again."
        ) from error
    own_name = PurePosixPath(member.name).name
    return [Unpacked(member.name, own_name, path, _format(member.name, path, start))]


def _packer(member: _Member) -> Any:
    with member.open() as file:
        start = file.read(8)
    return next((packer for mark, packer in _PACKERS.items() if re.match(mark, start)), None)


def _copy(member: _Member, path: Path) -> None:
    packer = _packer(member)
    if path.exists():
        return
    if member.path and not packer:
        try:
            return path.symlink_to(member.path.resolve())
        except OSError:  # Windows lets few users make links
            shutil.copyfile(member.path, path)
            return
    with member.open() as file, path.open("wb") as copy:
        source = packer.open(file) if packer else file
        while block := source.read(1 << 24):
            copy.write(block)
            limits.check_unpacked(copy.tell(), member.name)


def _in_zip(archive: zipfile.ZipFile) -> list[tuple[_Member, int]]:
    return [
        (_Member(entry.filename, partial(archive.open, entry)), entry.file_size)
        for entry in archive.infolist()
        if not entry.is_dir()
    ]


def _in_tar(tar: Any, name: str) -> list[tuple[_Member, int]]:
    """Its plain files. Links are passed over, and no member's name becomes a path."""
    members = []
    for count, entry in enumerate(tar):
        check_files(count // len(SIDE_SUFFIXES), name)
        if entry.isfile():
            members.append((_Member(entry.name, partial(tar.extractfile, entry)), entry.size))
    tar.fileobj.seek(tar.offset)
    if tar.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
        raise EOFError("no mark of the archive's end")
    return members


def _is_grid(member: _Member) -> bool:
    """By its name, or else by its content: Stage IV's files end in .01h."""
    suffix = _suffix(member.name)
    if suffix in GRID_SUFFIXES or suffix in (*SIDE_SUFFIXES, *SHAPE_SUFFIXES, ".ovr"):
        return suffix in GRID_SUFFIXES
    packer = _packer(member)
    with member.open() as file, packer.open(file) if packer else nullcontext(file) as plain:
        start = plain.read(_START)
    return any(re.match(_SIGNATURES[kind], start) for kind in _GRIDS)


def _in_archive(entries: list[tuple[_Member, int]], name: str, folder: Path) -> Iterator[Unpacked]:
    """The archive's grids; or else its shapes; or else its tables."""
    limits.check_unpacked(sum(size for _, size in entries), name)
    members = [
        member
        for member, _ in sorted(entries, key=lambda entry: entry[0].name)
        if not PurePosixPath(member.name).name.lower().startswith((".", "readme"))
    ]
    others = [member for member in members if not _is_side(member.name)]
    check_files(len(others), name)
    chosen = (
        [*filter(_is_grid, others)]
        or [member for member in others if _suffix(member.name) in SHAPE_SUFFIXES]
        or [member for member in others if _suffix(member.name)[1:] in TABLE_SUFFIXES]
        or [member for member in others if _suffix(member.name) in DECK_SUFFIXES]
    )
    sides = _among(members)
    for member in chosen:
        (unpacked,) = _set_out(member, sides, folder, is_inside=True)
        yield replace(unpacked, name=f"{unpacked.own_name} in {name}" if chosen[1:] else name)
    if not chosen:
        for member in others[:1]:  # its refusal may say what the files are
            _set_out(
                replace(member, name=f"{member.name} in {name}"), sides, folder, is_inside=True
            )
        raise InputError(
            f"{name} holds no footprint. It should hold {FORMATS}. Unpack any archive within it."
        )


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
    refuse_by_signature(name, start)
    is_text = path.suffix[1:] in TABLE_SUFFIXES or b"\0" not in start
    is_table = is_text or start.startswith(_OF_TABLES)
    if not start:
        raise InputError(f"{name} is empty, so it was cut short. Download it again.")
    if path.suffix in GRID_SUFFIXES or start.lstrip().startswith(b"<") or not is_table:
        raise InputError(f"{name} is not a footprint that can be read. Give {FORMATS}.")
    return "table"
