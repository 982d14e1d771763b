"""The panels of the Simulation page."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from zicore.charts import simulation as charts
from zicore.charts.storms import claims_histogram
from zicore.charts.text import number
from zicore.evaluation.description import claims_per_storm
from zicore.glossary import EXCESS_ZEROS
from zicore.labels import counted
from zicore.simulation import study
from zicore.simulation.generator import Grid, Truth
from zicore.simulation.published import MEASURES
from zicore.ui.shared.background import background
from zicore.ui.shared.display import show_chart, show_figures, show_table
from zicore.ui.shared.jobs import Job

GRIDS: dict[str, Grid] = {"2 × 2": 2, "3 × 3": 3, "4 × 4": 4, "5 × 5": 5, "Ungrouped": "points"}
RANGES = {
    "eta0": (-4.0, 3.0),
    "eta1": (-3.0, 3.0),
    "beta1": (-0.5, 0.7),
    "beta2": (-2.0, 1.0),
    "gamma": (0.1, 6.0),
    "psi": (0.1, 5.0),
}
QUICK_STUDY = 10_000  # simulated storms in all: a study this small starts by itself
ITERATION_REPLICATIONS = 20
FAILURES = {
    "zero_boundary": f"that found no {EXCESS_ZEROS.phrase}",
    "zero_separation": f"whose estimates for {EXCESS_ZEROS.phrase} ran off",
    "runaway_term": "with a slope that ran off",
    "weak_term": "with a slope that the data say little about",
    "psi_boundary": "that found no variance between storms",
    "singular_information": "with no standard errors",
    "not_converged": "that stopped short",
}

Replications = tuple[study.Replication, ...]


def study_controls() -> tuple[study.Setting, int]:
    """The setting and the number of replications. Both stand in the URL."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        grid = st.selectbox("Grouping", GRIDS, 1, key="sim_grid", bind="query-params", width=140)
        storms = st.selectbox(
            "Storms", (100, 250, 500, 1000), 2, key="sim_storms", bind="query-params", width=110
        )
        count = st.selectbox(
            "Replications",
            (20, 50, 200, 500),
            key="sim_runs",
            bind="query-params",
            width=130,
            help="How many times the storms are drawn afresh and fitted.",
        )
        with st.popover("Change the truth"):
            truth = {
                name: st.slider(
                    charts.PARAMETERS[name],
                    *limits,
                    getattr(Truth(), name),
                    0.1,
                    "%.1f",
                    key=f"sim_{name}",
                    bind="query-params",
                )
                for name, limits in RANGES.items()
            }
            seed = st.number_input("Seed", 0, 10**6, key="sim_seed", bind="query-params")
    rounded = Truth(**{name: round(value, 6) for name, value in truth.items()})
    return study.Setting(truth=rounded, storms=storms, grid=GRIDS[grid], seed=seed), count


def study_panel(setting: study.Setting, count: int) -> None:
    """Run the replications, and draw their summary as it grows."""

    def work(job: Job[Replications]) -> Replications:
        done: Replications = ()
        for replication in study.replications(setting, count):
            done += (replication,)
            job.publish(done)
            job.progress("Replications", len(done), count)
        return done

    is_quick = setting.storms * count <= QUICK_STUDY
    start = None if is_quick else st.button(f"Run {count} replications", type="primary")
    done = background(
        "study",
        (setting, count),
        work,
        label="Simulating and fitting",
        start=start,
        draw_partial=lambda partial: _summary(setting, partial),
    )
    if done:
        _summary(setting, done)
        _table(study.summarise(setting, done))


def storms_panel(setting: study.Setting) -> None:
    """The first replication: one storm's pattern under the grid, and claims per storm."""
    storms = setting.draw(0)
    totals = storms.totals
    shown = int(np.argsort(totals, kind="stable")[int(0.95 * len(totals))])
    claims = pd.DataFrame(
        storms.claim_places[storms.claim_storms == shown], None, ["east", "north"]
    )
    counts = None if setting.grid == "points" else storms.counts(setting.grid)[shown]
    bands = claims_per_storm(totals)
    left, right = st.columns(2)
    with left:
        show_chart(
            charts.pattern_chart(claims, counts),
            _labelled(claims),
            "The fit sees every claim's place."
            if counts is None
            else "The fit sees only each region's count, never the dots.",
            key="simulated_pattern",
            title=f"A large simulated storm: {counted(len(claims), 'claim')}",
        )
    with right:
        show_chart(
            claims_histogram(bands),
            _labelled(bands),
            f"{np.mean(totals == 0):.0%} of these storms have no claims. The bands widen.",
            key="simulated_totals",
            title="Claims per simulated storm",
        )


