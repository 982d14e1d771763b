"""Linking storms, homes, claims and weather into a storm set."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.arrays import Floats, Ints
from zicore.data.account import Account
from zicore.data.assembly import make_set
from zicore.data.columns import ColumnInfo
from zicore.data.homes import ROUNDING, on_rounding_steps
from zicore.data.stormset import SetInfo, StormSet
from zicore.errors import InputError
from zicore.linking import covariates, coverage, footprints, gauges, matching, places
from zicore.linking.catalogue import Locate, beside
from zicore.linking.claims import LABELS, Claims
from zicore.linking.inputs import Inputs
from zicore.linking.policy_files import PolicyFiles
from zicore.linking.rules import Rules
from zicore.linking.storms import read_storms, with_county_shapes
from zicore.progress import Progress, silent
from zicore.tables.values import match_ids
from zicore.weather import ghcn
from zicore.weather.footprint import Footprint
from zicore.weather.gauges import GaugeReadings

_WORKING_COLUMNS = [
    *("first_day", "last_day", "counties", "footprints"),
    *("by_county", "by_footprint", "is_episode"),
]
_AGE = ColumnInfo("age", "years", "the time from construction to the storm")


@dataclass(frozen=True)
class Build:
    """A linked set with its findings, and the account of its rows: see `Account.table`."""

    data: StormSet
    account: pd.DataFrame

    @property
    def counts(self) -> dict[str, int]:
        """The size of the set."""
        claims = self.data.claims
        made = None if claims is None else claims[claims["count"] > 0]
        return {
            "n_storms": len(self.data.storms),
            "n_exposure": len(self.data.exposure),
            "n_claims": 0 if made is None else int(made["count"].sum()),
            "n_storms_with_claims": 0 if made is None else made["storm_id"].nunique(),
        }


def build_set(
    *,
    events: Sequence[str | Path],
    policies: Sequence[str | Path],
    claims: Sequence[str | Path] = (),
    weather: Sequence[str | Path] = (),
    stations: str | Path | None = None,
    footprints: Mapping[str, Footprint] | None = None,
    rules: Rules | None = None,
    title: str = "Storm set",
    progress: Progress = silent,
) -> Build:
    """Link storms, policies, claims and weather. Each path is a file or a folder of files.

    A catalogue's column such as `rain_footprint` names each storm's file, and `footprints` says
    how to read them, as in `{"rain": Footprint(units="in")}`. With no claims, the storms can be
    forecast but not fitted. Nothing is written: pass the result's `data` to `write_set`.
    """
    inputs = Inputs.find(events, policies, claims, weather, stations)
    return link(inputs, footprints or {}, rules or Rules(), title, progress)


def link(
    inputs: Inputs,
    options: Mapping[str, Footprint],
    rules: Rules,
    title: str,
    progress: Progress,
    locate: Locate = beside,
) -> Build:
    """As `build_set`. `locate` finds the files that a catalogue names."""
    account = Account()
    storms = read_storms(inputs.events, rules, account, progress, locate)
    # Before the long read, so that a missing unit or station list is refused at once.
    storms, sampled = footprints.settle_footprints(storms, options, account, progress)
    if not (sampled or inputs.weather):
        raise InputError(
            "No weather files are given. Give daily gauges (--weather), or a catalogue whose "
            "column rain_footprint names each storm's footprint."
        )
    if inputs.weather:
        stations, files = ghcn.open_weather(
            inputs.weather, inputs.stations, rules.weather_units, account
        )
    portfolio, claims = PolicyFiles.open(inputs.policies, account), None
    if inputs.claims:
        claims = Claims.read(inputs.claims, portfolio, storms, rules, account, progress)
    is_rounded, terms = claims is not None and claims.are_rounded, coverage.Span()
    batches = terms.watch(portfolio.policies(account, progress), "effective")
    policies = matching.select_policies(batches, storms, account, snap=is_rounded)

    progress("Linking policies and claims to storms", 0, None)
    storms, policies, members = _in_force(storms, policies, portfolio, account)
    if not portfolio.is_plain and on_rounding_steps(policies):
        policies, is_rounded = matching.jitter(policies, np.random.default_rng(rules.seed)), True
    values: list[dict[str, Floats]] = [{} for _ in members]
    barred: list[Ints] = [np.zeros(0, int) for _ in members]
    if sampled:
        spots = policies[["lon", "lat"]]
        if not portfolio.has_coordinates:
            spots = pd.DataFrame({"county": places.code_labels(policies["county"])})
        claim_spots, near = spots, barred
        if claims is not None and "x" in claims.rows and portfolio.has_coordinates:
            claim_spots = claims.rows[["x", "y"]].set_axis(["lon", "lat"], axis=1)
            near = claims.near(storms, rules.margin_days)
        covered = footprints.cover(
            storms, sampled, (spots, members), (claim_spots, near), account, progress
        )
        members = [own[kept] for own, kept in zip(members, covered.homes, strict=True)]
        barred = [own[~kept] for own, kept in zip(near, covered.claims, strict=True)]
        values = covered.values

    gauged = [own for own in gauges.COLUMNS if own.name not in values[0] and inputs.weather]
    has_homes = has_rain = np.array([len(own) > 0 for own in members])
    if gauged:
        readings = ghcn.read_weather(files, stations, storms, account, progress)
        gauge_readings = GaugeReadings.of(readings, stations, account)
    if gauges.COLUMNS[0] in gauged:
        has_rain = gauges.with_rain(gauge_readings, storms, account)
    staying, claims_table = has_homes & has_rain, None
    if claims is not None:
        # Storms without rain still take their claims, or a neighbour would be given them.
        labels = _labels(policies, members, portfolio)
        claims_table, is_tropical = claims.assign(storms, labels, barred, staying, rules, account)
        storms = storms.assign(observed=storms.get("observed", True) & ~is_tropical)
    leaving = {"no home on its footprint": ~has_homes, "no rain reading": ~has_rain}
    storms = account.remove("storms", storms, leaving).reset_index(drop=True)
    members, values = list(compress(members, staying)), list(compress(values, staying))
    account.count("storms", "kept", "in the set", len(storms))

    used = matching.used_rows(members, len(policies))
    account.count("policies", "removed", matching.NOT_IN_FORCE, (~used).sum())
    account.count("policies", "kept", "in at least one storm", used.sum())
    if portfolio.fema_files:
        coverage.check_policies(terms, storms, account)
    if claims is not None:
        coverage.check_claims(claims.days, storms, account)
    weather = {name: np.concatenate([own[name] for own in values]) for name in values[0]}
    if gauged:
        wanted = [own.name for own in gauged]
        weather |= gauges.interpolate(
            gauge_readings, storms, policies, members, wanted, account, progress
        )
    exposure = covariates.exposure_table(policies, members, storms, portfolio.own, account)
    columns = (
        *(replace(column, role="weather") for column in (*sampled, *gauged)),
        *([_AGE] if "built" in policies else []),
    )
    del policies, values
    storms, exposure = covariates.with_weather(storms, exposure, members, weather, account)

    progress("Checking the set", 0, None)
    intensity, zero = covariates.formulas(storms, exposure, weather, account)
    info = SetInfo(
        title,
        intensity,
        zero,
        inputs.describe(rules),
        rounding=ROUNDING if is_rounded else None,
        columns=tuple(column for column in columns if column.name in (*exposure, *storms)),
    )
    data = make_set(storms.drop(columns=_WORKING_COLUMNS), exposure, claims_table, info=info)
    account.add_new_kinds(data.findings)
    return Build(replace(data, findings=tuple(account)), account.table())


def _in_force(
    storms: pd.DataFrame, policies: pd.DataFrame, portfolio: PolicyFiles, account: Account
) -> tuple[pd.DataFrame, pd.DataFrame, list[Ints]]:
    """The storms that have policies, the policies, and each storm's rows of them."""
    coded, own = policies.assign(coded=policies["county"]), portfolio.own
    if own is None:  # a county from rounded coordinates labels a policy, but puts it in no window
        coded = places.with_counties("policies", coded, account)
    elif not portfolio.fema_files:
        coded = coded.sort_values("row")
    members = matching.policies_in_force(coded.assign(county=coded["coded"]), storms)
    if own is not None and "storm_id" in own:  # a row for each home in each storm
        named = match_ids(own["storm_id"].cat.categories, pd.Index(storms["storm_id"]))
        storm = named[own["storm_id"].cat.codes.to_numpy()[coded["row"]]]
        members = [rows[storm[rows] == row] for row, rows in enumerate(members)]
    bare = np.array([not len(rows) for rows in members])
    if bare.all():
        raise InputError(
            f"No storm has a policy in force in its window. Policies removed: "
            f"{account.removals('policies')}. {coverage.where_storms_lie(storms, own)}Check that "
            "the files cover the same place and years, or try --window counties."
        )
    if own is not None:
        coverage.check_bare(storms["storm_id"][bare & storms["by_footprint"]], account)
    storms = account.remove("storms", storms, {"no policy in force in the window": bare})
    members = [rows for rows in members if len(rows)]
    return with_county_shapes(storms).reset_index(drop=True), coded, members


def _labels(
    policies: pd.DataFrame, members: list[Ints], portfolio: PolicyFiles
) -> Iterator[pd.DataFrame]:
    """The places of each storm's homes, by which claims may be given."""
    labels = policies[["county", "lon"] if portfolio.has_coordinates else ["county"]]
    if "zip" in policies:
        labels = labels.assign(zip=places.code_labels(policies["zip"]))
    if portfolio.own is not None:
        given = portfolio.own.filter(LABELS[:2]).reindex(policies["row"])
        labels = labels.assign(**{name: column.array for name, column in given.items()})
    return (labels.take(rows) for rows in members)
