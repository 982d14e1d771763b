"""A small invented storm, in each format of tracks."""

import numpy as np
import pandas as pd

from zicore import Footprint, Track
from zicore.files import Upload
from zicore.findings import Findings
from zicore.weather.sampling import open_sampler

KNOT = 0.514444
TIMES = ("2020-08-25 18:00", "2020-08-26 00:00", "2020-08-26 03:30", "2020-08-26 12:00")
LON, LAT, KNOTS = (-96.3, -96.8, -96.9, -97.3), (27.1, 27.8, 28.0, 28.7), (105, 115, 110, 65)
_RADII = " 120,   90,   80,   70,   60,   40,   40,   40,   35,   25,   20,   25"
_NONE = ", ".join(["-999"] * 12)
HURDAT2 = f"""AL012020,               ADA,      4,
20200825, 1800,  , HU, 27.1N,  96.3W, 105,  943, {_RADII},   15
20200826, 0000,  , HU, 27.8N,  96.8W, 115,  941, {_RADII},   15
20200826, 0330, L, HU, 28.0N,  96.9W, 110, -999, {_NONE}, -999
20200826, 1200,  , HU, 28.7N,  97.3W,  65,  978, {_RADII},   20
CP022020,           UNNAMED,      3,
20200901, 0000,  , TS, 15.0N, 179.5W,  40, -999, {_NONE}, -999
20200901, 0600,  , TS, 15.2N, 179.9E, -99, -999, {_NONE}, -999
20200901, 1200,  , TS, 15.4N, 179.0E,  50, -999, {_NONE}, -999
AL012014,               ADA,      2,
20140701, 0000,  , TS, 33.0N,  77.0W,  40, 1000, {_NONE}, -999
20140701, 0600,  , TS, 34.0N,  76.0W,  50,  995, {_NONE}, -999
"""


def northward(wind, lon=-50.0, lat=(20.0, 30.0), **more):
    """A steady storm at sea that goes from one latitude to another in 60 hours."""
    times = ["2020-01-01 00:00", "2020-01-03 12:00"]
    return Track("X1", "Test", times, np.broadcast_to(lon, 2), lat, [wind] * 2, **more)


def plain(wind="wind_kt", **columns):
    return pd.DataFrame({"time": TIMES, "lon": LON, "lat": LAT, wind: KNOTS, **columns})


def upload(content, name="storm.csv"):
    text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
    return Upload(name, text.encode() if isinstance(text, str) else text)


def opened(files, column="wind", spots=(), **options):
    """The footprint's track, or None if it is none, and its findings by code."""
    findings = Findings()
    files = upload(files) if isinstance(files, str | bytes | pd.DataFrame) else files
    footprint = Footprint(files, **options)
    with open_sampler(footprint, column, None, findings, lambda: spots) as sampler:
        return sampler.track, {finding.code: finding.message for finding in findings}


def track_of(files, variable=None, **options):
    return opened(files, variable=variable, **options)[0]


def fixes(track):
    """Each time, position and wind in knots."""
    times = [f"{time:%Y-%m-%d %H:%M}" for time in track.times]
    return list(
        zip(times, track.lon, track.lat, [round(w / KNOT) for w in track.wind], strict=True)
    )


FIXES = list(zip(TIMES, LON, LAT, KNOTS, strict=True))
