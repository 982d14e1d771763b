"""GeoTIFF, GRIB, BIL and ASCII grids, through rasterio."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio._err import CPLE_BaseError

from zicore.errors import InputError
from zicore.findings import Findings
from zicore.weather.cells import DEGREES, Cells, EvenAxis, check_self_contained
from zicore.weather.grid import Grid, Packed, assume_degrees
from zicore.weather.netcdf import times_since
from zicore.weather.quantities import ALL_BANDS
from zicore.weather.unpacking import Unpacked

_SETTINGS = {"GDAL_CACHEMAX": 64, "AAIGRID_DATATYPE": "Float64"}


@contextmanager
def _opened(file: Unpacked) -> Iterator[Any]:
    """GDAL is held to the one driver, since some others open the files that a file names."""
    try:
        with warnings.catch_warnings(), rasterio.Env(**_SETTINGS):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(file.path, driver=file.format) as raster:
                yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, CPLE_BaseError) as error:
        raise InputError(
            f"{file.name} is damaged or cut short, or is a kind of grid that cannot be read. "
            "Download it again, or save it as a GeoTIFF."
        ) from error


def read_raster(file: Unpacked, findings: Findings) -> list[Grid]:
    """The file's variables. Bands that state a time are the layers of one."""
    with _opened(file) as raster:
        placement = (raster.crs and raster.crs.to_wkt(), tuple(raster.transform)[:6], raster.shape)
        place = cache(partial(_cells, *placement, file.name, findings))
        common, bands = raster.tags(), defaultdict(list)
        for band, label, units in zip(
            raster.indexes, raster.descriptions, raster.units, strict=True
        ):
            tags = {key.lower(): text for key, text in (common | raster.tags(band)).items()}
            name, description, time = _identity(band, label, tags)
            units = units or tags.get("grib_unit") or tags.get("units") or tags.get("unit")
            bands[name, description, units or _units_beside(file.path)].append((band, time))
        shape = raster.shape
    if len(bands) > 1 and all(name.isdigit() for name, _, _ in bands):
        units = next(iter(bands))[2]
        every = [band for layers in bands.values() for band in layers]
        bands[ALL_BANDS, "every band, each as one time", units] = every

    def read(numbers: list[int], step: int, rows: slice, columns: slice) -> Packed:
        with _opened(file) as raster:
            band = numbers[step]
            window = ((rows.start, rows.stop), (columns.start, columns.stop))
            cells = raster.read(band, window=window, masked=True)
            scale, offset = raster.scales[band - 1], raster.offsets[band - 1]
        return Packed(cells.data, np.ma.getmaskarray(cells), scale, offset)

    elements = [name.partition(":")[0] for name, _, _ in bands]
    return [
        Grid(
            file=file.name,
            name=element if elements.count(element) == 1 else name,
            description=description,
            units=units and units.strip("[]"),
            times=tuple(time for _, time in layers),
            shape=shape,
            place=place,
            read=partial(read, [band for band, _ in layers]),
        )
        for element, ((name, description, units), layers) in zip(
            elements, bands.items(), strict=True
        )
    ]


def _identity(band: int, label: str | None, tags: dict[str, str]) -> tuple[str, str, Any]:
    """A band's variable, its description and its time."""
    if element := tags.get("grib_element"):
        seconds = re.match(r"\s*(-?\d{1,11})\b", tags.get("grib_valid_time", ""))
        time = seconds and datetime(1970, 1, 1) + timedelta(seconds=int(seconds[1]))
        return f"{element}:{tags.get('grib_short_name')}", tags.get("grib_comment", ""), time
    if "netcdf_varname" in tags:  # converted from NetCDF
        step = tags.get("netcdf_dim_time", "")
        is_timed = re.fullmatch(r"-?\d+\.?\d*", step)
        time = times_since([float(step)], tags.get("time#units", ""))[0] if is_timed else None
        return tags["netcdf_varname"], tags.get("long_name", ""), time
    try:
        return "values", "", datetime.fromisoformat(label or "").replace(tzinfo=None)
    except ValueError:
        named = label and not re.fullmatch(r"band[ _]?\d+", label, re.IGNORECASE)
        return (str(label).replace(":", " ") if named else str(band)), "", None


def _units_beside(path: Path) -> str | None:
    """From FGDC metadata, which PRISM and other US agencies put beside a grid."""
    for metadata in (path.with_suffix(".xml"), path.with_name(f"{path.name}.xml")):
        if metadata.exists():
            text = metadata.read_text("utf-8", "replace")
            if len(stated := set(re.findall(r"<attrunit>\s*([^<]+?)\s*<", text))) == 1:
                return stated.pop()
    return None


def _cells(
    wkt: str | None,
    transform: tuple[float, ...],
    shape: tuple[int, int],
    name: str,
    findings: Findings,
) -> Cells:
    a, b, c, d, e, f = transform
    if ((a, b, c, d, abs(e)) == (1, 0, 0, 0, 1) and f == 0) or a * e == b * d:
        raise InputError(
            f"{name} does not say where on the Earth it lies. Keep its world file (.tfw) or "
            "header beside it, or save it as a GeoTIFF with its position."
        )
    row, column = np.meshgrid([0, shape[0]], [0, shape[1]])
    x, y = a * column + b * row + c, d * column + e * row + f
    check_self_contained(wkt or "", name)
    if not wkt or pyproj.CRS(wkt).is_engineering:
        assume_degrees(x, y, name, findings)
        return EvenAxis(DEGREES, transform, x.min())
    return EvenAxis(pyproj.CRS(wkt), transform, x.min())
