"""However one storm's rain is cut into layers, it has the same total, or else is refused."""

import tarfile
import zipfile
from itertools import pairwise

import numpy as np
from numpy.testing import assert_allclose

from tests.weather.layers import MRMS_TOTALS, accumulation, at, joined, mrms, series
from tests.weather.samples import LAT, LON, classic, hdf5, north_up, raster, read
from zicore.data.account import Account
from zicore.errors import InputError

HOURS, TRIALS = 48, 150
SPOTS = np.dstack(np.meshgrid(LON, LAT)).reshape(-1, 2)
# The formats that can say what each cut's layers are, or whose values show it.
STATED = ("bounds", "grib", "one grib", "rates", "named ranges")
FORMATS = {
    "even": (*STATED, "mrms", "named ends", "stamps", "bands"),
    "uneven": STATED,
    "rolling": (*STATED, "mrms", "named ends"),
    "two lengths": (*STATED, "mrms", "named ends"),
    "running": (*STATED, "stamps", "bands"),
    "buckets": (*STATED, "stamps"),
    "any": STATED,
}


def periods_of(cut, rng):
    step = int(rng.choice([1, 3, 6]))
    ends = range(step, HOURS + 1, step)
    if cut == "uneven":
        return list(pairwise([0, *sorted({24, *rng.integers(1, HOURS, 6).tolist()}), HOURS]))
    if cut == "any":
        inner = [
            sorted(rng.choice(np.arange(0, 49, 6), 2, replace=False).tolist()) for _ in range(6)
        ]
        return sorted({*map(tuple, inner), *pairwise(range(0, 49, 12))})
    length, bucket = int(rng.choice([6, 12, 24])), int(rng.choice([12, 24]))
    return {
        "even": [(end - step, end) for end in ends],
        "rolling": [(end - length, end) for end in ends if end >= length],
        "two lengths": [*((end - step, end) for end in ends), (0, 24)],
        "running": [(0, end) for end in ends],
        "buckets": [((end - 1) // bucket * bucket, end) for end in ends],
    }[cut]


def write(folder, form, rain, periods, columns, rng):
    """The files of one tile."""
    layers = np.array([rain[first:last, :, columns].sum(axis=0) for first, last in periods])
    place = {"transform": north_up(-98 + columns.start, 32, 1)}
    tile, (starts, ends) = f"tile{'wxyz'[columns.start]}", np.transpose(periods)
    about = {"lon": LON[columns], "write": [classic, hdf5][rng.integers(2)]}
    if form == "bands":
        return [raster(folder / f"{tile}.tif", layers, units=["mm"] * len(layers), **place)]
    if form == "stamps":
        about |= {"name": "tp", "units": "m", "GRIB_stepType": "accum"}
        return [series(folder / f"{tile}.nc", layers / 1e3, ends, **about)]
    if form in ("bounds", "rates"):
        if form == "rates":
            layers, about["units"] = layers / (ends - starts)[:, None, None], "mm h-1"
        order = rng.permutation(len(periods))
        return [
            series(folder / f"{tile}.nc", layers[order], ends[order], starts=starts[order], **about)
        ]
    files = []
    for number, (values, (first, last)) in enumerate(zip(layers, periods, strict=True)):
        path = folder / f"{tile}{number}.grib2"
        if form == "mrms":
            files.append(mrms(path, values, last, 6, MRMS_TOTALS[last - first], **place))
        elif "grib" in form:
            files.append(accumulation(path, values, first, last, **place))
        else:
            when = f"{last - first}h_{at(last):%Y%m%d-%H%M}"
            if form == "named ranges":
                when = f"{at(first):%Y-%m-%dT%H}_{at(last):%Y-%m-%dT%H}"
            files.append(raster(folder / f"{tile}_{when}.tif", values, units=["mm"], **place))
    return [joined(folder / f"{tile}.grb", rng.permutation(files))] if form == "one grib" else files


def packed(folder, files, how):
    if how == "zip":
        with zipfile.ZipFile(folder / "all.zip", "w") as archive:
            for file in files:
                archive.write(file, file.name)
    elif how == "tar":
        with tarfile.open(folder / "all.tar", "w:bz2") as archive:
            for file in files:
                archive.add(file, file.name)
    return [folder / f"all.{how}"] if how else files


def test_every_cut_of_a_storm_has_its_total(tmp_path):
    refused = 0
    for seed in range(TRIALS):
        rng, folder = np.random.default_rng(seed), tmp_path / str(seed)
        folder.mkdir()
        rain = rng.gamma(0.6, 5, (HOURS, 3, 4)) * (rng.random((HOURS, 3, 4)) < 0.4)
        cut = str(rng.choice(list(FORMATS)))
        form, periods = str(rng.choice(FORMATS[cut])), periods_of(cut, rng)
        tiles = [[slice(0, 4)], [slice(0, 2), slice(2, 4)]][rng.integers(2)]
        files = [file for tile in tiles for file in write(folder, form, rain, periods, tile, rng)]
        files = packed(folder, list(rng.permutation(files)), rng.choice(["", "zip", "tar"]))
        day = int(rng.integers(2)) if form != "bands" and rng.random() < 0.5 else None
        days, account = {} if day is None else {"start": at(24 * day)}, Account()
        try:
            sample = read(files, SPOTS, account=account, over_time="sum", **days)
        except InputError:
            refused += 1
            continue
        hours = slice(None) if day is None else slice(24 * day, 24 * day + 24)
        message = f"seed {seed}: {cut}, {form}, {sample.plan.text}"
        assert_allclose(sample.values, rain[hours].sum(axis=0).ravel(), 1e-5, 1e-4, err_msg=message)
    assert refused <= TRIALS // 20
