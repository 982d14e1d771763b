"""GeoTIFF, GRIB, BIL and ASCII grids, through rasterio."""

import re
import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.enums import Interleaving, MaskFlags

from zicore.arrays import Bools
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.weather import products
from zicore.weather.cells import DEGREES, Cells, EvenAxis, check_self_contained
from zicore.weather.grib import ECMWF, Message, Timing, messages, product_timing
from zicore.weather.grid import Grid, Packed, assume_degrees
from zicore.weather.periods import HOUR, Period, period_in, times_since, without_dates
from zicore.weather.quantities import ALL_BANDS, Runs, Statistic, check_block
from zicore.weather.unpacking import MASK, Unpacked

Placement = tuple[str | None, tuple[float, ...], tuple[int, int]]
"""A coordinate system, a transform and a shape."""

_ASCII_HEADER = re.compile(rb"(?i)(\xef\xbb\xbf)?(ncols|nrows|[xy]ll|cellsize|d[xy]|nodata)")
_HOURS_IN_NAME = re.compile(r"(?<=[A-Za-z])\d\d+m?$")
_HOURS_IN_COMMENT = re.compile(r"^\d+ (hr|min) ")
_SETTINGS = {"GDAL_CACHEMAX": 64, "AAIGRID_DATATYPE": "Float64"}


@contextmanager
def _opened(file: Unpacked, message: Message | None = None) -> Iterator[Any]:
    """GDAL is held to the one driver, since some others open the files that a file names."""
    try:
        with warnings.catch_warnings(), rasterio.Env(**_SETTINGS):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            part = message and f"/vsisubfile/{message.offset}_{message.size},{file.path}"
            with rasterio.open(part or file.path, driver=file.format) as raster:
                yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, CPLE_BaseError) as error:
        raise InputError(
            f"{file.name} is damaged or cut short, or is a kind of grid that cannot be read. "
            "Download it again, or save it as a GeoTIFF."
        ) from error


@dataclass(frozen=True)
class _Band:
    """What a band says of itself. Bands that differ only in their period are one variable's."""

    name: str
    description: str = ""
    units: str | None = None
    quantity: str | None = None
    level: str = ""
    statistic: Statistic | None = None
    runs: Runs = "perhaps"
    period: Period = field(default=Period(), compare=False)


def read_raster(file: Unpacked, findings: Findings) -> list[Grid]:
    """The file's variables. Bands that state a time are the layers of one."""
    variables: dict[_Band, list[tuple[int, Period]]] = {}
    with _opened(file) as raster:
        _check_whole(raster, file)
        placement, common, beside = _placement(raster), raster.tags(), _units_beside(file.path)
        for number, label, units in zip(
            raster.indexes, raster.descriptions, raster.units, strict=True
        ):
            tags = {key.lower(): text for key, text in (common | raster.tags(number)).items()}
            band = _band(number, label, tags)
            units = units or band.units or tags.get("units") or tags.get("unit") or beside
            variables.setdefault(replace(band, units=units), []).append((number, band.period))
    mask = _mask(file, placement[2], findings)

    def read(numbers: list[int], steps: Sequence[int], rows: slice, columns: slice) -> list[Packed]:
        hidden = _read_bands(mask, None, [1], rows, columns)[0].raw == 0 if mask else None
        return _read_bands(file, None, [numbers[step] for step in steps], rows, columns, hidden)

    bands, is_nws = list(variables), products.is_nws_rain(file.own_name, len(variables))
    is_plain = all(band.name.isdigit() for band in bands)
    if is_plain and bands[1:] and not is_nws and len({band.units for band in bands}) == 1:
        every = _Band(ALL_BANDS, "every band, each as one time", bands[0].units)
        variables[every] = [layer for layers in variables.values() for layer in layers]
    place = cache(partial(_cells, *placement, file.name, findings))
    grids = [
        _grid(file, band, names, placement, [period for _, period in layers], place)(
            read=partial(read, [number for number, _ in layers])
        )
        for (band, layers), names in zip(variables.items(), _names([*variables]), strict=True)
    ]
    if is_plain and is_nws:
        return [
            replace(grid, description=what, is_unlikely=what != products.NWS_BANDS[0])
            for grid, what in zip(grids, products.NWS_BANDS, strict=True)
        ]
    return grids


