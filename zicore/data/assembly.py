"""From three tables to a storm set: each is checked, and then they are tied together."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from zicore.arrays import Ints
from zicore.data.amounts import NONE, with_amounts
from zicore.data.checks import check_claims, check_exposure, check_storms
from zicore.data.claim_rows import PIVOT, looks_pivoted, unpivoted
from zicore.data.claim_storms import (
    named_storms,
    warn_of_no_storms,
    warn_of_pooling,
    with_dated_storms,
)
from zicore.data.columns import AMOUNT, described_columns
from zicore.data.counties import reconcile_counties
from zicore.data.fields import LOSS_DATE, POLICY_DATES, match_columns
from zicore.data.home_list import HomeList, repeated
from zicore.data.home_rows import with_terms
from zicore.data.homes import ROUNDING, looks_rounded
from zicore.data.insured_values import with_whole_value
from zicore.data.storm_dates import warn_of_future, warn_of_reused_ids
from zicore.data.stormset import SetInfo, StormSet, StormSource
from zicore.data.zips import merge_zip_spellings
from zicore.errors import InputError
from zicore.findings import Finding, Findings, Remedy
from zicore.labels import counted, in_quotes
from zicore.tables.values import id_key, match_ids, relabel

_EXPOSURE = SetInfo("the exposure table")


def make_set(
    storms: pd.DataFrame | None,
    exposure: pd.DataFrame,
    claims: pd.DataFrame | None = None,
    *,
    info: SetInfo | None = None,
    units: Mapping[str, str] | None = None,
    roles: Mapping[str, str] | None = None,
) -> StormSet:
    """Check the tables and bring them to the form that `StormSet` describes.

    Columns that already have that form are not copied. Without `storms`, the storms are those
    that the other tables name. An `exposure` with no `storm_id` is exposed to every storm.
    `units` and `roles` say what columns are, as in `{"wind": "mph"}` and `{"soil": "weather"}`.
    """
    info = info or SetInfo()
    if not info.is_new:  # a new storm's homes are those in force already
        match = match_columns("exposure", exposure.columns)
        dates = {match[name]: name for name in POLICY_DATES if name in match}
        if dates:
            exposure = exposure.rename(columns=dates).reset_index(drop=True)
            exposure = with_terms(exposure, _EXPOSURE.title)
    return assemble_set(storms, exposure, claims, info).whole().stating(units, roles)


def assemble_set(
    storms: pd.DataFrame | None,
    exposure: pd.DataFrame,
    claims: pd.DataFrame | None,
    info: SetInfo,
    *,
    terms: bool = True,
    amount: str | None = None,
) -> StormSource:
    """As `make_set`, but a list of homes is not yet repeated.

    `terms` applies policies' dates and works out insured values, which saved or linked homes have
    had done. `amount` is the choice of `with_amounts`.
    """
    findings = Findings()
    exposure = check_exposure(exposure, findings, terms=terms)
    if terms and not info.is_new:  # a new storm's homes were judged as a whole list
        exposure = with_whole_value(exposure, _EXPOSURE.title, findings)
    storms = None if storms is None else check_storms(storms, findings)
    amounts = None
    if claims is not None:
        named = (exposure if storms is None else storms).get("storm_id")
        table = claims if named is None else unpivoted(claims, named.unique(), findings)
        amount = amount if table is claims else NONE  # a pivot's other columns span its storms
        covariates = {*exposure, *(() if storms is None else storms)}
        claims, amounts = with_amounts(table, covariates, findings, amount, info.amounts)
        claims = _checked_claims(claims, exposure, storms, findings, has_amounts=bool(amounts))
    if storms is None:
        storms = check_storms(_storms_named(exposure, claims), findings)
        warn_of_no_storms(storms["storm_id"].tolist(), findings)
    exposure, claims = _with_common_places(exposure, claims, findings)
    ids = pd.Index(storms["storm_id"]).rename(None)
    data: StormSource
    if "storm_id" in exposure:
        homes = HomeList(_tied(exposure, "exposure", ids, findings), _EXPOSURE)
        if homes.terms:
            rows = homes.table["storm_id"].array.codes
            days = storms["start"].iloc[rows] if "start" in storms else None
            homes = homes.insured_on(days, findings)
        data = StormSet(storms, _sorted(homes.table))
        warn_of_reused_ids(data.sample, "exposure", storms, findings)
    else:
        data = repeated(HomeList(exposure, _EXPOSURE), storms, findings)
    if claims is None:
        storms = storms.assign(observed=False)
    else:
        is_named, claims = "storm_id" in claims, _with_storm(claims, storms, findings)
        claims = _tied(claims, "claims", ids, findings).reset_index(drop=True)
        if is_named or LOSS_DATE not in claims:
            warn_of_reused_ids(claims, "claims", storms, findings)
        warn_of_future(storms, findings)
        if amounts and not claims[AMOUNT].count():  # the rows that had any were left out
            claims, amounts = claims.drop(columns=AMOUNT), None
    if info.rounding is None and data.has_coordinates and looks_rounded(data.sample):
        info = replace(info, rounding=ROUNDING)
        message = (
            f"All coordinates of the exposure table are multiples of {ROUNDING}°, with many homes "
            "on the same spot, so they are taken as rounded. Grid cells are then whole multiples "
            f"of {ROUNDING}°."
        )
        findings.note("coordinates_rounded", message)
    findings.add(*unexposed_storms(storms, claims, data.exposure_starts))
    if data.has_coordinates and np.ptp(data.sample["lon"].to_numpy()) > 180:
        _warn_of_meridian(data, findings)
    columns = described_columns(info.columns, storms, data.sample)
    info = replace(info, columns=columns, amounts=amounts)
    return data.changed(storms=storms, claims=claims, info=info, findings=tuple(findings))


def _checked_claims(
    claims: pd.DataFrame,
    exposure: pd.DataFrame,
    storms: pd.DataFrame | None,
    findings: Findings,
    *,
    has_amounts: bool,
) -> pd.DataFrame:
    """If the storms have dates, a claim needs only its date of loss."""
    check = partial(check_claims, exposure=exposure, findings=findings, has_amounts=has_amounts)
    if storms is None or "start" not in storms or LOSS_DATE not in claims:
        return check(claims)
    named = named_storms(claims := claims.reset_index(drop=True))
    is_one_storm = len(storms) == 1 and "storm_id" not in claims
    if is_one_storm or ("storm_id" in claims and named.notna().all()):
        return check(claims)
    claims = check(claims.assign(storm_id=named.fillna("?")))
    return with_dated_storms(claims, named[claims.index], storms, findings)


def _storms_named(exposure: pd.DataFrame, claims: pd.DataFrame | None) -> pd.DataFrame:
    for table in (exposure, claims):
        if table is not None and "storm_id" in table and len(table):
            ids = list(table["storm_id"].unique())
            width = max(map(len, ids))
            ids.sort(key=lambda name: name.zfill(width) if name.isdigit() else name)
            return pd.DataFrame({"storm_id": ids})
    return pd.DataFrame({"storm_id": ["1"]})


def _with_storm(claims: pd.DataFrame, storms: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    if "storm_id" in claims:
        return claims
    if len(ids := pd.Index(storms["storm_id"]).rename(None)) > 1:
        hint = f" {PIVOT}" if looks_pivoted(claims.drop(columns="count")) else ""
        if LOSS_DATE in claims:
            hint = " To match its dates of loss, give the storms table a start column."
        raise InputError(
            f"There is no storm_id column in the claims table, and the set has {len(ids):,} "
            f"storms. Its columns are {in_quotes(claims, 15)}. Rename the column that says which "
            f"storm a claim belongs to, or add one.{hint}"
        )
    warn_of_pooling(claims, storms.iloc[0], findings)
    return claims.assign(storm_id=pd.Categorical.from_codes(np.zeros(len(claims), int), ids))


def _tied(table: pd.DataFrame, role: str, ids: pd.Index, findings: Findings) -> pd.DataFrame:
    """The table with `storm_id` coded by row of the storms table, less rows of other storms."""
    given = table["storm_id"].array
    places = _matched(given.categories, ids, f"storm_id of the {role} table", findings)
    codes = given.codes
    if not np.array_equal(places, np.arange(len(places))):
        codes = places.astype(np.min_scalar_type(-len(ids) - 1))[codes]
    table = table.assign(storm_id=pd.Categorical.from_codes(codes, ids, validate=False))
    if places.min(initial=0) >= 0 or not (stray := codes < 0).any():
        return table
    unknown = in_quotes(given[stray].unique())
    if stray.all():
        raise InputError(
            f"No storm_id of the {role} table ({unknown}) is among the set's storms "
            f"({in_quotes(ids)}). Use the same ids in every table."
            + (" Or leave that column out, to match by date." if LOSS_DATE in table else "")
        )
    if role == "claims":
        lost = counted(int(table["count"][stray].sum()), "claim")
    else:
        lost = counted(int(stray.sum()), "exposure row")
    message = (
        f"Left out {lost} whose storm_id is not among the set's storms: {unknown}. Add those "
        "storms, or correct the ids."
    )
    findings.warn(f"{role}_without_storm", message)
    return table[~stray]


def _matched(labels: pd.Index, known: pd.Index, what: str, findings: Findings) -> np.ndarray:
    places = match_ids(labels, known)
    if (loose := (places >= 0) & ~labels.isin(known)).any():
        message = (
            f"In the {what}, {in_quotes(labels[loose])} was matched to "
            f"{in_quotes(known[places[loose]])}, which differs only in how it is written."
        )
        findings.note("ids_matched", message)
    if (places < 0).any():
        keys = {id_key(name) for name in known}
        if unsure := [label for label in labels[places < 0] if id_key(label) in keys]:
            options = [name for name in known if id_key(name) == id_key(unsure[0])]
            raise InputError(
                f"In the {what}, '{unsure[0]}' could mean any of {in_quotes(options)}. Write it "
                "the same way in every table, in a column formatted as text."
            )
    return places


def _sorted(exposure: pd.DataFrame) -> pd.DataFrame:
    """Sorted by storm. `_row` keeps the positions as given, if they have changed."""
    codes = exposure["storm_id"].array.codes
    if (codes[1:] < codes[:-1]).any():
        exposure = exposure.take(np.argsort(codes, kind="stable"))
    if exposure.index.equals(pd.RangeIndex(len(exposure))):
        return exposure.reset_index(drop=True)
    return exposure.assign(_row=exposure.index.to_numpy(np.int32)).reset_index(drop=True)


def _with_common_places(
    exposure: pd.DataFrame, claims: pd.DataFrame | None, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The tables with one label for each place. Claims spell theirs as the exposure does."""
    tables = {"exposure": exposure} | ({} if claims is None else {"claims": claims})
    tables = reconcile_counties(tables, findings)
    roles = [role for role, table in tables.items() if "region" in table]
    regions = merge_zip_spellings([tables[role]["region"] for role in roles], findings)
    tables |= {r: tables[r].assign(region=region) for r, region in zip(roles, regions, strict=True)}
    exposure, claims = tables["exposure"], tables.get("claims")
    for name in ("region", "zip"):
        if claims is not None and name in claims and name in exposure:
            given, known = claims[name], exposure[name].cat.categories
            places = _matched(given.cat.categories, known, f"{name} of the claims table", findings)
            spelled = np.where(places < 0, given.cat.categories, np.append(known, "")[places])
            column = relabel(given.array.codes, pd.Series(spelled, dtype="str"), given)
            claims = claims.assign(**{name: column})
    return exposure, claims


