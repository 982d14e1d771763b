"""The figures of real storms from which the hurricane demo takes its constants.

It needs the public files that ZICORE_TEST_DATA names. It uses none of the product's models.
"""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import optimize, special

from benchmarks.footprint import public_files

WIND, RAIN = 40, 200  # m/s and mm, at which the typhoons' share damaged is given


def rows_of(name: str, place: str) -> pd.DataFrame:
    exposure, claims = (
        pd.read_csv(public_files() / name / f"{t}.csv") for t in ("exposure", "claims")
    )
    claims = claims.groupby(["storm_id", place], as_index=False).sum(numeric_only=True)
    return exposure.merge(claims.filter(["storm_id", place, "count", "amount"]), how="left")


def typhoons() -> None:
    """A probit of each municipality's share damaged, with an intercept for each storm."""
    rows = rows_of("philippines", "lon").query("weight > 0 and wind > 15")
    share = (rows["count"].fillna(0) / rows["weight"]).clip(upper=1)
    is_told = share.groupby(rows["storm_id"]).transform(lambda each: (each > 0).sum()) >= 10
    rows, share = rows[is_told], share[is_told]
    terms = {"wind": np.log(rows["wind"] / WIND), "rain": np.log((1 + rows["rain"]) / (1 + RAIN))}
    x = pd.get_dummies(rows["storm_id"], dtype=float).assign(**terms)
    found = sm.GLM(share, x, sm.families.Binomial(sm.families.links.Probit())).fit()
    z, storms = special.ndtri(found.mu), found.params.drop(list(terms))

    def excess(sd: float) -> float:
        """Under normal noise, the variance of a share is p(1 - p) - 2·T(z, 1/√(1 + 2·sd²))."""
        variances = found.mu * (1 - found.mu) - 2 * special.owens_t(z, (1 + 2 * sd**2) ** -0.5)
        return variances.sum() - ((share - found.mu) ** 2).sum()

    noise = optimize.brentq(excess, 0.01, 5)
    scale = np.hypot(1, noise)  # from a municipality's mean chance to its own
    print(f"Typhoons: {len(rows):,} rows of {len(storms)} storms, on the probit scale of a home")
    print(f"  level {scale * storms.mean():.2f}, SD of storms {scale * storms.std():.2f}")
    print(f"  wind {scale * found.params['wind']:.2f}, rain {scale * found.params['rain']:.2f}")
    print(f"  SD of places {noise:.2f}")


def california() -> None:
    """How the average claim follows a county's claims per policy."""
    rows = rows_of("california", "county").query("count > 0")
    x = sm.add_constant(np.log(rows["count"] / rows["weight"] / 0.01).to_numpy())
    family = sm.families.Tweedie(sm.families.links.Log(), var_power=1.5)
    found = sm.GLM(rows["amount"] / rows["count"], x, family, var_weights=rows["count"]).fit()
    level, slope = found.params
    print(f"California: ${np.exp(level):,.0f} a claim where 1% claim, with a power of {slope:.2f}")


if __name__ == "__main__":
    typhoons()
    california()
