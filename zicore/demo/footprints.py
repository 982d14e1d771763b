"""Synthetic footprints, as GeoTIFF files, for a visitor who has none to upload."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from zicore.arrays import Floats
from zicore.data.track import Track
from zicore.demo.cyclones import MM_AN_INCH, typical_rain
from zicore.demo.storms import Bumps
from zicore.files import SYNTHETIC_PREFIX, Upload
from zicore.geography.ellipsoid import km_per_degree

CELLS = 240
EDGE_SHARES = {"wind": 0.5}  # of the peak
EDGE_SHARE = 0.1
# East, north and width in radii, and height: a band of cells from south-west to north-east.
BAND = Bumps(np.array([[-0.5, -0.35, 0.2, 0.7], [-0.05, 0.05, 0.17, 1], [0.4, 0.45, 0.22, 0.6]]))
GAP_BEARINGS, GAP_FROM = (2.2, 2.5), 0.3  # radians from east, and radii: a blocked radar beam


@dataclass(frozen=True)
class Disc:
    """The ground of a round storm."""

    lon: float
    lat: float
    radius_km: float

    def offsets(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        """East and north of the centre, in radii."""
        per_lon, per_lat = km_per_degree(self.lat)
        east, north = np.asarray(lon) - self.lon, np.asarray(lat) - self.lat
        return east * per_lon / self.radius_km, north * per_lat / self.radius_km

    @property
    def outline(self) -> shapely.Geometry:
        """Its edge in degrees."""
        reach = self.radius_km / np.array(km_per_degree(self.lat))
        circle = shapely.Point(0, 0).buffer(1)
        return shapely.transform(circle, lambda points: points * reach + (self.lon, self.lat))


def round_storm(
    disc: Disc, ground: shapely.Geometry, column: str, peak: float, units: str | None
) -> Upload:
    """Weather over `ground` that falls like a bell to the disc's edge, and is then level."""
    east, north, box = _cells(disc, ground)
    share = EDGE_SHARES.get(column, EDGE_SHARE)
    return _geotiff(column, peak * share ** np.minimum(east**2 + north**2, 1), box, units)


def sample_storm(
    disc: Disc, ground: shapely.Geometry, column: str, peak: float, units: str | None
) -> Upload:
    """A band of cells. Its rain is like a radar's file: in inches, and with a gap."""
    east, north, box = _cells(disc, ground)
    share, cells = EDGE_SHARES.get(column, EDGE_SHARE), BAND.at(east.ravel(), north.ravel())
    values = peak * (share + (1 - share) * cells.reshape(east.shape) / np.nanmax(cells))
    values[np.isnan(east)] = np.nan
    if (column, units) == ("rain", "mm"):
        bearing, (first, last) = np.arctan2(north, east), GAP_BEARINGS
        values[(first < bearing) & (bearing < last) & (np.hypot(east, north) > GAP_FROM)] = np.nan
        values, units = values / MM_AN_INCH, "in"
    return _geotiff(column, values, box, units)


def hurricane_rain(track: Track, ground: shapely.Geometry) -> Upload:
    """The rain that is typical of a storm on this track."""
    lon, lat, box = _grid(ground)
    return _geotiff("rain", typical_rain(track, lon, lat), box, "mm")


def _cells(disc: Disc, ground: shapely.Geometry) -> tuple[Floats, Floats, tuple[float, ...]]:
    """Each cell's offsets, which are NaN away from the ground, and the box that the cells fill."""
    lon, lat, box = _grid(ground)
    across, up = disc.offsets(lon, lat)
    return np.where(np.isnan(lon), np.nan, across), up, box


def _grid(ground: shapely.Geometry) -> tuple[Floats, Floats, tuple[float, ...]]:
    """Each cell's lon, which is NaN away from the ground, its lat, and their box."""
    west, south, east, north = ground.bounds
    wider = ground.buffer(2 * max(east - west, north - south) / CELLS)
    west, south, east, north = wider.bounds
    steps = (np.arange(CELLS) + 0.5) / CELLS
    lon, lat = np.meshgrid(west + steps * (east - west), north - steps * (north - south))
    return np.where(shapely.contains_xy(wider, lon, lat), lon, np.nan), lat, wider.bounds


def _geotiff(column: str, values: Floats, box: tuple[float, ...], units: str | None) -> Upload:
    from rasterio.io import MemoryFile
    from rasterio.transform import Affine

    west, south, east, north = box
    place = Affine((east - west) / CELLS, 0, west, 0, (south - north) / CELLS, north)
    grid = {"width": CELLS, "height": CELLS, "transform": place}
    with MemoryFile() as file:
        with file.open("GTiff", count=1, dtype="float32", crs=4326, nodata=np.nan, **grid) as out:
            out.write(values.astype(np.float32), 1)
            out.units, out.descriptions = (units or "",), (f"Synthetic {column}",)
        return Upload(f"{SYNTHETIC_PREFIX}{column}.tif", file.read())
