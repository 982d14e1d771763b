"""A forecast of four Texas counties whose every figure can be worked out with scipy."""

import html
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from zicore import ModelSpec, Staffing, fit, forecast, make_set

COUNTIES = {"48039": "Brazoria", "48157": "Fort Bend", "48167": "Galveston", "48201": "Harris"}
HOMES = np.array([1000, 500, 2500, 6000])
STAFFING = Staffing(claims_per_day=2, days=3, percentile=80)
THRESHOLD = 25


@cache
def county_set():
    """Every storm has the same homes, so with no terms a county's share is that of its homes."""
    rng, ids = np.random.default_rng(3), [f"s{i:02d}" for i in range(60)]
    places = pd.DataFrame({"storm_id": np.repeat(ids, 4), "county": list(COUNTIES) * len(ids)})
    counts = rng.poisson(np.outer(rng.gamma(0.7, 1 / 0.7, len(ids)), HOMES / 200))
    counts[0] = [3, 0, 11, 40]
    return make_set(
        pd.DataFrame({"storm_id": ids}),
        places.assign(weight=np.tile(HOMES, len(ids)), rain=rng.gamma(4, 20, len(places))),
        places.assign(count=counts.ravel()),
    )


@cache
def county_forecast():
    model = fit(county_set(), "county", ModelSpec(intensity="1", zero="none"))
    return forecast(model, county_set(), "s00", threshold=THRESHOLD, staffing=STAFFING)


def true_law(homes):
    """With like storms, the estimate of the mean is the claims' own mean."""
    psi = county_forecast().fit.coefficients.set_index("term")["estimate"]["psi"]
    mean = county_set().claims["count"].sum() / 60 * homes / HOMES.sum()
    return stats.nbinom(1 / psi, 1 / (1 + psi * mean))


def true_figures(homes):
    law = true_law(homes)
    return {
        "mean": law.mean(),
        "p_zero": law.pmf(0),
        "q05": law.ppf(0.05),
        "q50": law.ppf(0.5),
        "q95": law.ppf(0.95),
        "p_exceed": law.sf(THRESHOLD),
        "planned_claims": law.ppf(0.8),
        "adjusters": np.ceil(law.ppf(0.8) / 6),
    }


def true_regions():
    table = pd.DataFrame({"region": list(COUNTIES), "n_exposure": HOMES, **true_figures(HOMES)})
    return table.assign(observed=[3, 0, 11, 40]).iloc[[3, 2, 0, 1]].reset_index(drop=True)


def with_regions(means, adjusters=1, homes=100):
    """The forecast with another table of regions, named A, B and so on."""
    table = pd.DataFrame({"mean": means, "adjusters": adjusters, "n_exposure": homes})
    table = table.assign(name=list("ABCDEFGHIJKL"[: len(table)]), planned_claims=17)
    return replace(county_forecast(), regions=table)


def read(page):
    """What a briefing prints, as text, and its tables in order, indexed by their first column."""
    printed = (page.decode() if isinstance(page, bytes) else page).partition("<details>")[0]
    tables = []
    for table in re.findall("<table.*?</table>", printed, re.DOTALL):
        rows = (re.findall(r"<t[dh]\b.*?>(.*?)</t[dh]>", row) for row in table.split("<tr>")[1:])
        header, *cells = ([_text(cell) for cell in row] for row in rows)
        tables.append(pd.DataFrame(cells, columns=header).set_index(header[0]))
    return _text(printed.partition("<body>")[2]), tables


def _text(markup):
    return " ".join(html.unescape(re.sub("<.*?>", " ", markup)).split())


def two_digits(value):
    """As a headline rounds a count."""
    return f"{float(f'{value:.2g}'):,.10g}"
