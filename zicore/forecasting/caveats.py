"""What a forecast has to say of itself, beyond the findings of its data."""

import numpy as np

from zicore.data.columns import base_column
from zicore.data.homes import Homes
from zicore.data.stormset import StormSet, StormSource, homes_in_rows
from zicore.findings import Findings, Remedy, warnings_of
from zicore.fitting.fit import Fit
from zicore.fitting.past import day_of, same_storm
from zicore.fitting.prediction import share_in_new_places
from zicore.fitting.rate_curves import falling_rates
from zicore.fitting.sources import source_of, storm_column
from zicore.forecasting.laws import StormLaws
from zicore.forecasting.options import ForecastOptions
from zicore.labels import counted, figure, listed

NEW_PLACES = 0.1  # the share of homes in places without history that earns a warning
NOTABLE_PART = 0.05  # of the expected claims
LUMPY = 1.5  # times the most that a mean can be, given the chance of no claim
MANY_REPORTS = 100  # from here on, the error in the share is likely the larger
_RESTATED = ("few_storms", "curve_turns_down", "weather_backwards")


def of_training(fit: Fit, data: StormSource, storm: StormSet, findings: Findings) -> bool:
    """Whether the fit has seen the claims of this storm of `data`, which is then said."""
    if data.claims is None or not storm.scorable[0] or not _is_seen(fit, data, storm):
        return False
    message = (
        "This storm is among those that the model was fitted to, so agreement with its observed "
        "claims is no test of the model."
    )
    findings.note("training_storm", message)
    return True


def _is_seen(fit: Fit, data: StormSource, storm: StormSet) -> bool:
    """Two sets may both number their storms from 1. A fit's past storms tell them apart.

    Failing that, the set must have the fit's title, or all its storms with much the same claims.
    """
    assert data.claims is not None
    if same := same_storm(fit.past, storm):
        return same.storm_id in fit.storm_ids
    storm_id, day = storm.storms["storm_id"].iloc[0], day_of(storm.storms)[0]
    days = [each.day for each in fit.past if each.storm_id == storm_id]
    if storm_id not in fit.storm_ids or (day and any(days) and day not in days):
        return False
    claims = data.claims["count"][data.claims["storm_id"].isin(fit.storm_ids)].sum()
    has_all = set(fit.storm_ids) <= set(data.storms["storm_id"])
    is_the_set = has_all and fit.n_claims <= claims <= 1.01 * fit.n_claims
    return bool(data.info.title == fit.data_title or is_the_set)


def of_the_question(
    fit: Fit, storm: StormSet, options: ForecastOptions, reported: int, findings: Findings
) -> None:
    """What follows from the storm that was chosen, and from the options."""
    if fit.synthetic and not storm.info.synthetic:
        message = (
            f"The fit was made on synthetic data ({fit.data_title}), so this forecast says nothing "
            "about a real storm. Fit the model to real claims."
        )
        findings.warn("synthetic_fit", message)
    if any(factor != 1 for factor in options.scale.values()):
        homes = "" if storm.info.is_new else "A scaled storm has the same window and homes. "
        message = (
            f"{homes}The fitted slopes are carried to the new values, even where no training storm "
            "had such weather."
        )
        findings.note("what_if", message)
    if options.shares and options.shares[0] == options.shares[1] < 1:
        message = (
            f"The share reported so far is taken as exactly {100 * options.shares[0]:g}%, so the "
            "ranges leave out any error in it. With many reports it alone decides the forecast. "
            "Give a range for the share (--reported-share 0.3:0.5)."
        )
        (findings.warn if reported >= MANY_REPORTS else findings.note)("share_exact", message)


def of_the_model(fit: Fit, storm: StormSet, options: ForecastOptions, findings: Findings) -> None:
    """What the fit does not know of this storm, and its own warnings."""
    if storm.info.is_new:
        _of_the_book(fit, storm, findings)
    if fit.history and (share := share_in_new_places(fit, storm)):
        part = "All" if share == 1 else "Under 1%" if share < 0.01 else f"{min(share, 0.99):.0%}"
        message = (
            f"{part} of the homes are in places that the fit never saw "
            f"({fit.history.level.label}), so they have no history, and are taken to claim as an "
            "average place does."
        )
        if fit.history.level.kind in ("region", "zip"):
            message += (
                " If they are not new, name them as the fit does: "
                f"{listed(fit.history.regions, 3)}."
            )
        (findings.warn if share >= NEW_PLACES else findings.note)("places_unseen", message)
    if fit.has_few_storms and not options.downscale:
        ranges = (
            "These ranges allow for the errors of its estimates, and may still be too narrow."
            if options.parameter_uncertainty
            else "These ranges take its estimates as exact, so they are too narrow. Allow for "
            "their errors (--parameter-uncertainty), as the pages and the briefing do."
        )
        findings.warn("few_storms", f"The fit saw only {counted(fit.n_storms, 'storm')}. {ranges}")
    spans = {name: (found["min"], found["max"]) for name, found in storm.weather.items()}
    read = [column for column in fit.columns_seen if column.by_storm and column.kind != "category"]
    of_storm = {c.name: float(storm_column(storm, c.name, Homes.of(storm))[0]) for c in read}
    findings.add(*warnings_of(falling_rates(fit, spans, of_storm)))
    findings.add(*(each for each in warnings_of(fit.findings) if each.code not in _RESTATED))


