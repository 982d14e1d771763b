"""The briefing's tables of regions: counties or the set's own regions first, then finer ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zicore.briefing import report
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet
from zicore.forecasting.forecast import Forecast, forecast_with
from zicore.forecasting.reports import named_levels
from zicore.labels import money, money_range, shortened
from zicore.levels.grouping import group
from zicore.levels.shapes import mapped_regions
from zicore.spans import Span, claims_text, rounded_claims

NOTABLE_GAP = 0.02  # between a table's sum and the headline
_NAMED = ("county", "region", "polygons")  # levels whose regions a reader knows by name


@dataclass(frozen=True, eq=False)
class RegionTable:
    """The leading regions as text, with a last row for the rest."""

    title: str
    cells: pd.DataFrame
    note: str = ""


def levels_shown(result: Forecast, data: StormSet) -> tuple[Forecast | None, Forecast | None]:
    """The storm by regions that have names, and by any others. One of them is `result`."""
    if result.regions.empty:
        return None, None
    own = None if result.level.kind == "points" else result
    level = next((name for name in named_levels(result.storm) if name in _NAMED), None)
    if level is None or level == result.level.kind:
        return (own, None) if result.level.kind in _NAMED else (None, own)
    other = forecast_with(
        result.fit, data, result.storm_id, level, result, reported_at=result.level
    )
    if result.level.kind in _NAMED and len(result.regions) <= len(other.regions):
        return result, other
    return other, own


def mostly_in(fine: Forecast, coarse: Forecast) -> pd.Series:
    """By id, the name of the coarse region that has most of each fine one's homes."""
    small, large = (group(fine.storm, each.level) for each in (fine, coarse))
    rows = pd.DataFrame({"fine": small.region_of_rows(), "coarse": large.region_of_rows()})
    homes = rows.assign(homes=Homes.of(fine.storm).at()).groupby(list(rows), as_index=False).sum()
    most = homes.sort_values("homes", kind="stable").drop_duplicates("fine", keep="last")
    return pd.Series(np.asarray(large.name)[most["coarse"]], small.region[most["fine"]], str)


def region_table(
    result: Forecast, headline: Forecast, rows: int, within: pd.Series | None = None
) -> RegionTable:
    """`result` is the `headline`'s storm at some level. `within` is from `mostly_in`."""
    table, currency = result.regions, result.fit.currency
    top = table if len(table) == rows + 1 else table.head(rows)
    names = mapped_regions(result.storm, result.level, top)[0]["name"].astype(str)
    cells: dict[str, list[str]] = {"Region": names.tolist()}
    if within is not None:
        cells["Mostly in"] = within[top["region"]].tolist()
    spans = [Span.of_claims(r.q05, r.mean, r.q95, r.n_exposure) for r in top.itertuples()]
    are_full = top["q95"] == np.floor(top["n_exposure"])  # not rounded, so that it shows
    claims = "To come" if result.has_reports else "Claims"
    cells |= {
        "Homes": [f"{homes:,.0f}" for homes in top["n_exposure"]],
        claims: [claims_text(span.central) for span in spans],
        "Low to high": [
            f"{claims_text(span.low)} to {claims_text(high if is_full else span.high)}"
            for span, high, is_full in zip(spans, top["q95"], are_full, strict=True)
        ],
    }
    rest = table.iloc[len(top) :].sum(numeric_only=True)
    last = {"Homes": f"{rest['n_exposure']:,.0f}", claims: _central(rest["mean"])}
    if table["observed"].notna().all():
        came = "Came, in all" if result.has_reports else "Came"
        cells[came], last[came] = [f"{n:,.0f}" for n in top["observed"]], f"{rest['observed']:,.0f}"
    if result.loss:
        loss = "Loss, in all" if result.has_reports else "Loss"
        *cells[loss], last[loss] = (
            shortened(money(each, currency)) for each in (*top["loss_mean"], rest["loss_mean"])
        )
        ends = top[["loss_q05", "loss_q95"]].to_numpy()
        cells["Range of loss"] = [shortened(money_range(low, high, currency)) for low, high in ends]
    if result.asks_staffing:
        cells["Adjusters"] = [f"{count:,}" for count in top["adjusters"]]
    shown = pd.DataFrame(cells)
    if others := len(table) - len(top):
        shown.loc[len(shown)] = pd.Series(
            {"Region": f"The other {report.regions_counted(others, result.level)}", **last}
        )
    if any(finding.code == "regions_too_small" for finding in result.findings):
        shown = shown.drop(columns=["Low to high", "Range of loss"], errors="ignore")
    title = f"By {report.region_noun(result.level)}, most claims first"
    return RegionTable(title, shown.fillna(""), _gap(result, headline) or _beyond(result, headline))


def _central(mean: float) -> str:
    return claims_text(rounded_claims(mean))


def _gap(result: Forecast, headline: Forecast) -> str:
    here, there = result.total.mean, headline.total.mean
    if abs(here - there) <= NOTABLE_GAP * there:
        return ""
    return (
        f"These add up to {_central(here)} claims, and the headline to {_central(there)}, since "
        "this model's total depends on the size of the regions."
    )


def _beyond(result: Forecast, headline: Forecast) -> str:
    """Regions are held to their own homes, and the total only to the whole storm's."""
    is_held = any(finding.code == "range_held_to_homes" for finding in result.findings)
    if not is_held or result.regions["q95"].sum() >= (1 - NOTABLE_GAP) * headline.total.q95:
        return ""
    return (
        "These highs add up to less than the headline's, since each stops at its region's homes. "
        "In so bad an outcome, claims would spread further than this shows."
    )
