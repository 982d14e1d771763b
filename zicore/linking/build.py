"""Linking storms, homes, claims and weather into a storm set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
import shapely

from zicore.data.account import Account, name_storms
from zicore.data.amounts import NONE
from zicore.data.assembly import assemble_set
from zicore.data.columns import AMOUNT, ColumnInfo
from zicore.data.homes import ROUNDING, on_rounding_steps
from zicore.data.stormset import SetInfo, StormSet
from zicore.errors import InputError
from zicore.linking import covariates, coverage, matching
from zicore.linking.claims import Claims
from zicore.linking.county_numbers import in_some_county
from zicore.linking.footprint_weather import FootprintWeather
from zicore.linking.gauge_weather import GaugeWeather
from zicore.linking.input_files import Inputs, Locate, beside
from zicore.linking.matching import StormRecord
from zicore.linking.policy_files import PolicyFiles
from zicore.linking.rules import Rules
from zicore.linking.storm_list import read_storms, with_county_shapes
from zicore.progress import Progress, silent
from zicore.tables.values import match_ids
from zicore.weather.at_homes import positions
from zicore.weather.footprint import Footprint
from zicore.weather.ghcn import open_weather
from zicore.weather.quantities import extent_of, extent_text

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


class WeatherSource(Protocol):
    """Where some columns of weather come from. `_open_sources` lists those of a build."""

    def add_weather(
        self,
        storms: pd.DataFrame,
        records: list[StormRecord],
        homes: pd.DataFrame,
        claims: Claims | None,
    ) -> list[ColumnInfo]:
        """Put its values in each storm's record, and say which columns the set should have.

        `homes` is `PolicyFiles.places`. A source may also drop homes, claims or the whole storm.
        """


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
    lists = [stations] if stations else []
    inputs = Inputs.find(
        events=events, policies=policies, claims=claims, weather=weather, stations=lists
    )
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
    # Before the long read of policies, so that a missing unit or station list is refused at once.
    storms, sources = _open_sources(storms, inputs, options, rules, account, progress)
    files, claims = PolicyFiles.open(inputs.policies, account), None
    if inputs.claims:
        claims = Claims.read(inputs.claims, files.insurer, storms, rules, account, progress)
    is_rounded, terms = claims is not None and claims.are_rounded, coverage.DaysCovered()
    batches = terms.watch(files.policies(account, progress), "effective")
    policies = matching.select_policies(batches, storms, account, snap=is_rounded)

    progress("Linking policies and claims to storms", 0, None)
    storms, policies, records = _in_force(storms, policies, files, account)
    if not files.is_plain and on_rounding_steps(policies):
        policies, is_rounded = matching.jitter(policies, np.random.default_rng(rules.seed)), True
    places, weather, claims_table = files.places(policies), [], None
    for source in sources:
        weather += source.add_weather(storms, records, places, claims)
    if claims is not None:
        claims_table, is_tropical = claims.assign(storms, records, places, account)
        storms = storms.assign(observed=storms.get("observed", True) & ~is_tropical)
    storms, records = _staying(storms, records, len(policies), account)
    if files.fema_files:
        coverage.check_policies(terms, storms, account)
    if claims is not None:
        coverage.check_claims(claims.days, storms, account)

    names = [column.name for column in weather]
    columns = [replace(column, role="weather") for column in weather]
    if "built" in policies:
        columns.append(_AGE)
    exposure = covariates.exposure_table(policies, records, storms, files.insurer, account)
    del policies, places
    storms, exposure = covariates.with_weather(storms, exposure, records, names, account)

    progress("Checking the set", 0, None)
    intensity, zero = covariates.formulas(storms, exposure, names, account)
    info = SetInfo(
        title,
        intensity,
        zero,
        inputs.describe(rules),
        rounding=ROUNDING if is_rounded else None,
        columns=tuple(column for column in columns if column.name in (*exposure, *storms)),
        tracks=tuple(
            (key, r.track) for key, r in zip(storms["storm_id"], records, strict=True) if r.track
        ),
        amounts=claims.amounts if claims else None,
    )
    storms = storms.drop(columns=_WORKING_COLUMNS)
    amount = (
        AMOUNT if info.amounts and claims_table is not None and AMOUNT in claims_table else NONE
    )
    data = assemble_set(storms, exposure, claims_table, info, terms=False, amount=amount).whole()
    account.add_new_kinds(data.findings)
    return Build(replace(data, findings=tuple(account)), account.table())


def _open_sources(
    storms: pd.DataFrame,
    inputs: Inputs,
    options: Mapping[str, Footprint],
    rules: Rules,
    account: Account,
    progress: Progress,
) -> tuple[pd.DataFrame, list[WeatherSource]]:
    """The storms, each now with a window, and the sources in their order of preference."""
    sources: list[WeatherSource] = []
    if options or any(storms["footprints"]):
        sources.append(footprints := FootprintWeather(storms, options, account, progress))
        storms = storms.assign(
            geometry=storms["geometry"].mask(storms["by_footprint"], footprints.boxes)
        )
    if inputs.weather:
        stations, files = open_weather(
            inputs.weather, inputs.stations, rules.weather_units, account
        )
        sources.append(GaugeWeather(stations, files, account, progress))
    if not sources:
        raise InputError(
            "No weather files are given. Give daily gauges (--weather), or a catalogue whose "
            "column rain_footprint names each storm's footprint."
        )
    return storms, sources


def _in_force(
    storms: pd.DataFrame, policies: pd.DataFrame, files: PolicyFiles, account: Account
) -> tuple[pd.DataFrame, pd.DataFrame, list[StormRecord]]:
    """The storms that have policies, the policies, and a record for each storm."""
    stated, insurer = policies["county"], files.insurer
    # A county from rounded coordinates labels a policy, but puts it in no window.
    if insurer is None:
        policies = in_some_county("policies", policies, account)
    elif not files.fema_files:
        policies = policies.sort_values("row")
    members = matching.policies_in_force(policies.assign(county=stated), storms)
    if insurer is not None and "storm_id" in insurer:  # a row for each home in each storm
        named = match_ids(insurer["storm_id"].cat.categories, pd.Index(storms["storm_id"]))
        storm = named[insurer["storm_id"].cat.codes.to_numpy()[policies["row"]]]
        members = [rows[storm[rows] == row] for row, rows in enumerate(members)]
    is_bare = np.array([not len(rows) for rows in members])
    if is_bare.all():
        extents = ""
        if insurer is not None and not storms["by_county"].any():
            extents = (
                f"The storms lie within {extent_text(shapely.total_bounds(storms['geometry']))}, "
                f"and the homes span {extent_text(extent_of(*positions(insurer)))}. "
            )
        raise InputError(
            f"No storm has a policy in force in its window. Policies removed: "
            f"{account.removals('policies')}. {extents}Check that the files cover the same place "
            "and years, or try --window counties."
        )
    if insurer is not None and len(missed := storms["storm_id"][is_bare & storms["by_footprint"]]):
        account.warn(
            "storms_off_homes",
            f"Left out {name_storms(missed)} with no insured home near the footprint. Check the "
            "file and the date of each.",
        )
    storms = account.remove("storms", storms, {"no policy in force in the window": is_bare})
    records = [StormRecord(rows) for rows in members if len(rows)]
    return with_county_shapes(storms).reset_index(drop=True), policies, records


def _staying(
    storms: pd.DataFrame, records: list[StormRecord], n_policies: int, account: Account
) -> tuple[pd.DataFrame, list[StormRecord]]:
    """The storms that no source left out. Closes the account of storms and of policies."""
    reasons = np.array([record.left_out or "" for record in records])
    leaving = {reason: reasons == reason for reason in sorted(set(reasons.tolist()) - {""})}
    storms = account.remove("storms", storms, leaving).reset_index(drop=True)
    if storms.empty:
        raise InputError(
            f"No storm is left (removed: {account.removals('storms')}). Check that the weather "
            "files cover the storms' places and dates."
        )
    records = [record for record in records if not record.left_out]
    n_used = (np.bincount(np.concatenate([record.homes for record in records])) > 0).sum()
    account.count("storms", "kept", "in the set", len(storms))
    account.count("policies", "removed", matching.NOT_IN_FORCE, n_policies - n_used)
    account.count("policies", "kept", "in at least one storm", n_used)
    return storms, records
