"""The panels of the Forecast page."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from zicore.arrays import run_sums
from zicore.briefing import report
from zicore.briefing.commands import REPORTED_FILE, commands
from zicore.briefing.export import export
from zicore.charts import overlays
from zicore.charts.forecast import exceedance_curve, observed_rings, region_ranges
from zicore.charts.maps import joint_bounds
from zicore.charts.scales import colour_scale
from zicore.charts.text import number
from zicore.charts.theme import model_colour
from zicore.exports import csv_bytes, file_name
from zicore.fitting.prediction import location_intensity, predict
from zicore.forecasting.forecast import Forecast, forecast
from zicore.levels.grouping import group
from zicore.model.spec import paper_rival
from zicore.ui.forecast.controls import fitting_level
from zicore.ui.shared.display import show_chart, show_map, show_table
from zicore.ui.shared.fits import fit_for
from zicore.ui.shared.view import View

HEIGHT = 350
CHARTED_REGIONS = 10
UNITS = {"area": "km²", "policy": "home", "given": "unit of weight"}
Column = st.column_config


def regions(view: View, result: Forecast, key: str) -> None:
    """The map beside the ranked table. A click on either marks the region in both."""
    table, ids = result.regions, result.regions["region"].tolist()
    picked, listing = f"{key}_region", f"{key}_table"
    marked = [ids.index(st.session_state[picked])] if st.session_state.get(picked) in ids else []

    def pick(region: str | None) -> None:
        st.session_state[picked] = region

    def pick_row() -> None:
        if (rows := st.session_state[listing]["selection"]["rows"]) != marked:  # not an echo
            pick(ids[rows[0]] if rows else None)

    if view.data.has_coordinates:
        left, right = st.columns([5, 6])
        shapes = report.shapes(result, view.data)
        scale = colour_scale(table["mean"], label="Expected claims")
        tips = [
            f"{row.name}: {number(row.mean)} expected, {row.q05:,} to {row.q95:,}"
            for row in table.itertuples()
        ]
        with left:
            show_map(
                overlays.regions(shapes, table["mean"], scale, tips=tips, ids=ids),
                *([overlays.outline(shapes[marked], table["name"][marked[0]])] if marked else []),
                key=f"{key}_map",
                how_to_read="Darker has more. Click a region or a row to mark it in both.",
                table=table,
                height=HEIGHT - 30,
                share=0.45,
                on_pick=pick,
                marked=st.session_state.get(picked),
            )
    else:
        right = st.container()
    shown = {
        "Region": table["name"],
        "Adjusters": table["adjusters"],
        "Expected": table["mean"],
        "90% range": table["q05"].map("{:,}".format) + table["q95"].map(" to {:,}".format),
        "Median": table["q50"],
        "None": 100 * table["p_zero"],
        f"Over {result.threshold:,}": 100 * table["p_exceed"],
        "Observed": table["observed"],
    }
    decimals = "%,.1f" if table["mean"].max() >= 10 else "%.2f"
    formats = {"Expected": decimals, "None": "%.0f%%", f"Over {result.threshold:,}": "%.0f%%"}
    formats |= dict.fromkeys(("Adjusters", "Median", "Observed"), "localized")
    st.session_state[listing] = {"selection": {"rows": marked}}
    with right:
        show_table(
            pd.DataFrame(shown),
            result.staffing.description,
            key=listing,
            download=table,
            column_config={name: Column.NumberColumn(format=f) for name, f in formats.items()},
            height=HEIGHT if len(table) > 9 else "auto",
            on_select=pick_row,
            selection_mode="single-row",
        )


def ranges(result: Forecast) -> None:
    """How bad it could be, in total and in the leading regions."""
    (left, right), colour = st.columns(2), model_colour(result.fit.spec)
    with left:
        curve, reading = result.exceedance, "The chance that the total passes each count."
        show_chart(exceedance_curve(curve, colour), curve, reading, key="exceedance")
    with right:
        figure = region_ranges(result.regions.head(CHARTED_REGIONS), colour)
        reading = "Ranges do not add up: the total has its own."
        show_chart(figure, result.regions, reading, key="ranges")


def intensity(view: View, result: Forecast) -> None:
    """The point process beside MZINB, in one unit and on one colour scale."""
    level, is_baseline = fitting_level(view), result.fit.spec.averages
    spec = paper_rival(result.fit.spec).applied_to(view.spec)
    if (other := fit_for(view, spec, level, name="counterpart")) is None:
        return
    model, baseline = (other, result.fit) if is_baseline else (result.fit, other)
    storm = view.data.only(view.storm_id)
    homes, grouping = location_intensity(model, storm, view.storm_id), group(storm, view.level)
    sizes = run_sums(homes["weight"].to_numpy()[grouping.order], grouping.starts)
    flat = predict(baseline, storm, view.level).regions
    flat = flat.assign(intensity=flat["mean"] / np.where(sizes > 0, sizes, np.nan))
    flat = result.regions[["region"]].merge(flat)
    label = f"Claims per {UNITS[model.spec.weights or 'area']}"
    scale = colour_scale(homes["intensity"], flat["intensity"], label=label)
    shapes = report.shapes(result, view.data)
    tips = [f"{row.name}: observed {number(row.observed)}" for row in flat.itertuples()]
    rings = observed_rings(shapes, flat["observed"].to_numpy())
    filled = overlays.regions(shapes, flat["intensity"], scale, tips=tips)
    dots = overlays.locations(homes["lon"], homes["lat"], homes["intensity"], scale)
    sides = (
        (model, (dots, overlays.regions(shapes, tips=tips)), homes, "at each home"),
        (baseline, (filled,), flat, "in each region"),
    )
    for column, (fit, layers, table, where) in zip(st.columns(2), sides, strict=True):
        with column:
            show_map(
                *layers,
                rings,
                key=f"intensity_{fit.spec.model}",
                title=f"{fit.label}, fitted at: {fit.level.label}",
                how_to_read=f"Intensity {where}, with no what-if or reports. Rings are claims.",
                table=table,
                bounds=joint_bounds([filled]),
            )


def downscaling(view: View, result: Forecast, saved: str | None) -> None:
    """The observed county counts over the sidebar's cells, or over communities."""
    level = "community" if view.level.kind in ("county", "region", "points") else view.level
    options = {"threshold": result.threshold, "staffing": result.staffing, "downscale": True}
    spread = forecast(result.fit, view.data, view.storm_id, level, **options)  # type: ignore[arg-type]
    st.caption("Where the storm's observed county counts probably lie. The totals are kept.")
    regions(view, spread, "downscaled")
    _commands(view, spread, saved)


def download(view: View, result: Forecast, label: str, suffix: str) -> None:
    """A button for one export."""
    st.download_button(
        label,
        partial(export, result, view.data, suffix),
        file_name(f"forecast {result.storm_name}", suffix, synthetic=result.synthetic),
        key=f"forecast_{suffix}",
        on_click="ignore",
        icon=":material/download:",
    )


def exports(view: View, result: Forecast, saved: str | None) -> None:
    """The files, and the commands that give the same result."""
    with st.container(horizontal=True):
        for label, suffix in (("CSV", "csv"), ("Excel", "xlsx"), ("GeoJSON", "geojson")):
            download(view, result, label, suffix)
        if result.known is not None:
            content = csv_bytes(result.known, synthetic=result.synthetic)
            st.download_button("Reported claims", content, REPORTED_FILE, on_click="ignore")
    _commands(view, result, saved)


def _commands(view: View, result: Forecast, saved: str | None) -> None:
    year = view.split.test_from
    st.code(
        commands(result, view.source.path, test_from=year, saved=saved), "bash", wrap_lines=True
    )
