"""Small footprints in each format. Every grid has the same cells, and the same value in each."""

import h5py
import numpy as np
import rasterio
from rasterio.transform import Affine
from scipy.io import netcdf_file

from zicore.data.account import Account
from zicore.weather.footprint import Footprint
from zicore.weather.sampling import open_sampler

LON, LAT = np.array([-97.5, -96.5, -95.5, -94.5]), np.array([31.5, 30.5, 29.5])
VALUES = np.arange(1.0, 13).reshape(3, 4)
CORNER = Affine(1, 0, -98, 0, -1, 32)
# Off centre, so that half a cell's error shows. The last is just beyond the grid.
SPOTS = [(-97.9, 31.9), (-94.1, 31.1), (-96.1, 30.9), (-97.1, 29.1), (-93.9, 30.5)]
EXPECTED = [1, 4, 6, 9, np.nan]


def north_up(west, north, cell):
    return Affine(cell, 0, west, 0, -cell, north)


def read(files, spots=SPOTS, column="rain", account=None, **options):
    """The footprint's sample at the spots."""
    footprint = files if isinstance(files, Footprint) else Footprint(files, **options)
    with open_sampler(footprint, column, None, account or Account()) as sampler:
        sampler.check()
        return sampler.at(*np.array(spots, float).T)


def said(files, *arguments, **options):
    """The findings of reading it, by code."""
    account = Account()
    read(files, *arguments, account=account, **options)
    return {finding.code: finding for finding in account}


def raster(path, values=VALUES, *, driver="GTiff", crs="EPSG:4326", transform=CORNER, **more):
    """`more` has GDAL's options, and perhaps the bands' units, scales, offsets or descriptions."""
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    stated = {k: more.pop(k) for k in ("units", "scales", "offsets", "descriptions") if k in more}
    count, height, width = bands.shape
    shape = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with rasterio.open(path, "w", driver, crs=crs, transform=transform, **shape, **more) as file:
        file.write(bands)
        for name, value in stated.items():
            setattr(file, name, value)
    return path


def grib(path, hours):
    """One message of total precipitation for each hour, joined as publishers join them."""
    messages = []
    for hour in hours:
        ids = f"CENTER=7 MASTER_TABLE=2 REF_TIME=2021-09-01T{hour:02d}:00:00Z"
        numbers = "1 8 2 0 0 0 0 1 0 1 0 0 255 0 0"
        raster(path, driver="GRIB", IDS=ids, PDS_PDTN=0, PDS_TEMPLATE_ASSEMBLED_VALUES=numbers)
        messages.append(path.read_bytes())
    path.write_bytes(b"".join(messages))
    return path


def classic(path, **variables):
    """NetCDF 3. Each variable is (dimensions, values, attributes)."""
    with netcdf_file(path, "w") as file:
        for name, (dimensions, values, attributes) in variables.items():
            values = np.asarray(values)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions.split())
            variable[...] = values
            for key, value in attributes.items():
                setattr(variable, key, np.float64(value) if type(value) is float else value)
    return path


def hdf5(path, group="/", **variables):
    """NetCDF-4, in which a dimension is an HDF5 scale."""
    with h5py.File(path, "w") as file:
        held = file.require_group(group)
        for name, (_, values, attributes) in variables.items():
            held.create_dataset(name, data=values).attrs.update(attributes)
        for name, (dimensions, values, _) in variables.items():
            for axis, dimension in enumerate(dimensions.split()):
                if dimension not in held:
                    bare = held.create_dataset(dimension, (np.shape(values)[axis],), "f4")
                    bare.make_scale("This is a netCDF dimension but not a netCDF variable.")
                if not held[dimension].is_scale:
                    held[dimension].make_scale(dimension)
                if dimension != name:
                    held[name].dims[axis].attach_scale(held[dimension])
    return path
