"""Level `points`: the covariates at each claim's own location, for the fully granular model."""

from functools import cache

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints
from zicore.data.homes import ROUNDING, on_rounding_steps
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.findings import Finding, Remedy
from zicore.fitting.formula_columns import Table, first_rows
from zicore.fitting.selection import Selection
from zicore.fitting.sources import Values, column_values, find_column
from zicore.model.terms import Encoding


def claim_sums(selection: Selection, encoding: Encoding) -> tuple[Floats, list[Finding]]:
    """Each storm's sum of x over its claims, and findings on where the values came from.

    A column of the claims table is used where there is one, else the nearest exposure point's.
    """
    data, claims = selection.data, selection.data.claims
    if claims is None or "lon" not in claims or claims["lon"].isna().any():
        raise InputError(
            "Level points needs lon and lat for every row of the claims table. Add them, or "
            "choose a level such as county."
        )
    place = np.full(len(data.storms), -1)
    place[selection.storms] = np.arange(len(selection.storms))
    storm, counts = place[claims["storm_id"].array.codes], claims["count"].to_numpy()
    rows = np.flatnonzero((storm >= 0) & (counts > 0))
    columns, _ = selection.split(encoding)
    sources = sorted({source for column in columns for source in column.sources})
    in_claims = {s: name for s in sources if (name := find_column(claims, s)) is not None}
    borrowed = [source for source in sources if source not in in_claims]
    nearest = _nearest_exposure(selection, claims, rows) if borrowed else rows

    @cache
    def read(name: str) -> Values:
        if name not in in_claims:
            return selection.points.read(name)[nearest]
        return column_values(claims[in_claims[name]])

    note = "; ".join(
        f"{', '.join(names)} from {origin}"
        for names, origin in ((in_claims, "its own row"), (borrowed, "the nearest exposure point"))
        if names
    )
    finding = Finding("claim_covariates", f"Each claim takes {note or 'no covariates'}.", "note")
    values = Table("claims", read, rows, first_rows).covariates(encoding, columns).values
    sums = np.zeros((len(selection.storms), len(columns)))
    np.add.at(sums, storm[rows], (values * counts[rows]).T)
    return sums, [*_rounding(data, claims.iloc[rows]), finding]


def _rounding(data: StormSet, claims: pd.DataFrame) -> list[Finding]:
    step = data.info.rounding or (len(claims) > 1 and on_rounding_steps(claims) and ROUNDING)
    if not step:
        return []
    message = (
        f"The claims' coordinates are rounded to {step:g}°, so they are not the homes' locations, "
        "and each claim is matched with the wrong home's columns. Fit counts by area instead "
        "(--level community), or give exact lon and lat."
    )
    return [Finding("claims_rounded", message, remedies=(Remedy.COMMUNITY,))]


def _nearest_exposure(selection: Selection, claims: pd.DataFrame, rows: Ints) -> Ints:
    """For each of these claims, the closest exposure row of the same storm."""
    from scipy.spatial import KDTree

    from zicore.geography.interpolation import on_sphere

    data = selection.data
    if not data.has_coordinates:
        raise InputError(
            "Level points takes a claim's covariates from the nearest exposure point, so the "
            "exposure table needs lon and lat. Add them, or add the covariates to the claims."
        )
    nearest, places = np.zeros(len(claims), np.intp), on_sphere(claims["lon"], claims["lat"])
    storms = claims["storm_id"].array.codes[rows]
    for storm in np.unique(storms):
        first, last = data.exposure_starts[storm : storm + 2]
        homes, of_storm = data.exposure.iloc[first:last], rows[storms == storm]
        tree = KDTree(on_sphere(homes["lon"], homes["lat"]))
        nearest[of_storm] = first + tree.query(places[of_storm])[1]
    return nearest