def iterations_panel(setting: study.Setting) -> None:
    """Plain EM on the same storms at every grouping."""
    plain = replace(setting, plain_em=True, grid=3)

    def work(job: Job[pd.DataFrame]) -> pd.DataFrame:
        rows = []
        for level, grid in GRIDS.items():
            for run in study.replications(replace(plain, grid=grid), ITERATION_REPLICATIONS):
                rows.append({"level": level, "iterations": run.iterations, "failure": run.failure})
                job.publish(pd.DataFrame(rows))
                job.progress("Fits", len(rows), len(GRIDS) * ITERATION_REPLICATIONS)
        return pd.DataFrame(rows)

    def draw(table: pd.DataFrame) -> None:
        show_chart(
            charts.iterations_chart(table),
            _labelled(table),
            f"Each box holds the middle half of the fits. {table['failure'].notna().sum()} of "
            f"{len(table)} failed, and stand at the iteration where they stopped.",
            key="plain_em_iterations",
        )

    st.caption(
        "The paper finds that its EM needs more iterations when claims are grouped more coarsely. "
        f"This runs it on {ITERATION_REPLICATIONS} replications at each grouping."
    )
    start = st.button("Count iterations")
    table = background("iterations", plain, work, label="Plain EM", start=start, draw_partial=draw)
    if table is not None:
        draw(table)


def _summary(setting: study.Setting, done: Sequence[study.Replication]) -> None:
    summary, failures = study.summarise(setting, done), study.failures(done)
    failed = sum(failures.values())
    coverage, bias = summary["coverage"].mean(), summary["rel_bias"].abs().max()
    show_figures(
        {
            "Replications": number(len(done)),
            "Failed": (number(failed), "Fits that were refused or ended with a finding."),
            "Truth inside the interval": (
                _percent(coverage),
                "Over all six parameters. Honest 95% intervals give about 95%.",
            ),
            "Largest bias": (_percent(bias), "The mean error, as a share of the true value."),
        }
    )
    if failures:
        causes = ", ".join(f"{n} {FAILURES.get(code, 'refused')}" for code, n in failures.items())
        st.warning(f"Left out of the figures: {causes}. More storms make this rarer.")
    if failed == len(done):
        return
    panels = (
        ("rel_bias", 0.0, "Relative bias", "A bar that crosses the dashed line shows no bias."),
        ("coverage", 0.95, "Coverage of 95% intervals", "Honest intervals sit near the line."),
    )
    for column, (measure, ideal, title, reading) in zip(st.columns(2), panels, strict=True):
        with column:
            show_chart(
                charts.measure_chart(summary, measure, ideal=ideal, title=title),
                _labelled(summary),
                f"{reading} Bars allow for the luck of the draws (95%).",
                key=f"study_{measure}",
            )


def _table(summary: pd.DataFrame) -> None:
    table = pd.DataFrame(
        {"Parameter": summary["name"].map(charts.PARAMETERS), "True": summary["true"]}
    )
    for measure, heading in MEASURES.items():
        table[heading] = summary[measure].map(number)
        if f"paper_{measure}" in summary:
            table[heading] += " (" + summary[f"paper_{measure}"].map(number) + ")"
    source = (
        "In brackets, the paper's Table 1."
        if "paper_coverage" in summary
        else "The paper has no figures for this setting."
    )
    with st.expander("The figures, beside the paper's"):
        show_table(
            table,
            f"The average standard error (SE) should match the estimates' own SD. {source}",
            key="study_table",
            download=_labelled(summary),
        )


def _percent(share: float) -> str:
    return "–" if np.isnan(share) else f"{share:.0%}"


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    """A download from this page is synthetic, whichever data set the sidebar shows."""
    return table.assign(source="synthetic: simulated storms")