def _warn_of_meridian(data: StormSource, findings: Findings) -> None:
    parts = (block.read()[0].exposure for block in data.blocks(np.arange(len(data.storms))))
    by_storm = (part["lon"].groupby(part["storm_id"], observed=True) for part in parts)
    if (across := pd.concat(each.max() - each.min() > 180 for each in by_storm)).any():
        message = (
            f"Homes lie on both sides of the 180th meridian in {in_quotes(across.index[across])}. "
            "Counts are right, but areas there may reach round the globe. Weight by homes "
            "(--weights homes), and leave the storm's area out of the model."
        )
        findings.warn("across_meridian", message, Remedy.PER_HOME)


def unexposed_storms(
    storms: pd.DataFrame, claims: pd.DataFrame | None, starts: Ints
) -> list[Finding]:
    """A finding on the storms that have no exposure rows, by where each one's rows start."""
    bare, ids = np.diff(starts) == 0, storms["storm_id"]
    if not bare.any():
        return []
    if claims is not None:
        codes, count = claims["storm_id"].array.codes, claims["count"].to_numpy()
        if (lost := bare[codes] & (count > 0)).any():
            message = (
                f"The fit leaves out {counted(int(count[lost].sum()), 'claim')} of storms with no "
                f"exposure: {in_quotes(ids[np.unique(codes[lost])])}. Add their exposure rows."
            )
            return [Finding("claims_without_exposure", message)]
    message = (
        f"The exposure table has no rows for {counted(int(bare.sum()), 'storm')}, which cannot be "
        f"fitted or forecast: {in_quotes(ids[bare])}."
    )
    return [Finding("storms_without_exposure", message, "note")]
