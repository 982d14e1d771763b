"""Formats that are not read here: what each is, and how to convert it."""

import re
from collections.abc import Collection

from zicore.errors import InputError

_WRADLIB = "Convert it to GeoTIFF or NetCDF, with the Python package wradlib for example."
_SWEEPS = (
    "It holds one radar's sweeps, and no map of rain or hail. Use a gridded product such as MRMS, "
    "or grid it with the Python package Py-ART."
)
_UNPACK = "Unpack it, with 7-Zip for example, and give the files in it."
_BY_SIGNATURE = {
    rb"[A-Z%][A-Z0-9]\d{15}BY": ("a RADOLAN composite of the German weather service", _WRADLIB),
    rb"AR2V\d{4}|ARCHIVE2": ("NEXRAD Level II radar data", _SWEEPS),
    rb"(?s).{0,30}SDUS\d\d [A-Z]{4}": ("a NEXRAD Level III radar product", _SWEEPS),
    rb"<volume ": ("a Rainbow radar volume", _SWEEPS),
    rb"(?s)\x00\x00\x02\x00\x07.{511}\x00\x00\x02\x00": (
        "a Nimrod composite of the UK Met Office",
        "Convert it to NetCDF, with the Python package Iris for example.",
    ),
    rb"(?s)\x10\x00\x00\x00.{16}\x10\x00\x00\x00|\x00\x00\x00\x10.{16}\x00\x00\x00\x10": (
        "an XMRG grid of the US river forecast centres",
        "Use Stage IV's GRIB files, or convert it to an ASCII grid with the NWS's xmrgtoasc.",
    ),
    rb"(?s).{0,40}BUFR.{3}[\x02-\x04]": (
        "a BUFR message",
        "Ask its publisher for GRIB, NetCDF or GeoTIFF, or decode it with ecCodes.",
    ),
    rb"\x0e\x03\x13\x01": ("an HDF4 file", "Convert it to GeoTIFF, with gdal_translate or QGIS."),
    rb"CDF\x05": ("NetCDF in the rare CDF-5 format", "Convert it with: nccopy -k nc4 OLD NEW"),
    rb"ZDSS": ("a HEC-DSS file", "Export its grids as GeoTIFF, with HEC-Vortex for example."),
    rb"\x1f\x9d": ("packed with Unix compress (.Z)", _UNPACK),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", _UNPACK),
}
_BY_NAMES = {
    ("what", "where"): ("a radar file in ODIM HDF5, the format of European services", _WRADLIB),
    ("dataset1",): ("a radar file in ODIM HDF5, the format of European services", _WRADLIB),
    ("geographic", "image1"): ("a radar composite in KNMI's HDF5", _WRADLIB),
    ("scan0",): ("a radar volume in GAMIC HDF5", _SWEEPS),
    ("azimuth", "range"): ("a radar volume in CfRadial", _SWEEPS),
    ("sweep_group_name",): ("a radar volume in CfRadial", _SWEEPS),
}


def refuse_by_signature(name: str, start: bytes) -> None:
    """Refuse a file that begins as one of these formats does."""
    for signature, (what, remedy) in _BY_SIGNATURE.items():
        if re.match(signature, start):
            raise InputError(f"{name} is {what}, which is not read here. {remedy}")


def refuse_by_variables(name: str, variables: Collection[str]) -> None:
    """Refuse an HDF5 or NetCDF file that has the groups or variables of one of these formats."""
    tops = {variable.partition("/")[0] for variable in variables}
    for names, (what, remedy) in _BY_NAMES.items():
        if tops.issuperset(names):
            raise InputError(f"{name} is {what}, which is not read here. {remedy}")
