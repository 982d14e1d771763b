"""The panels of the Diagnostics page. The first of `results` is the chosen model's."""

from collections.abc import Callable, Sequence

import pandas as pd
import streamlit as st

from zicore.charts import calibration as charts
from zicore.charts import overlays
from zicore.charts.losses import storm_loss_chart
from zicore.charts.scales import colour_scale
from zicore.charts.text import lead_in_bold, markdown, number, p_value, term_namer
from zicore.charts.theme import model_colour
from zicore.evaluation.description import first_weather, storm_table
from zicore.evaluation.diagnostics import SIGNIFICANCE, Diagnostics, diagnose
from zicore.evaluation.validation import in_sample, validate
from zicore.fitting.fitting import cached_fit
from zicore.glossary import BRIER, PIT, RELIABILITY, ROOTOGRAM
from zicore.labels import money
from zicore.levels.shapes import mapped_regions
from zicore.ui.shared.background import background
from zicore.ui.shared.choices import displayed, open_on_column
from zicore.ui.shared.display import show_chart, show_figures, show_map, show_table
from zicore.ui.shared.fits import counterpart_spec
from zicore.ui.shared.jobs import Job
from zicore.ui.shared.view import View

Results = Sequence[Diagnostics]

PIT_READING = (
    "Bars should be level, within the band. A U means too sure; a slope, too high or too low."
)


def run(view: View, *, held_out: bool) -> Results | None:
    """Diagnose the chosen model and its counterpart. None while that runs."""
    data, level, split, training = view.data, view.level, view.split, view.training
    specs = (view.spec,) if level.kind == "points" else (view.spec, counterpart_spec(view.spec))

    def work(job: Job[Results]) -> Results:
        if held_out:
            trials = validate(data, level, specs, split, progress=job.progress)
        else:
            job.progress("Fitting", 0, None)
            trials = [in_sample(cached_fit(data, level, spec, training), data) for spec in specs]
        results: list[Diagnostics] = []
        for trial in trials:
            job.progress("Checking", len(results), len(trials))
            results.append(diagnose(trial, data))
        return results

    key = (data.fingerprint, level, specs, split, held_out)
    return background("diagnostics", key, work, label="Checking the forecasts")


def verdict(model: Diagnostics, *, one_period: bool) -> None:
    """What to believe. `one_period` means that the storms are those of the latest years."""
    box = (st.success if model.is_proven else st.info) if model.is_calibrated else st.warning
    missed = one_period and model.claims.p_value <= SIGNIFICANCE
    advice = (
        " The test years may be unusual: try testing in turns (folds of years)." if missed else ""
    )
    box(f"{lead_in_bold(model.verdict + advice)}\n\n{markdown(model.usefulness)}")


def main_checks(results: Results) -> None:
    """The main pictures, and a few figures."""
    model, (expected, totals, chances) = results[0], st.columns(3)
    with expected:
        table = _stacked(results, lambda each: each.claims.classes)
        show_chart(
            charts.expected_chart(table),
            table,
            f"A dot sums storms of like size. Those of “{model.label}” should lie in the band.",
            key="expected_claims",
            title="Expected against observed",
        )
    with totals:
        table = _stacked(results, lambda each: each.totals.histogram())
        figure = charts.pit_histogram(table, of="total")
        show_chart(figure, table, PIT_READING, key="pit_totals", title=_pit_title("totals"))
    with chances:
        _reliability(results)
    _figures(model)


def loss_panel(results: Results, view: View) -> None:
    """The chosen model's losses beside those that came, and both models' PIT of them."""
    if (losses := results[0].losses) is None:
        return
    names = storm_table(view.data).set_index("storm_id")["name"]
    table, (left, right) = losses.by_storm.join(names).reset_index(), st.columns([3, 2])
    expected, came = (
        money(table[n].sum(), losses.currency) for n in ("expected_loss", "observed_loss")
    )
    with left:
        show_chart(
            storm_loss_chart(table, model_colour(results[0].label), losses.currency),
            table,
            f"“{results[0].label}” expected {expected} in all, and {came} came. Nine bars in ten "
            f"should cross the diagonal, and {table['loss_covered'].mean():.0%} do. Losses of "
            "nothing sit at the edge.",
            key="expected_losses",
            title="Losses: expected against observed",
        )
    with right:
        pits = {each.label: each.losses.pit.histogram() for each in results if each.losses}
        table = _by_model(pits)
        figure = charts.pit_histogram(table, of="loss")
        show_chart(figure, table, PIT_READING, key="pit_losses", title=_pit_title("losses"))


def paper_panel(results: Results) -> None:
    """The paper's two plots, and the split of the Brier score."""
    left, right = st.columns(2)
    with left:
        table = _stacked(results, lambda each: each.totals.quantiles())
        reading = "Right forecasts of storm totals follow the diagonal."
        show_chart(
            charts.pit_quantiles(table),
            table,
            reading,
            key="pit_qq",
            title=f"Where totals fell, in order ({PIT.name} Q-Q plot)",
        )
    if not results[0].has_zeros:
        right.info("Every storm had claims, as expected, so there is no chance of none to check.")
        return
    with right:
        table = _stacked(results, lambda each: each.binned)
        show_chart(
            charts.reliability_curve(table),
            table,
            "Each dot is a twentieth of the storms. It should lie near the diagonal.",
            key="reliability_bins",
            title=f"Chances of no claims, in 20 bins ({RELIABILITY.name})",
        )
    parts = ("brier", "miscalibration", "discrimination", "uncertainty")
    rows = [
        {"Model": each.label}
        | {part.capitalize(): number(getattr(each.isotonic, part)) for part in parts}
        | {"p-value": p_value(each.isotonic.p_value)}
        for each in results
    ]
    show_table(
        pd.DataFrame(rows),
        "It is the bias of the chances (miscalibration), less the skill in telling storms apart "
        "(discrimination), plus the outcome's own uncertainty. A small p-value shows a real bias.",
        key="brier",
        title=f"Error of the chance of no claims ({BRIER.name})",
    )


