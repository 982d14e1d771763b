"""Footprints of several layers, in the ways that publishers say what a layer is."""

from datetime import datetime, timedelta

import numpy as np

from tests.weather.samples import CORNER, LAT, LON, VALUES, classic, raster

MIDNIGHT = datetime(2021, 9, 1)
MRMS_TOTALS = {1: 2, 3: 3, 6: 4, 12: 5, 24: 6}  # hours, and their product's number


def at(hours):
    return MIDNIGHT + timedelta(hours=float(hours))


def scaled(amounts):
    """The usual grid, once for each amount."""
    return np.multiply.outer(np.asarray(amounts, float), VALUES)


def series(
    path, values, hours, *, starts=None, clock=None, name="p", lon=LON, write=classic, **about
):
    """NetCDF with layers at `hours` after MIDNIGHT. With `starts`, it has bounds."""
    hours, more = np.asarray(hours, float), {}
    clock = {"units": f"hours since {MIDNIGHT}", **(clock or {})}
    if starts is not None:
        clock["bounds"] = "edges"
        more["edges"] = ("time two", np.column_stack([starts, hours]), {})
    more[name] = ("time lat lon", values, {"units": "mm", **about})
    return write(
        path, time=("time", hours, clock), lon=("lon", lon, {}), lat=("lat", LAT, {}), **more
    )


def _message(path, values, issued, centre, discipline, template, numbers, transform):
    raster(
        path,
        values,
        driver="GRIB",
        transform=transform,
        DISCIPLINE=discipline,
        IDS=f"CENTER={centre} SUBCENTER=0 MASTER_TABLE=2 REF_TIME={issued:%Y-%m-%dT%H:%M:%SZ}",
        PDS_PDTN=template,
        PDS_TEMPLATE_ASSEMBLED_VALUES=numbers,
        DATA_ENCODING="IEEE_FLOATING_POINT",
    )
    return path


def accumulation(path, values, first, last, parameter=8, process=1, transform=CORNER, centre=7):
    """A GRIB2 message for the hours from `first` to `last` of a run from MIDNIGHT."""
    end = at(last)
    numbers = (
        f"1 {parameter} 2 0 96 0 0 1 {first} 1 0 0 255 0 0 {end.year} {end.month} {end.day} "
        f"{end.hour} 0 0 1 0 {process} 2 1 {last - first} 255 0"
    )
    return _message(path, values, MIDNIGHT, centre, 0, 8, numbers, transform)


def mrms(path, values, hours, category, number, transform=CORNER):
    numbers = f"{category} {number} 8 0 97 0 0 0 0 102 0 0 255 1 0"
    return _message(path, values, at(hours), 161, 209, 0, numbers, transform)


def joined(path, messages):
    path.write_bytes(b"".join(message.read_bytes() for message in messages))
    return path
