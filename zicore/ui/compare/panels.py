"""The panels of the Compare page."""

import pandas as pd
import streamlit as st

from zicore.charts import comparison as charts
from zicore.charts.text import markdown, number, p_value
from zicore.evaluation.comparison import Comparison
from zicore.evaluation.description import storm_table
from zicore.evaluation.intervals import intervals
from zicore.evaluation.parts import EXPLANATIONS, Parts
from zicore.evaluation.scores import SCORES
from zicore.evaluation.verdicts import QUESTIONS, times
from zicore.labels import counted
from zicore.model.spec import PRESETS
from zicore.ui.shared.choices import choose
from zicore.ui.shared.display import show_chart, show_table
from zicore.ui.shared.view import View


def two_questions(result: Comparison, baseline: int) -> None:
    """A sentence on how many and one on where, each above a chart of every model."""
    contest, other = result.contest(0, baseline), result.trials[baseline].label
    expected = counted(round(contest.ours["expected"].sum()), "claim")
    how_many = f"{contest.how_many()} It expected {expected}, and {result.observed_claims:,} came."
    answers = {"total_rps": how_many, "lift": contest.where()}
    for side, (score, answer) in zip(st.columns(2), answers.items(), strict=True):
        box = {-1: side.success, 0: side.info, 1: side.warning}[contest.sign(score)]
        box(f"**{QUESTIONS[score]}.** {markdown(answer)}")
    gains = [result.contest(at, baseline).gains() for at in range(len(result.trials))]
    table = result.models(baseline)[["model", "total_rps", "lift", "lift_lower", "lift_upper"]]
    table = table.join(pd.DataFrame(gains))
    left, right = st.columns(2)
    with left:
        show_chart(
            charts.totals_chart(table, other),
            table.filter(regex="model|total"),
            f"Right of the dashed line is better than {other}. Bars are 95% intervals, and an "
            "arrow is off the scale.",
            key="how_many",
        )
    with right:
        if table["lift"].notna().any():
            show_chart(
                charts.lift_chart(table),
                table.filter(regex="model|lift"),
                "At 1, a model places claims no better than counting homes. Bars can overlap where "
                "one model wins storm after storm.",
                key="where",
            )


def caveats(result: Comparison, baseline: int, view: View) -> None:
    """What to know before acting on the two answers."""
    contest, notes = result.contest(0, baseline), []
    if view.split.folds is None and not (contest.sign("total_rps") and contest.sign("lift")):
        notes.append("Folds test on every storm, and so can settle a close call.")
    if not view.data.has_coordinates:
        same = PRESETS["policy"].label
        notes.append(f"With no coordinates there are no areas, so the paper's model is “{same}”.")
    if notes:
        st.caption(markdown(" ".join(notes)))


def models_table(result: Comparison, baseline: int) -> None:
    """Every model in one table."""
    table, other = result.models(baseline), result.trials[baseline].label
    shown = {
        "Model": table["model"],
        "Claims expected": table["expected_claims"].map(number),
        "Of those that came": [
            each.text("{:,.0%}".format) for each in intervals(table, "expected_ratio")
        ],
        "Error of totals": table["total_rps"].map(number),
        "Lift": table["lift"].map(times),
        "Error by region": table["rps"].map(number),
        "Log-likelihood": table["loglik"].map(number),
        "In 90% range": table["coverage_90"].map("{:.1%}".format),
    }
    st.markdown(f"**By region.** {markdown(result.verdict(0, baseline))}")
    show_table(
        pd.DataFrame(shown),
        f"{counted(result.observed_claims, 'claim')} came; brackets hold 95% intervals. An error "
        "is a ranked probability score, in claims: lower is better. A higher lift or "
        f"log-likelihood is better. The download has each gap from {other}.",
        key="models",
        download=table,
    )


def parts_panel(parts: Parts) -> None:
    """Each step's gain over the one before, and its scores."""
    table = parts.table()
    st.markdown(markdown(parts.verdict()))
    show_chart(
        charts.parts_chart(table.iloc[1:]),
        table,
        "Each row adds one part to the row above, starting from MZINB. Right of the dashed line is "
        "a gain. Bars are 95% intervals, and an arrow is off the scale. Fine weather can gain only "
        "where weather or homes differ within a region.",
        key="parts",
    )
    shown = {
        "Step": [table["part"][0], *("+ " + table["part"][1:])],
        "What it does": table["part"].map(EXPLANATIONS),
        "Error of totals": table["total_rps"].map(number),
        "Lift": table["lift"].map(times),
        "Error by region": table["rps"].map(number),
    }
    reading = "Every step has shrinkage and the same terms. The last is the recommended model."
    show_table(pd.DataFrame(shown), reading, key="part_scores", download=table)


def storm_panel(result: Comparison, baseline: int, view: View) -> None:
    """The chosen model against the baseline in each storm."""
    contest = result.contest(0, baseline)
    table = contest.ours[["claims"]].assign(
        name=storm_table(view.data).set_index("storm_id")["name"],
        model=contest.ours["rps"],
        baseline=contest.theirs["rps"],
    )
    table = table.reset_index()
    show_chart(
        charts.storm_chart(table, contest.name, contest.other, view.storm_id),
        table,
        f"Below the diagonal, {contest.name} did better. Errors under {charts.FLOOR:g} sit at the "
        "edge. Click a storm to open its forecast.",
        key="storm_by_storm",
        title=f"Error by region: lower in {contest.gap('rps').wins:,} of "
        f"{counted(result.n_test_storms, 'storm')}",
        on_pick=lambda point: _pick(point.get("customdata")),
    )
    if st.session_state.pop("open_forecast", False):
        st.switch_page("pages/forecast.py")


def scores_table(result: Comparison) -> None:
    """The paper's score tables and tests."""
    table = result.scores()
    record = table[["wins", "ties", "losses"]].astype("string")
    shown = {
        "Score": table["score"].map(SCORES),
        result.trials[0].label: table["model"].map(lambda value: number(value, 4)),
        result.trials[1].label: table["baseline"].map(lambda value: number(value, 4)),
        "DM statistic": table["dm_statistic"].map(number),
        "DM p": table["dm_p_value"].map(p_value),
        "Won–tied–lost": record["wins"] + "–" + record["ties"] + "–" + record["losses"],
        "Binomial p": table["binomial_p_value"].map(p_value),
    }
    noted = table[table["note"] != ""].groupby("note")["score"]
    notes = "".join(f" {', '.join(names.map(SCORES))}: {note}." for note, names in noted)
    show_table(
        pd.DataFrame(shown),
        "Lower scores are better. A small p-value favours the first model: the Diebold-Mariano "
        "(DM) test weighs the size of the gaps, and the binomial test counts storms won." + notes,
        key="scores",
        download=table,
        height="content",
    )


def _pick(storm_id: str | None) -> None:
    if storm_id is not None:
        choose(storm=str(storm_id))
        st.session_state["open_forecast"] = True
