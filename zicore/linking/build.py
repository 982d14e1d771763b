"""Linking public files into a storm set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from zicore.arrays import Ints, offsets
from zicore.data.account import Account, name_storms
from zicore.data.assembly import make_set
from zicore.data.homes import ROUNDING, on_rounding_steps
from zicore.data.stormset import SetInfo, StormSet
from zicore.errors import InputError
from zicore.geography.windows import area_km2
from zicore.linking import covariates, coverage, matching, nfip, places
from zicore.linking.inputs import Inputs
from zicore.linking.rules import Rules
from zicore.linking.storms import read_storms, with_county_shapes
from zicore.progress import Progress, silent
from zicore.tables.sheet import as_dates
from zicore.weather import gauges, ghcn

_WORKING_COLUMNS = ["first_day", "last_day", "counties", "by_county"]


@dataclass(frozen=True)
class Build:
    """A linked set with its findings, and the account of its rows: see `Account.table`."""

    data: StormSet
    account: pd.DataFrame

    @property
    def counts(self) -> dict[str, int]:
        """The size of the set."""
        claims = self.data.claims
        return {
            "n_storms": len(self.data.storms),
            "n_exposure": len(self.data.exposure),
            "n_claims": 0 if claims is None else int(claims["count"].sum()),
            "n_storms_with_claims": 0 if claims is None else claims["storm_id"].nunique(),
        }


def build_set(
    *,
    events: Sequence[str | Path],
    policies: Sequence[str | Path],
    claims: Sequence[str | Path] = (),
    weather: Sequence[str | Path],
    stations: str | Path | None = None,
    rules: Rules | None = None,
    title: str = "Storm set",
    progress: Progress = silent,
) -> Build:
    """Link storms, policies, claims and weather. Each path is a file or a folder of files.

    With no claims, the storms can be forecast but not fitted. Nothing is written: pass the
    result's `data` to `write_set`.
    """
    inputs = Inputs.find(events, policies, claims, weather, stations)
    return _link(inputs, rules or Rules(), title, progress)


def _link(inputs: Inputs, rules: Rules, title: str, progress: Progress) -> Build:
    account = Account()
    storms = read_storms(inputs.events, rules, account, progress)
    # Before the long read, so that a missing unit or station list is refused at once.
    stations, files = ghcn.open_weather(
        inputs.weather, inputs.stations, rules.weather_units, account
    )

    claims, loss_days = None, coverage.Span()
    if inputs.claims:
        batches = nfip.read_claims(inputs.claims, rules, account, progress)
        claims = matching.select_claims(
            loss_days.watch(batches, "day"), storms, rules.margin_days, account
        )
    claims_rounded = claims is not None and on_rounding_steps(claims)
    terms = coverage.Span()
    batches = terms.watch(nfip.read_policies(inputs.policies, account, progress), "effective")
    policies = matching.select_policies(batches, storms, account, snap=claims_rounded)

    progress("Linking policies and claims to storms", 0, None)
    # A county taken from rounded coordinates labels a policy, but puts it in no window.
    policies = places.with_counties("policies", policies.assign(coded=policies["county"]), account)
    members = matching.policies_in_force(policies.assign(county=policies["coded"]), storms)
    bare = np.array([not len(own) for own in members])
    storms = account.remove("storms", storms, {"no policy in force in the window": bare})
    if storms.empty:
        raise InputError(
            f"No storm has a policy in force in its window. Policies removed: "
            f"{account.removals('policies')}. Check that the files cover the same place and "
            "years, or try --window counties."
        )
    storms = with_county_shapes(storms)
    readings = ghcn.read_weather(files, stations, storms, account, progress)
    sky = gauges.Weather.of(readings, stations, account)
    has_rain = _rain_coverage(sky, storms, account)
    if claims is not None:
        # Storms without rain still take their claims, or a neighbour would be given them.
        claims = _assign_claims(claims, storms, has_rain, rules, account)
    storms = account.remove("storms", storms, {"no rain reading": ~has_rain})
    members = [members[row] for row in storms.index]
    storms = storms.reset_index(drop=True)
    account.count("storms", "kept", "in the set", len(storms))

    used = matching.used_rows(members, len(policies))
    account.count("policies", "removed", matching.NOT_IN_FORCE, (~used).sum())
    account.count("policies", "kept", "in at least one storm", used.sum())
    coverage.check_policies(terms, storms, account)
    coverage.check_claims(loss_days, storms, account)
    policies_rounded = on_rounding_steps(policies)
    if policies_rounded:
        policies = matching.jitter(policies, np.random.default_rng(rules.seed))
    exposure = covariates.exposure_table(policies, members, storms, account)
    del policies
    storms = storms.assign(
        start=as_dates(storms["first_day"]),
        end=as_dates(storms["last_day"]),
        n_exposure=[len(own) for own in members],
        area=list(map(cache(area_km2), storms["geometry"])),
    )
    _add_weather(storms, exposure, sky, account, progress)

    progress("Checking the set", 0, None)
    intensity, zero = covariates.formulas(storms, exposure, account)
    rounding = ROUNDING if policies_rounded or claims_rounded else None
    info = SetInfo(title, intensity, zero, inputs.describe(rules), rounding=rounding)
    data = make_set(storms.drop(columns=_WORKING_COLUMNS), exposure, claims, info=info)
    findings = tuple(dict.fromkeys([*account.findings, *data.findings]))
    return Build(replace(data, findings=findings), account.table())


def _rain_coverage(sky: gauges.Weather, storms: pd.DataFrame, account: Account) -> np.ndarray:
    has_rain = sky.coverage(storms, "PRCP", account)
    if not has_rain.all():
        cause = (
            f"There is no rain reading (PRCP) within {gauges.REACH_KM} km on the days of "
            f"{name_storms(storms['storm_id'][~has_rain])}"
        )
        remedy = "Add weather files that cover the storms' place and dates."
        if not has_rain.any():
            raise InputError(f"{cause}, which is all of them. {remedy}")
        account.warn("storms_without_rain", f"{cause}, now left out of the set. {remedy}")
    return has_rain


def _assign_claims(
    claims: pd.DataFrame, storms: pd.DataFrame, staying: np.ndarray, rules: Rules, account: Account
) -> pd.DataFrame:
    owner: Ints = matching.storm_of_claims(claims, storms, rules.margin_days)
    tropical = claims["tropical"].to_numpy() & (not rules.keep_tropical)
    coverage.check_catch(claims[~tropical], owner[~tropical], storms, rules, account)
    coverage.check_tropical(tropical[owner != matching.NO_STORM], account)
    unlinked = {
        "in no storm's window and dates": owner == matching.NO_STORM,
        "of a hurricane or tropical system": tropical,
        "of a storm with no rain reading": ~staying[owner],
    }
    claims = account.remove("claims", claims.assign(owner=owner), unlinked)
    claims = places.with_counties("claims", claims, account).sort_values("owner", kind="stable")
    account.count("claims", "kept", "in the set", len(claims))
    return pd.DataFrame(
        {
            "storm_id": storms["storm_id"].array.take(claims["owner"].to_numpy()),
            "lon": claims["x"].to_numpy(),
            "lat": claims["y"].to_numpy(),
            "county": places.county_labels(claims["county"]),
        }
    )


def _add_weather(
    storms: pd.DataFrame,
    exposure: pd.DataFrame,
    sky: gauges.Weather,
    account: Account,
    progress: Progress,
) -> None:
    starts = offsets(storms["n_exposure"].to_numpy())
    lon, lat = exposure["lon"].to_numpy(), exposure["lat"].to_numpy()
    rain, wind = np.empty((2, len(exposure)))
    for row, storm in enumerate(storms.to_dict("records")):
        progress("Interpolating weather", row, len(storms))
        own = slice(starts[row], starts[row + 1])
        rain[own], wind[own] = sky.peaks(storm, lon[own], lat[own])
    windless = storms["storm_id"][~sky.coverage(storms, "WSF2", account)]
    settled = gauges.settle_wind(wind, windless, len(storms), account)
    for position, (name, values) in enumerate({"rain": rain, "wind": settled}.items(), 4):
        if values is not None:
            exposure.insert(position, name, values)
            storms[f"max_{name}"] = np.maximum.reduceat(values, starts[:-1])
