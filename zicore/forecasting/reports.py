"""Claims known by region: a table of those reported so far, or a storm's observed counts."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.arrays import Ints
from zicore.data.amount_names import amount_choices
from zicore.data.checks import parse_counts
from zicore.data.counties import parse_counties
from zicore.data.county_names import candidates
from zicore.data.fields import match_columns, read_own_table, rename_columns
from zicore.data.homes import Homes
from zicore.data.restated import without_restated
from zicore.data.spellings import match_places
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.files import Upload
from zicore.findings import Finding, Findings
from zicore.forecasting.options import MAX_REPORTED
from zicore.geography.county_codes import REDRAWINGS, why_codes_differ
from zicore.labels import counted, in_quotes
from zicore.levels.claim_regions import LABEL_COLUMNS
from zicore.levels.grouping import Grouping, group
from zicore.levels.level import Level, available_levels
from zicore.tables.headers import column_names
from zicore.tables.markers import marker_findings
from zicore.tables.numbers import is_numeric
from zicore.tables.values import match_ids, parse_ids, refuse, require


@dataclass(frozen=True, eq=False)
class RegionCounts:
    """A count for each region of one storm's grouping."""

    grouping: Grouping
    counts: Ints
    findings: tuple[Finding, ...]
    unplaced: int = 0  # claims in none of its regions

    def pass_the_homes(self, storm: StormSet) -> bool:
        """Whether any region has more of these claims than the storm has homes there."""
        homes = Homes.of(storm).in_runs(self.grouping.order, self.grouping.starts)
        return bool(np.any(self.counts > np.ceil(homes)))

    @property
    def table(self) -> pd.DataFrame:
        """Region, name and count."""
        grouping = self.grouping
        return pd.DataFrame(
            {"region": grouping.region, "name": grouping.name, "count": self.counts}
        )


def named_levels(storm: StormSet) -> list[str]:
    """The levels whose regions have names that claims are booked under."""
    offered = available_levels(storm, for_fitting=False)
    return [level for level in LABEL_COLUMNS if level in offered]


def observed_counts(storm: StormSet) -> RegionCounts:
    """The claims of a set's only storm by county, or failing that by its region column."""
    for level in named_levels(storm) if storm.claims is not None and storm.scorable[0] else ():
        if (grouping := group(storm, level)).counts is not None:
            return RegionCounts(grouping, grouping.counts, grouping.findings)
    raise InputError(
        f"Storm '{storm.storms['storm_id'].iloc[0]}' has no observed counts by county or region, "
        "so there is nothing to downscale. Add its claims, or forecast it without --downscale."
    )


def total_as_counts(count: int, storm: StormSet) -> RegionCounts:
    """Reported claims of a set's only storm whose places are not known."""
    return RegionCounts(group(storm, "points"), np.array([count], np.int64), ())


def reported_counts(
    source: str | Path | Upload | pd.DataFrame, storm: StormSet, level: Level
) -> RegionCounts:
    """Read reported claims for a set's only storm.

    The table's regions may be those of `level`, counties, ZIP codes, or the set's own regions.
    """
    findings = Findings()
    table = source if isinstance(source, pd.DataFrame) else read_own_table(source, findings)
    where = table.attrs.get("source", "the reported claims")
    table = table.set_axis(column_names(table.columns, where), axis=1).reset_index(drop=True)
    fields = match_columns("claims", table.columns)
    counts_named = (c for c in table if c.startswith("reported") and c not in fields.values())
    count = fields.get("count") or next(filter(lambda c: is_numeric(table[c]), counts_named), None)
    places = [
        name
        for name in (level.kind, "region", "county", "zip")
        if name in LABEL_COLUMNS and name in fields
    ]
    if not places or count is None:
        raise InputError(
            f"The columns of {where} are {in_quotes(table.columns, 8)}. Reported claims need one "
            "named region (or county, or zip) and one named count."
        )
    if paid := [name for name in amount_choices(table.columns) if name != count]:
        message = (
            f"Column '{paid[0]}' of {where} is not used: early payments say little of the "
            "final cost, so any loss follows from the counts alone."
        )
        findings.note("reported_amounts_unused", message)
    amounts = parse_counts(table[count], where, MAX_REPORTED)
    named = rename_columns("claims", table, fields | {"count": count})
    table = table.loc[without_restated(named, amounts.rename("count"), where, findings).index]
    if "storm_id" in fields:
        table = _own_rows(table, fields["storm_id"], storm, where, findings)
    findings.add(*marker_findings(amounts[table.index], where))
    counts = amounts[table.index].to_numpy()
    labels = require(
        parse_ids(table[fields[places[0]]]), where, "Name the region, or remove the row."
    )
    states = table[fields["state"]] if "state" in fields else None
    grouping, at = _matched(labels, places[0], states, storm, level, where, findings)

    if (lost := (at < 0) & (counts > 0)).any():
        message = (
            f"{counts[lost].sum():,} of the {counts.sum():,} claims in {where} are where "
            f"this storm has no exposure, and were left out: "
            f"{in_quotes(labels[lost].unique(), 20)}. "
            f"Check the spelling, or add the missing homes.{_or_missed(storm)}"
        )
        findings.warn("reported_unknown_regions", message)
    if (twice := pd.Series(at).duplicated().to_numpy() & (at >= 0)).any():
        message = (
            f"The counts of regions that {where} lists more than once were added up: "
            f"{in_quotes(labels[twice].unique())}. If they are running totals, keep the latest."
        )
        findings.warn("reported_twice", message)
    totals = np.bincount(at[at >= 0], counts[at >= 0], len(grouping.region)).astype(np.int64)
    return RegionCounts(grouping, totals, tuple(findings), int(counts[lost].sum()))


