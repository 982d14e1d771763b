"""The columns that a fit needs of a new storm's homes: those worked out, and those lacking."""

from datetime import date

import numpy as np
import pandas as pd

from zicore.data.account import Account
from zicore.data.columns import FROM_HOMES, peak_column
from zicore.data.home_list import DAYS_A_YEAR, HomeList
from zicore.findings import Findings
from zicore.fitting.fit import Fit
from zicore.fitting.sources import find_column
from zicore.labels import counted
from zicore.linking import covariates
from zicore.tables.sheet import day_number


def absent_columns(fit: Fit, homes: pd.DataFrame) -> list[str]:
    """Those of the fit's columns that these homes do not give."""
    area = fit.seen("area")  # the storm's, of which the fit knows a typical one, or else a home's
    derived = FROM_HOMES if area and area.table != "exposure" else ("n_exposure",)
    return [
        name
        for name in fit.needs
        if not (
            name in derived or find_column(homes, name) or find_column(homes, peak_column(name))
        )
    ]


def with_covariates(homes: HomeList, fit: Fit, day: date, findings: Findings) -> pd.DataFrame:
    """The homes with the paper's covariates that the fit reads, worked out as a build does."""
    table, wanted, age = homes.table, fit.needs, fit.seen("age")
    if "age" in wanted and "age" in table and homes.day and day > homes.day:
        years = (day - homes.day).days / DAYS_A_YEAR
        message = f"Each home's age is that of {homes.day}, plus the {years:.1f} years to {day}."
        findings.note("age_worked_out", message)
        table = table.assign(age=table["age"].astype(float) + years)
    sources = {"age": ("year_built", "built"), "zone": ("flood_zone", "zone")}
    sources["under_limit"] = ("cover", "cover")
    derived = {n: s for n, s in sources.items() if n in wanted and n not in table and s[0] in table}
    if derived:
        facts = pd.DataFrame(covariates.building_facts(table, is_plain=list(derived) == ["age"]))
        facts = facts[[fact for _, fact in derived.values()]]
        rows, account = np.arange(len(table)), Account()
        table = table.assign(
            **covariates.paper_covariates(
                facts, rows, day_number(day), account, age.typical if age else None
            )
        )
        pairs = ", ".join(f"{name} from {given}" for name, (given, _) in derived.items())
        findings.note("columns_worked_out", f"Worked out as a build does, for {day}: {pairs}.")
        if filled := account.rules("exposure", "filled"):
            findings.warn(
                "homes_filled",
                f"Blanks among the homes were filled ({filled}). Supply the "
                "real values where you have them.",
            )
    if "single_family" in table and (others := (table["single_family"] == 0).sum()):
        findings.warn(
            "not_single_family",
            f"{counted(others, 'row')} of {homes.info.title} are not single-family homes, and "
            "are forecast too. If the fit is of single-family homes alone, remove them.",
        )
    return table
