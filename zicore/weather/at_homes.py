"""A footprint's value at each home or claim: at its coordinates, or else its county's mean."""

import numpy as np
import pandas as pd
import shapely

from zicore.arrays import Bools, Floats
from zicore.errors import InputError
from zicore.geography.boundaries import counties
from zicore.labels import listed
from zicore.weather.quantities import extent_of, extent_text
from zicore.weather.samples import Cover, Sample
from zicore.weather.sampling import Sampler

COUNTY_POINTS = 3_000_000  # in all, and from 24² to 200² over each county's box
LEAST_SHARE = 0.5
WEATHER_READ = "weather_read"


def sample_homes(sampler: Sampler, homes: pd.DataFrame) -> Sample:
    """For a table with `lon` and `lat`, or with `county` as five digits. Says what was read."""
    sample = _at_homes(sampler, homes)
    sampler.findings.note(WEATHER_READ, sampler.summary(sample))
    return sample


def _at_homes(sampler: Sampler, homes: pd.DataFrame) -> Sample:
    if "lon" in homes:
        return sampler.at(homes["lon"].to_numpy(float), homes["lat"].to_numpy(float))
    if "county" not in homes:
        raise InputError(
            f"The homes have no coordinates and no county, so {sampler.name} cannot be read at "
            "them. Add lon and lat, or county."
        )
    codes, fips = pd.factorize(homes["county"])
    means = _county_means(sampler, list(fips))
    return Sample(
        np.append(means.values, np.nan)[codes], np.append(means.cover, Cover.OFF)[codes], means.plan
    )


def positions(homes: pd.DataFrame) -> tuple[Floats, Floats]:
    """Where to show each home: at its coordinates, or else in its county. NaN if it has neither."""
    if "lon" in homes:
        return homes["lon"].to_numpy(float), homes["lat"].to_numpy(float)
    fips = homes["county"] if "county" in homes else pd.Series(index=homes.index, dtype="str")
    table = counties(fips.dropna().unique())
    spots = shapely.get_coordinates(shapely.point_on_surface(table["geometry"].to_numpy()))
    lon, lat = np.vstack([spots, [np.nan, np.nan]])[pd.Index(table["fips"]).get_indexer(fips)].T
    return lon, lat


def extents(sampler: Sampler, homes: pd.DataFrame) -> str:
    """Both extents in a sentence, for when they do not meet."""
    return (
        f"The footprint spans {extent_text(sampler.extent)}, and the homes span "
        f"{extent_text(extent_of(*positions(homes)))}."
    )


def require_outside(sampler: Sampler, homes: pd.DataFrame, unknown: Bools) -> None:
    """Refuse to go on if homes lie outside a swath, and nobody has said what they get."""
    if unknown.any():
        raise InputError(
            f"The polygons of {sampler.name} leave {unknown.sum():,} of the {len(homes):,} rows of "
            f"homes outside, where {sampler.column} is below the lowest band but not known. Say "
            f"what value they get, in the file's units (--outside {sampler.column}=VALUE)."
            + (f" {extents(sampler, homes)}" if unknown.all() else "")
        )


def _county_means(sampler: Sampler, fips: list[str]) -> Sample:
    """The mean by area over the part of each county that has values, if that is half or more."""
    shapes = counties(fips).set_index("fips")["geometry"].reindex(fips).dropna()
    most = 24 if sampler.track else 200  # a track's wind is smooth, and slow to work out
    across = int(np.clip(np.sqrt(COUNTY_POINTS / len(fips)), 24, most)) if fips else 0
    parts = [_points_in(shape, across) for shape in shapes]
    county = np.repeat(pd.Index(fips).get_indexer(shapes.index), [len(points) for points in parts])
    lon, lat = np.vstack([np.zeros((0, 2)), *parts]).T
    sample, area = sampler.at(lon, lat), np.cos(np.radians(lat))

    def total(values: np.ndarray, chosen: Bools) -> Floats:
        return np.bincount(county[chosen], (values * area)[chosen], len(fips)).astype(float)

    known, ones = ~sample.is_missing, np.ones(len(lon))
    by_cover = np.array([total(ones, sample.cover == cover) for cover in Cover])
    with np.errstate(invalid="ignore"):
        share = total(ones, known) / by_cover.sum(axis=0)
        means = total(sample.values, known) / total(ones, known)
    cover = np.where(
        share >= LEAST_SHARE,
        np.where(by_cover[Cover.VALUE] > 0, Cover.VALUE, Cover.BELOW),
        np.where(by_cover[Cover.NO_DATA] > by_cover[Cover.OFF], Cover.NO_DATA, Cover.OFF),
    )
    message = f"Homes known only by county take their county's mean {sampler.column}, by area."
    sampler.findings.note("county_mean", message)
    if (partly := (share >= LEAST_SHARE) & (share < 0.9)).any():
        sampler.findings.warn(
            "county_partly_covered",
            f"{sampler.name} has values for only a part of the counties "
            f"{listed(np.array(fips)[partly])}, so their mean is over that part. Use a wider "
            "footprint, or give the homes' coordinates.",
        )
    return Sample(np.where(share >= LEAST_SHARE, means, np.nan), cover, sample.plan)


def _points_in(shape: shapely.Geometry, across: int) -> Floats:
    west, south, east, north = shape.bounds
    steps = (np.arange(across) + 0.5) / across
    lon, lat = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
    inside = shapely.contains_xy(shape, lon, lat)
    if not inside.any():  # islands far apart
        return shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(shape)))
    return np.column_stack([lon[inside], lat[inside]])