def _own_rows(
    table: pd.DataFrame, column: str, storm: StormSet, where: str, findings: Findings
) -> pd.DataFrame:
    ids = require(parse_ids(table[column]), where, "Name the storm, or remove the column.")
    names = pd.Index(storm.storms.filter(["storm_id", "name"]).iloc[0].dropna().unique())
    own = match_ids(pd.Index(ids.astype(str)), names) >= 0
    if len(table) and not own.any():
        remedy = f"No row is of storm '{names[0]}': correct the column, or remove it."
        refuse(ids, ~own, where, "holds {}", remedy)
    if not own.all():
        message = (
            f"Left out as being of other storms: {counted(int((~own).sum()), 'row')} of {where}."
        )
        findings.note("reported_other_storms", message)
    return table[own]


def _matched(
    labels: pd.Series,
    column: str,
    states: pd.Series | None,
    storm: StormSet,
    level: Level,
    where: str,
    findings: Findings,
) -> tuple[Grouping, Ints]:
    """The level that the labels are of, and each label's region there, or -1.

    A column of counties or ZIP codes holds those, if the homes have them. Otherwise the level is
    the one that knows most of the labels. A cell is only named for a town, so a county wins a tie.
    """
    named = named_levels(storm)
    if column != "region" and column in named:
        groupings = [group(storm, column)]
    else:
        groupings = [group(storm, level), *(group(storm, name) for name in named)]
    places = [_places(labels, grouping) for grouping in groupings]

    def merit(which: int) -> tuple[int, bool]:
        grouping, is_known = groupings[which], places[which] >= 0
        if grouping.level.kind == "county":
            codes = set(grouping.region)
            is_known |= (
                labels.astype(str).map(lambda n: not codes.isdisjoint(candidates(n))).to_numpy(bool)
            )
        return int(is_known.sum()), grouping.level.lattice is None

    best = max(range(len(groupings)), key=merit)
    grouping, at = groupings[best], places[best]
    county = next((each for each in groupings if each.level.kind == "county"), None)
    refusal = ""
    if county and (grouping is county or (at < 0).all()):
        # A county has many spellings, and one that is no county at all is a slip worth stopping at.
        grouping, at = county, _places(labels, county)
        vague = (at < 0) | (states is not None)
        try:
            found = Findings()
            fips = parse_counties(
                labels[vague],
                where,
                found,
                state=None if states is None else states[vague],
                nearby=county.region.tolist,
            )
            at[vague] = _county_places(fips.astype(object), county)
            findings.add(*[finding for finding in found if finding.code != "unknown_counties"])
            if cause := why_codes_differ(fips[at[vague] < 0].astype(object), county.region):
                refusal = f" {cause} Report by the kind that the homes have."
                findings.warn("counties_redrawn", refusal.strip())
        except InputError as error:
            if merit(groupings.index(county))[0] or "county" in (level.kind, column):
                raise
            refusal = f" Read as counties: {error}"
    if len(at) and (at < 0).all():
        raise InputError(
            f"This storm has no exposure in any region of {where}: "
            f"{in_quotes(labels.unique(), 20)}. "
            f"Check the storm and the level, whose regions are {in_quotes(groupings[0].region)}."
            + refusal
            + _or_missed(storm)
        )
    return grouping, at


def _county_places(fips: pd.Series, county: Grouping) -> Ints:
    """The parts of a county that was split join it, where the homes are in the whole."""
    wholes = {part: r.in_atlas[0] for r in REDRAWINGS if len(r.in_atlas) == 1 for part in r.others}
    own = pd.Index(county.region).get_indexer(fips)
    return np.where(own >= 0, own, pd.Index(county.region).get_indexer(fips.replace(wholes)))


def _places(labels: pd.Series, grouping: Grouping) -> Ints:
    """By id, then by name, then less what our own exports add, or by another spelling."""
    text = pd.Index(labels.astype(str))
    at = match_ids(text, pd.Index(grouping.region))
    sole = np.flatnonzero(~pd.Index(grouping.name).duplicated(keep=False))
    by_name = np.append(sole, -1)[match_ids(text, pd.Index(grouping.name[sole]))]
    bare = match_ids(
        text.str.replace(r"^'|(?<=\d[EW]), near .*", "", regex=True), pd.Index(grouping.region)
    )
    if grouping.level.kind != "county" and grouping.level.lattice is None:
        bare = np.where(bare >= 0, bare, match_places(text, grouping.region))
    return np.where(at >= 0, at, np.where(by_name >= 0, by_name, bare))


def _or_missed(storm: StormSet) -> str:
    missed = " If the homes are listed, the footprint missed them: check its days and its cover."
    return missed if storm.info.is_new else ""