def regions_panel(results: Results) -> None:
    """Where a model that spreads claims too evenly shows it."""
    left, right = st.columns(2)
    with left:
        table = _stacked(results, lambda each: each.regions.histogram())
        figure = charts.pit_histogram(table, of="count")
        show_chart(
            figure, table, PIT_READING, key="pit_regions", title=_pit_title("regions' counts")
        )
    with right:
        table = _stacked(results, lambda each: each.rootogram)
        reading = "Each model's line should meet the tops of the bars."
        show_chart(charts.rootogram(table), table, reading, key="rootogram", title=ROOTOGRAM.title)
    table = _stacked(results, lambda each: each.regions.coverage())
    share = "{:.1%}".format
    shown = {
        "Model": table["model"],
        "Range": table["range"].map("{:.0%}".format),
        "Counts inside": table["inside"].map(share),
        "Adjusted": table["coverage"].map(share),
        "Chance allows": table["lower"].map(share) + " to " + table["upper"].map(share),
    }
    show_table(
        pd.DataFrame(shown),
        "A range of whole numbers holds more than it promises. The adjusted share allows for "
        "that, and should match the range.",
        key="coverage",
        title="How often a region's range held",
        download=table,
    )


def map_panel(results: Results, view: View) -> None:
    """Where the chosen model is too high or too low, over all the storms."""
    table, shapes = mapped_regions(view.data, view.level, results[0].by_region)
    if view.level.kind == "points" or not overlays.drawable(shapes):
        reading = "With no regions to draw, these are the residuals, in standard deviations."
        show_table(
            table.drop(columns="region").rename(columns=str.capitalize), reading, key="residuals"
        )
        return
    residual = table["residual"].clip(-4, 4)
    scale = colour_scale(
        [-4, 4], label="Observed less expected (standard deviations)", kind="diverging"
    )
    tips = [
        f"{row.name}: {row.observed:,.0f} observed, {number(row.expected)} expected"
        for row in table.itertuples()
    ]
    show_map(
        overlays.regions(shapes, residual, scale, tips=tips),
        key="residuals",
        table=table,
        how_to_read=f"{results[0].label}, summed over the storms. A patch of one colour suggests "
        "something local that the terms miss.",
        height=480,
    )


def covariate_panel(results: Results, view: View) -> None:
    """Observed against expected claims along one covariate."""
    table = _stacked(results, lambda each: each.by_covariate)
    if table.empty:
        st.info("This model has no terms for the claim rate. Choose some on the Fit page.")
        return
    weather, label = (
        first_weather(view.data),
        term_namer(lambda name: displayed(view.data.info.column(name))[0]),
    )
    names = sorted(table["covariate"].unique(), key=lambda name: name != weather)
    open_on_column("covariate", {name: name for name in names})
    labels = {name: label(name) for name in names}
    name = st.selectbox(
        "Predictor",
        names,
        format_func=labels.__getitem__,
        key="covariate",
        bind="query-params",
        width=280,
    )
    table = table[table["covariate"] == name]
    reading = "A line that drifts from the bars suggests that this term needs another form."
    shown = table.assign(value=displayed(view.data.info.column(name))[1] * table["value"])
    show_chart(charts.covariate_chart(shown, label(name)), table, reading, key="by_covariate")


def _pit_title(outcomes: str) -> str:
    return f"Where {outcomes} fell ({PIT.name})"


def _reliability(results: Results) -> None:
    """Of the chances of no claims, or of the regions' ranges where every storm has claims."""
    if results[0].has_zeros:
        table = _stacked(results, lambda each: each.isotonic.curve)
        figure, subject = charts.reliability_curve(table), "Chances of no claims"
        reading = "Trustworthy chances follow the diagonal, within the band."
    else:
        table = _stacked(results, lambda each: each.regions.reliability())
        figure = charts.reliability_curve(table, "Share a range should hold", "Share it held")
        subject = "Ranges by region"
        reading = "Right ranges follow the diagonal. Below it they are too narrow."
    show_chart(figure, table, reading, key="reliability", title=f"{subject} ({RELIABILITY.name})")


def _figures(model: Diagnostics) -> None:
    explanation = "Should be at least 90%. Ranges of whole numbers usually hold more."
    totals, regions = (
        p.coverage().set_index("range")["inside"][0.9] for p in (model.totals, model.regions)
    )
    ratio, lower, upper = (number(100 * share, 2) for share in model.claims.ratio)
    show_figures(
        {
            "Storms with no claims": (
                f"{model.zeros_observed:,} of {model.n_storms:,}",
                f"The model expected {number(model.zeros_expected)}.",
            ),
            "Expected ÷ claims that came": (
                f"{ratio}%" if model.claims.observed else "–",
                f"100% is right. The 95% interval over storms is {lower}% to {upper}%.",
            ),
            "Totals in 90% range": (f"{totals:.1%}", explanation),
            "Regions in 90% range": (f"{regions:.1%}", explanation),
        }
    )


def _stacked(results: Results, part: Callable[[Diagnostics], pd.DataFrame]) -> pd.DataFrame:
    return _by_model({each.label: part(each) for each in results})


def _by_model(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["model"]).reset_index(level="model").reset_index(drop=True)
