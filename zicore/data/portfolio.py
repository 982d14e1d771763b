"""A list of homes with no storms, made into exposure: one row for each home in each storm."""

import numpy as np
import pandas as pd

from zicore.findings import Finding
from zicore.tables import limits
from zicore.tables.dates import parse_dates

TERM = ("inception", "expiry")


def expose(homes: pd.DataFrame, storms: pd.DataFrame) -> tuple[pd.DataFrame, Finding]:
    """Each storm gets the homes in its window that were insured at its start, where known."""
    mapped = "lon" in homes and "geometry" in storms
    if not mapped:
        name = f"The exposure of {len(homes):,} homes in each of {len(storms):,} storms"
        limits.check_shape(len(homes) * len(storms), 0, name)
    term = {
        name: parse_dates(homes[name], "the exposure table").to_numpy()
        for name in TERM
        if name in homes and "start" in storms
    }
    chosen, n_rows = [], 0
    for _, storm in storms.iterrows():
        kept = np.ones(len(homes), bool)
        if mapped and storm["geometry"] is not None:
            import shapely

            from zicore.geography.windows import with_area

            kept &= shapely.intersects_xy(with_area(storm["geometry"]), homes["lon"], homes["lat"])
        # A comparison with a blank date is false, so a blank excludes no home.
        if "inception" in term:
            kept &= ~(term["inception"] > storm["start"].to_datetime64())
        if "expiry" in term:
            kept &= ~(term["expiry"] <= storm["start"].to_datetime64())
        chosen.append(np.flatnonzero(kept))
        n_rows += len(chosen[-1])
        limits.check_shape(n_rows, 0, "The exposure of these homes in these storms")
    rows = np.concatenate(chosen)
    codes = np.repeat(np.arange(len(storms)), [len(part) for part in chosen])
    exposure = homes.drop(columns=list(term)).take(rows).reset_index(drop=True)
    exposure.insert(0, "storm_id", pd.Categorical.from_codes(codes, storms["storm_id"]))
    which = "every storm" + (" whose window holds it" if mapped else "")
    which += ", while it was insured" if term else ""
    message = (
        f"The exposure table has no storm_id, so each of its {len(homes):,} rows counts as "
        f"exposed to {which}: {len(rows):,} rows in all. To use weather that differs from home to "
        "home, give a row for each home in each storm."
    )
    return exposure.assign(_row=homes.index[rows]), Finding("exposure_repeated", message, "note")
