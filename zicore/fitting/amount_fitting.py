"""Fitting the cost of claims, after the counts and given them."""

import numpy as np

from zicore.arrays import Ints, offsets, owners, run_sums
from zicore.data.columns import AMOUNT, insured_value_column
from zicore.data.stormset import Block, StormSource
from zicore.errors import InputError
from zicore.executor import in_threads
from zicore.findings import Findings
from zicore.fitting.amount_checks import gives_what_was_paid, usable_amounts
from zicore.fitting.amounts import Amounts, Prices, years_of
from zicore.fitting.costs import Costs
from zicore.fitting.expectations import EXCESS_SHARE
from zicore.fitting.fit import Fit
from zicore.fitting.prediction import point_means
from zicore.fitting.selection import storm_rows
from zicore.labels import counted
from zicore.model.amounts import VALUE, Payments, estimate_amounts, surprise_of
from zicore.model.spec import ModelSpec

LEAST_PAID = 5  # storm-regions with a payment, below which nothing is fitted
FEW_PAID, FEW_STORMS = 30, 10
LONG_HISTORY = 5  # years, over which prices move enough to matter
MOST_INFLATION, MOST_RISE = 50, 10


def prices_of(
    data: StormSource, storms: Ints, spec: ModelSpec, findings: Findings
) -> Prices | None:
    """What these storms' amounts are. None if there are none to fit.

    Inflation leads to the whole set's last year, so that all its fits share their prices.
    """
    if spec.inflation is not None and not abs(spec.inflation) <= MOST_INFLATION:
        raise InputError(
            f"Inflation of {spec.inflation:g}% a year is out of range. Give a percentage from "
            f"-{MOST_INFLATION} to {MOST_INFLATION}, such as 3 (--inflation)."
        )
    if not (spec.amounts and data.has_amounts):
        if spec.inflation:
            why = "are left out" if data.has_amounts else "are not in the claims table"
            findings.warn("inflation_unused", f"Inflation changes nothing, since amounts {why}.")
        return None
    record = data.info.column(AMOUNT)
    years = years_of(data.storms)[data.scorable if spec.inflation else storms]
    dated = years[~np.isnan(years)].astype(int).tolist()
    first, last = min(dated, default=None), max(dated, default=None)
    if spec.inflation and abs(spec.inflation) < 0.2:
        message = (
            f"Inflation is taken as {spec.inflation:g}% a year. It is a percentage: for "
            f"{100 * spec.inflation:g}%, give {100 * spec.inflation:g}."
        )
        findings.warn("inflation_doubtful", message)
    if spec.inflation and dated and (1 + spec.inflation / 100) ** np.ptp(dated) > MOST_RISE:
        message = (
            f"At {spec.inflation:g}% a year, amounts of {first} are multiplied by over "
            f"{MOST_RISE}. Check the rate, and that no storm's start is a placeholder."
        )
        findings.warn("inflation_doubtful", message)
    if spec.inflation is None and dated and max(dated) - min(dated) >= LONG_HISTORY:
        message = (
            f"The amounts span {first} to {last}, each in the prices of its day, so losses "
            "are likely too low for today. Bring them to the last year's prices (--inflation 3)."
        )
        findings.note("no_inflation", message)
    return Prices(record.units or "$", record.meaning, first, last, spec.inflation or None)


def fit_amounts(fit: Fit, data: StormSource, prices: Prices, findings: Findings) -> Amounts | None:
    """The model of amounts on the fit's storms. None, with a finding, if they cannot give one."""
    if not len(storms := _priced_storms(fit, data)):
        _say_too_few(0, findings)
        return None

    def costs_of(block: Block) -> Costs:
        return Costs.of(*point_means(fit, *block.read()), prices, None)

    costs = Costs.joined(in_threads(costs_of, data.blocks(storms)))
    ids = data.storms["storm_id"].to_numpy(object)[storms]
    used, amounts = usable_amounts(costs, ids, fit.n_claims, prices.currency, findings)
    if (n_paid := int(np.sum(amounts > 0))) < LEAST_PAID:
        _say_too_few(n_paid, findings)
        return None

    storm, stakes = owners(costs.starts)[used], costs.stakes[used]
    came, expected = (run_sums(each, costs.starts) for each in (costs.claims, costs.stakes.mu))
    surprise = surprise_of(came, expected, fit.parameters.dispersions["psi"])
    sizes = np.unique(storm, return_counts=True)[1]
    payments = Payments(amounts, costs.priced[used], stakes.terms(surprise[storm]), offsets(sizes))
    column = insured_value_column(data.sample) if np.mean(np.isnan(stakes.value)) < 0.5 else None
    estimate = estimate_amounts(payments, with_value=column is not None)
    if estimate and estimate.theta[VALUE] < 0:
        message = (
            f"Claims cost no more where '{column}' is higher, so the forecast does not follow it."
        )
        findings.note("value_unused", message)
        estimate = estimate_amounts(payments, with_value=False)
    if estimate is None:
        message = (
            "The model of amounts reached no optimum, as when every claim costs the same, so this "
            "fit gives counts alone. Check the claims' 'amount' column."
        )
        findings.warn("amounts_not_fitted", message)
        return None
    if not gives_what_was_paid(estimate, payments, ids[storm], prices.currency, findings):
        return None
    excess = np.mean(payments.amounts > stakes.most(payments.claims))
    if column and excess > EXCESS_SHARE:
        message = (
            f"In {excess:.0%} of the regions with claims, more was paid than '{column}' insures, "
            "so losses are not held to it. Check that it is each home's whole value, in the "
            "amounts' units."
        )
        findings.warn("value_exceeded", message)
    n_storms = len(np.unique(storm[payments.amounts > 0]))
    if n_paid < FEW_PAID or n_storms < FEW_STORMS:
        message = (
            f"The cost of a claim rests on payments in {counted(n_paid, 'region')} of "
            f"{counted(n_storms, 'storm')}, and partly on assumptions. Take losses as rough."
        )
        findings.warn("amounts_few", message)
    return Amounts(
        estimate=estimate,
        prices=prices,
        average=float(costs.amounts[used].sum() / payments.claims.sum()),
        n_storms=len(sizes),
        n_regions=len(storm),
        n_claims=int(payments.claims.sum()),
        value_column=column,
        holds_to_value=bool(column and excess <= EXCESS_SHARE),
    )


def _priced_storms(fit: Fit, data: StormSource) -> Ints:
    assert data.claims is not None
    priced = data.claims[data.claims[AMOUNT].notna() & (data.claims["count"] > 0)]
    return np.intersect1d(priced["storm_id"].array.codes, storm_rows(data, fit.storm_ids))


def _say_too_few(n_paid: int, findings: Findings) -> None:
    message = (
        f"Something was paid in only {counted(n_paid, 'region')} of the storms being fitted, and "
        f"the cost of claims needs {LEAST_PAID}. This fit gives counts alone. Add storms with "
        "amounts, or fit at a finer level."
    )
    findings.warn("amounts_not_fitted", message)