def of_the_homes(
    fit: Fit,
    laws: StormLaws,
    homes: np.ndarray,
    names: np.ndarray,
    is_held: bool,
    findings: Findings,
) -> None:
    """Where the model, left to itself, gives regions more claims than homes."""
    so_far = 0 if laws.reported is None else laws.reported
    means = laws.regions.mean + so_far
    over = np.maximum(means, laws.regions.quantile(0.95) + np.floor(so_far)) > homes * (1 + 1e-9)
    # A mean above the homes times the chance of any claim rests on outcomes that cannot happen.
    is_lumpy = ~over & (laws.regions.mean > LUMPY * homes * laws.regions.sf(0))
    if is_held and laws.regions.mean[is_lumpy].sum() > NOTABLE_PART * laws.regions.mean.sum():
        findings.warn(
            "regions_too_small",
            "The fit learnt how claims bunch from far larger regions than "
            f"{counted(is_lumpy.sum(), 'region')} here, so it gives them rare bursts of more "
            "claims than they have homes. Use their means alone: their ranges and chances are too "
            "low, and the total's range is too wide. Show a coarser level, or fit to a history of "
            "this book's size.",
        )
    if not over.any():
        return
    worst = names[over][np.argsort(-means[over], kind="stable")]
    where = (
        f"In {counted(over.sum(), 'region')} ({listed(worst, 3)}), the model's mean or 90% range "
        "passes the homes"
    )
    is_notable = means[over].sum() > NOTABLE_PART * means.sum()
    if is_held:
        message = f"{where}, and is held to them. Read that end as “nearly every home”."
        if laws.reported is None:
            message += " Their means are not lowered to match, so those are likely too high."
        (findings.warn if is_notable else findings.note)("range_held_to_homes", message)
    elif is_notable or fit.holds_to_homes:
        cause = (
            "The fit's own regions often had more claims than homes, or it is too old to say, so "
            "there is no limit on claims per home. A fit of format 1 or 2 gets one if made again."
        )
        if fit.holds_to_homes:
            cause = "So do the claims that are known, so the list of homes may be incomplete."
        remedies = () if fit.spec.per_home else (Remedy.RECOMMENDED,)
        remedy = ", or use a model per home (--preset recommended)" if remedies else ""
        message = f"{where}. {cause} Check the units and the 'weight' column{remedy}."
        findings.warn("more_claims_than_homes", message, *remedies)


def _of_the_book(fit: Fit, storm: StormSet, findings: Findings) -> None:
    """Say where a home's forecast depends on which other homes are in the file."""
    causes = []
    for column in fit.columns_seen:
        if source_of(storm, column.name, by_storm=column.by_storm) != "derived":
            continue
        if column.name == "n_exposure" and column.low is not None and column.high is not None:
            causes.append(
                "the number of homes in the storm, n_exposure "
                f"({homes_in_rows(storm.exposure).sum():,.0f} here, and {column.low:,.0f} to "
                f"{column.high:,.0f} in the fit)"
            )
        elif (name := base_column(column.name)) in storm.exposure:
            causes.append(
                f"the highest {name} at any of them, {column.name} "
                f"({figure(storm.exposure[name].max(), 3)})"
            )
    if fit.expects is None and "n_exposure" in fit.needs:
        causes.append("the number of homes in the storm, n_exposure")
    remedy = (
        " For a part of a book, give the whole book's values (--value COLUMN=VALUE)."
        if causes
        else ""
    )
    if fit.spec.averages:
        causes.append("each region's averages over its homes")
    elif not fit.spec.per_home:
        causes.append("the ground that lies nearest to each home")
    if causes:
        findings.warn(
            "depends_on_book",
            "A home's forecast depends on which other homes are in the file, so the forecasts of "
            "parts of a book do not add up to the whole. The fit reads "
            f"{'; '.join(dict.fromkeys(causes))}.{remedy}",
        )