def read_grib(file: Unpacked, findings: Findings) -> list[Grid]:
    """A grid for each product. Each message is opened alone, since it has a grid of its own."""
    by_product: dict[Hashable, list[Message]] = {}
    for message in messages(file):
        by_product.setdefault(message.product, []).append(message)

    def read(
        alike: list[Message], steps: Sequence[int], rows: slice, columns: slice
    ) -> list[Packed]:
        return [_read_bands(file, alike[at], [alike[at].band], rows, columns)[0] for at in steps]

    bands, placements, periods = [], [], []
    for alike in by_product.values():
        with _opened(file, alike[0]) as raster:
            check_block(4 * raster.height * raster.width, file.name)
            tags = {key.lower(): text for key, text in raster.tags(alike[0].band).items()}
            placements.append(_placement(raster))
        each = [_grib_band(tags, message.timing, message) for message in alike]
        bands.append(each[0])
        periods.append([band.period for band in each])
    places = {at: cache(partial(_cells, *at, file.name, findings)) for at in placements}
    return [
        _grid(file, band, names, at, times, places[at])(read=partial(read, alike))
        for band, names, at, times, alike in zip(
            bands, _names(bands), placements, periods, by_product.values(), strict=True
        )
    ]


def _grid(
    file: Unpacked,
    band: _Band,
    names: tuple[str, ...],
    placement: Placement,
    periods: list[Period],
    place: Any,
) -> partial[Grid]:
    """A grid that lacks only its `read`. `names` are its own, its quantity's, and any others."""
    quantity = names[1] if band.quantity else products.named_quantity(file.own_name)
    return partial(
        Grid,
        file=file.name,
        name=names[0],
        description=band.description,
        quantity=quantity,
        aliases=names[1:],
        units=band.units and band.units.strip("[]"),
        periods=periods,
        statistic=band.statistic,
        runs=band.runs,
        shape=placement[2],
        cells=lambda: placement,
        place=place,
        none=products.code_for_none(band.name, file.own_name),
    )


def _names(bands: list[_Band]) -> list[tuple[str, ...]]:
    """A name has its level and its statistic in it only if that tells it from another."""
    kinds: dict[str | None, set[tuple[str, str | None]]] = {}
    for band in bands:
        kinds.setdefault(band.quantity, set()).add((band.level, band.statistic))
    names = []
    for band in bands:
        others = kinds[band.quantity] if band.quantity else set()
        end = f":{band.level}" if len({level for level, _ in others}) > 1 else ""
        if sum(level == band.level for level, _ in others) > 1:
            end += f":{band.statistic or 'other'}"
        also = (f"{band.quantity}{end}", f"{band.name}:{band.level}") if band.quantity else ()
        names.append((band.name + end, *also))
    return names


def _placement(raster: Any) -> Placement:
    return raster.crs and raster.crs.to_wkt(), tuple(raster.transform)[:6], raster.shape


def _check_whole(raster: Any, file: Unpacked) -> None:
    """Refuse blocks that are too large, and a file that ends before its last cell."""
    size, (height, width) = np.dtype(raster.dtypes[0]).itemsize, raster.block_shapes[0]
    together = raster.count if raster.interleaving == Interleaving.pixel else 1
    check_block(size * height * width * together, file.name)
    if file.format == "AAIGrid":  # GDAL takes for ever, and all memory, to miss a row of text
        with file.path.open("rb") as text:
            lines = (line.split() for line in text)
            held = sum(len(words) for words in lines if words and not _ASCII_HEADER.match(words[0]))
        if held < (needed := raster.height * raster.width):
            raise InputError(
                f"{file.name} is cut short: it has {held:,} of the {needed:,} cells that its "
                "header gives. Download it again."
            )
        return
    if file.format == "GTiff":
        last = ((raster.height - 1, raster.height), (raster.width - 1, raster.width))
        raster.read(raster.count, window=last)
        return
    # GDAL gives 0 for the cells that such a file lacks.
    header = next(file.path.parent.glob("*.hdr")).read_text("latin-1")
    skipped = re.search(r"(?i)(?:skipbytes|header offset)\W+(\d{1,15})", header)
    bits = int(raster.tags(1, "IMAGE_STRUCTURE").get("NBITS", 8 * size))
    needed = raster.count * raster.height * raster.width * bits // 8
    needed += int(skipped[1]) if skipped else 0
    if (held := file.path.stat().st_size) < needed:
        raise InputError(
            f"{file.name} is cut short: it has {held:,} of the {needed:,} bytes that its header "
            "gives. Download it again."
        )


def _mask(file: Unpacked, shape: tuple[int, int], findings: Findings) -> Unpacked | None:
    """GDAL's mask beside a file, which is opened only as a GeoTIFF."""
    mask = replace(file, path=file.path.with_name(MASK), format="GTiff")
    if not mask.path.exists():
        return None
    try:
        with _opened(mask) as raster:
            _check_whole(raster, mask)
            if (raster.count, raster.shape) == (1, shape):
                return mask
    except InputError:
        pass
    findings.warn(
        "mask_unread",
        f"The mask beside {file.name} (.msk) is damaged or is no single mask of its size, and was "
        "passed over. Cells that it hides count as values. Save the grid with a no-data value.",
    )
    return None


