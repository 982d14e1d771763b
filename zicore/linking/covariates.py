"""The paper's covariates for each policy in each storm, and the formulas that use them."""

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints
from zicore.data.account import Account
from zicore.data.paper_terms import PAPER_INTENSITY, PAPER_ZERO
from zicore.linking.nfip import ZONES
from zicore.linking.places import county_labels
from zicore.model.formula import parse

COVER_LIMIT = 250_000
OLDEST_YEARS = 400
DAYS_A_YEAR = 365.25


def exposure_table(
    policies: pd.DataFrame, members: list[Ints], storms: pd.DataFrame, account: Account
) -> pd.DataFrame:
    """One row for each policy in each storm, without the weather."""
    rows = np.concatenate(members)
    sizes = [len(own) for own in members]

    def column(name: str) -> np.ndarray:
        return policies[name].to_numpy()[rows]

    def filled(name: str, rule: str, value: float) -> pd.Series:
        account.count("exposure", "filled", rule, policies[name].isna().to_numpy()[rows].sum())
        return policies[name].fillna(value)

    zone = filled("zone", "no flood zone: the reference group", ZONES.index("undetermined"))
    cover = filled("cover", "no building cover: not under the limit", COVER_LIMIT)
    elevated = filled("elevated", "no elevation indicator: not elevated", 0)
    storm = np.repeat(np.arange(len(storms), dtype=np.int32), sizes)
    age = (storms["first_day"].to_numpy()[storm] - column("built")) / DAYS_A_YEAR
    table = {
        "storm_id": pd.Categorical.from_codes(storm, storms["storm_id"]),
        "lon": column("lon"),
        "lat": column("lat"),
        "county": county_labels(policies["county"]).take(rows),
        "age": _sound_ages(age, account),
        "zone": pd.Categorical.from_codes(zone.to_numpy(np.int8)[rows], ZONES),
        "under_limit": (cover < COVER_LIMIT).to_numpy(np.int8)[rows],
        "elevated": elevated.to_numpy(np.int8)[rows],
    }
    account.count("exposure", "kept", "one for each policy in each storm", len(rows))
    return pd.DataFrame({name: own for name, own in table.items() if own is not None}, copy=False)


def _sound_ages(age: Floats, account: Account) -> Floats | None:
    """FEMA writes 1492 for an unknown year, and some homes are "built" after the storm."""
    sound = (age >= 0) & (age <= OLDEST_YEARS)
    if not sound.any():
        return None
    median = np.median(age[sound])
    blank = np.isnan(age).sum()
    rule = f"building age: the median, {median:.1f} years"
    account.count("exposure", "filled", f"no {rule}", blank)
    account.count("exposure", "filled", f"absurd {rule}", len(age) - sound.sum() - blank)
    return np.where(sound, age, median)


def formulas(storms: pd.DataFrame, exposure: pd.DataFrame, account: Account) -> tuple[str, str]:
    """The paper's intensity and zero formulas, less the terms that this set cannot inform."""
    chosen, idle = [], []
    for terms, table in ((PAPER_INTENSITY, exposure), (PAPER_ZERO, storms)):
        kept = []
        for term in terms:
            name = parse(term).terms[0].factors[0].column
            values = table.get(name)
            if values is not None and name == "zone":
                values = values.cat.codes
            if values is None or np.isclose(values.min(), values.max(), rtol=1e-6, atol=0):
                idle.append(name)
            else:
                kept.append(term.replace("log(", "log1p(") if values.min() == 0 else term)
        chosen.append(" + ".join(kept) or "1")
    if idle:
        account.note(
            "default_terms_dropped",
            f"The default formulas leave out what is constant or absent in this set: "
            f"{', '.join(idle)}.",
        )
    return chosen[0], chosen[1]
