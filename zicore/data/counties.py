"""Counties as people give them: codes that lost a zero or have changed, or names."""

from collections.abc import Callable, Collection
from itertools import combinations

import numpy as np
import pandas as pd

from zicore.data.county_names import candidates, full_name, names
from zicore.errors import InputError
from zicore.findings import Finding, Findings
from zicore.geography.county_codes import REDRAWINGS, SUCCESSORS, Redrawing
from zicore.labels import counted, in_quotes, listed
from zicore.tables.values import describe_rows, distinct, relabel


def parse_counties(
    county: pd.Series,
    where: str,
    findings: Findings,
    *,
    state: pd.Series | None = None,
    nearby: Callable[[], Collection[str]] = tuple,
) -> pd.Series:
    """Today's five-digit FIPS codes, as categories.

    A name that several states have needs `state`, or a state of its own, unless just one of its
    counties is among the FIPS codes that `nearby` gives, or in their states.
    """
    codes, text = distinct(county)
    labels = [(label, "") for label in text]
    if state is not None and not text.str.fullmatch(r"\d{5}").all():
        state_codes, states = distinct(state)
        texts, states = [*text, ""], [*states, ""]
        codes, pairs = pd.factorize((codes + 1) * np.int64(len(states)) + state_codes + 1)
        labels = [(texts[p // len(states) - 1], states[p % len(states) - 1]) for p in pairs]
    column = f"Column '{county.name}' of {where}"

    def described(marked: list[bool]) -> str:
        shown = (", ".join(filter(None, pair)) for pair, m in zip(labels, marked, strict=True) if m)
        return (
            f"{in_quotes(shown, 20)}, in {describe_rows(county, np.array([*marked, False])[codes])}"
        )

    choices = [_less_former(candidates(*label)) for label in labels]
    if any(marked := [not options for options in choices]):
        raise InputError(
            f"{column} names no US county with {described(marked)}. Check the spelling and the "
            "state, or give five-digit FIPS codes. For areas that are not US counties, name the "
            "column region."
        )
    if any(len(options) > 1 for options in choices):
        choices = _narrowed(
            [label for label, _ in labels], choices, set(nearby()), column, findings
        )
    if any(marked := [len(options) > 1 for options in choices]):
        options = choices[marked.index(True)]
        one_state = len({fips[:2] for fips in options}) == 1
        raise InputError(
            f"{column} could mean more than one county by {described(marked)}. The first could be "
            f"{listed(map(full_name, options))}. "
            f"{'Write the name in full' if one_state else 'Add a state column'}, or give "
            "five-digit FIPS codes."
        )
    fips = [options[0] for options in choices]
    if former := sorted(SUCCESSORS.keys() & fips):
        changes = (f"{full_name(code)} is now {full_name(SUCCESSORS[code])}" for code in former)
        message = f"{column} was brought up to date: {'; '.join(changes)}."
        findings.note("counties_renumbered", message)
        fips = [SUCCESSORS.get(code, code) for code in fips]
    if any(marked := [bool(code) and code not in names() for code in fips]):
        message = (
            f"{column} has codes of no known county: {described(marked)}. They are kept as given, "
            "but cannot be mapped. Check them against the Census list."
        )
        findings.warn("unknown_counties", message)
    return relabel(codes, pd.Series(fips, dtype="str"), county)


def _less_former(options: list[str]) -> list[str]:
    """Less any former county whose successor is also an option."""
    return [fips for fips in options if SUCCESSORS.get(fips) not in options]


def _narrowed(
    labels: list[str], choices: list[list[str]], near: set[str], column: str, findings: Findings
) -> list[list[str]]:
    """Settle a name by the table's other spellings, and only then by where the homes are."""
    near_states = {fips[:2] for fips in near}
    spelled = [set(f) for label, f in zip(labels, choices, strict=True) if not label.isdigit()]
    narrowed = []
    for label, options in zip(labels, choices, strict=True):
        twins = [{*pair} for pair in combinations(options, 2) if pair[0][:2] == pair[1][:2]]
        named_alone = [one for pair in twins for other in spelled if len(one := pair & other) == 1]
        taken = set().union(*named_alone)
        left = [f for f in options if f not in taken or any(f in p and p <= taken for p in twins)]
        best = [f for f in left if f in near] or [f for f in left if f[:2] in near_states] or left
        pair = next((p for p in twins if best[0] in p), None) if len(best) == 1 else None
        narrowed.append(sorted(pair) if pair and pair <= taken else best)
        if pair and not pair <= taken:
            (rival,) = pair - {best[0]}
            why = "the table has another name for" if rival in taken else "no home is in"
            unsure = rival not in taken and names()[best[0]].endswith(" city")
            message = (
                f"{column} holds {in_quotes([label])}, which was read as {full_name(best[0])}, "
                f"since {why} {full_name(rival)}. Write the name in full if that is wrong."
            )
            findings.add(Finding("city_or_county", message, "warning" if unsure else "note"))
    return narrowed


def reconcile_counties(
    tables: dict[str, pd.DataFrame], findings: Findings
) -> dict[str, pd.DataFrame]:
    """The tables, by role. Where they mix old and redrawn counties, all get the atlas's."""
    for redrawing in REDRAWINGS:
        redrawn = [role for role, table in tables.items() if _holds(table, redrawing.others)]
        if not redrawn or not any(_follows_atlas(table, redrawing) for table in tables.values()):
            continue
        rows = {role: tables[role]["county"].isin(list(redrawing.others)) for role in redrawn}
        stuck = [r for r in redrawn if "lon" not in tables[r] and len(redrawing.in_atlas) > 1]
        if stuck:
            used = tables[stuck[0]]["county"][rows[stuck[0]]].unique()
            message = (
                f"{redrawing.cause} The set has both kinds, and the {stuck[0]} table has no "
                f"coordinates by which to place {listed(used)}, so homes and claims there do not "
                "all meet at level county. Give both tables a county column of one kind, or give "
                "both coordinates."
            )
            findings.warn("counties_redrawn", message)
            continue
        tables = tables | {role: _in_atlas(tables[role], rows[role], redrawing) for role in redrawn}
        moved = " and ".join(counted(int(rows[r].sum()), f"{r.rstrip('s')} row") for r in redrawn)
        message = f"{redrawing.cause} The set has both, so {moved} got the county on the map."
        findings.note("counties_replaced", message)
    return tables


def _holds(table: pd.DataFrame, codes: Collection[str]) -> bool:
    return "county" in table and bool(table["county"].cat.categories.isin(list(codes)).any())


def _follows_atlas(table: pd.DataFrame, redrawing: Redrawing) -> bool:
    return _holds(table, redrawing.in_atlas) or ("county" not in table and "lon" in table)


def _in_atlas(table: pd.DataFrame, rows: pd.Series, redrawing: Redrawing) -> pd.DataFrame:
    from zicore.geography.boundaries import county_at

    county = table["county"].astype("str")
    if len(redrawing.in_atlas) == 1:
        county[rows] = redrawing.in_atlas[0]
    else:
        county[rows] = county_at(table["lon"][rows], table["lat"][rows])
    return table.assign(county=county.astype("category"))