def _read_bands(
    file: Unpacked,
    message: Message | None,
    numbers: list[int],
    rows: slice,
    columns: slice,
    hidden: Bools | None = None,
) -> list[Packed]:
    """All at once, since a file may keep each cell's bands together."""
    window = ((rows.start, rows.stop), (columns.start, columns.stop))
    with _opened(file, message) as raster:
        cells = raster.read(numbers, window=window)
        codes, scales, offsets = raster.nodatavals, raster.scales, raster.offsets
        if MaskFlags.per_dataset in raster.mask_flag_enums[numbers[0] - 1]:
            hidden = raster.read_masks(numbers[0], window=window) == 0
    layers = []
    for raw, number in zip(cells, numbers, strict=True):
        blank = np.zeros(raw.shape, bool) if hidden is None else hidden.copy()
        if (code := codes[number - 1]) is not None:
            with np.errstate(over="ignore"):
                blank |= raw == (np.float32(code) if raw.dtype == np.float32 else code)
        layers.append(Packed(raw, blank, scales[number - 1], offsets[number - 1]))
    return layers


def _band(number: int, label: str | None, tags: dict[str, str]) -> _Band:
    if "grib_element" in tags:  # converted from GRIB
        try:
            octets = bytes(map(int, tags["grib_pds_template_numbers"].split()))
            issued = _since_1970(tags["grib_ref_time"])
            timing = product_timing(int(tags["grib_pds_pdtn"]), octets, issued or datetime.min)
        except (LookupError, ValueError):
            timing = Timing()
        return _grib_band(tags, timing)
    if name := tags.get("netcdf_varname"):
        clock = next((key[11:] for key in tags if re.fullmatch(r"netcdf_dim_.*time", key)), "")
        step, time = tags.get(f"netcdf_dim_{clock}", ""), None
        if re.fullmatch(r"-?\d+\.?\d*", step):
            about = (tags.get(f"{clock}#{key}", "") for key in ("units", "calendar"))
            (time,) = times_since([float(step)], *about)
        return _Band(name, tags.get("long_name", ""), quantity=name, period=Period(None, time))
    label = label or ""
    try:
        stated = datetime.fromisoformat(label)
        time = stated.replace(tzinfo=None) - (stated.utcoffset() or timedelta())
        return _Band("values", period=Period(None, time))
    except ValueError:
        if (period := period_in(label)).end:  # as 20210901_precipitation, or R's X2021.09.01
            name = without_dates(label).removeprefix("X").replace(":", " ")
            return _Band(name or "values", period=period)
    is_named = label and not re.fullmatch(r"band[ _]?\d+", label, re.IGNORECASE)
    return _Band(label.replace(":", " ") if is_named else str(number))


def _since_1970(text: str) -> datetime | None:
    seconds = re.match(r"\s*(-?\d{1,10})\b", text)
    return datetime(1970, 1, 1) + timedelta(seconds=int(seconds[1])) if seconds else None


def _grib_band(tags: dict[str, str], timing: Timing, message: Message | None = None) -> _Band:
    """From GDAL's names for a product, and the period that its message gives."""
    name, units = tags.get("grib_element", "unknown"), tags.get("grib_unit", "").strip("[]")
    comment, level = tags.get("grib_comment", ""), tags.get("grib_short_name", "")
    if message and (message.centre, message.parameter) == (ECMWF, products.ECMWF_RAIN):
        name, units, comment = "tp", "m", "Total precipitation"
    period, statistic = timing
    if not period.end:
        period = Period(None, _since_1970(tags.get("grib_valid_time", "")))
    quantity = _HOURS_IN_NAME.sub("", name) if _HOURS_IN_COMMENT.match(comment) else name
    if period.end and (product := products.mrms_product(name)):
        quantity, length, statistic = product
        period = Period(period.end - length, period.end)
    elif statistic != "total" and not period.length:
        period = Period(None, period.end)
    if statistic == "total":  # a rate that is added up over time is a depth
        units = re.sub(r"\*s(?=\)$)|/s$", "", units)
    runs: Runs = "never" if period.start else "perhaps"
    if message and message.centre == ECMWF and statistic == "total" and period.length == HOUR:
        runs = "often"  # ERA5-Land's totals since midnight may be labelled as the last hour's
    if message and message.member:
        level += f":member_{message.member}"
    return _Band(name, comment, units or None, quantity, level, statistic, runs, period)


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
