"""Which amounts a fit can learn from, and whether it then gives back what was paid.

The model works on logs, so a cent among thousands of dollars moves it as far as a fortune would.
"""

import numpy as np

from zicore.arrays import Bools, Floats, owners, run_sums
from zicore.findings import Findings
from zicore.fitting.costs import Costs
from zicore.labels import counted, listed, money
from zicore.model.amounts import COST, SLOPES, AmountEstimate, Payments

TOKEN = 0.01  # of the upper quartile of regions' average payments
MANY_IN_STORM, MANY_IN_REGION = 10, 30  # claims, of which some are always paid
NOTABLE = 0.05  # of the claims
FAR_OFF, ABSURD = 2, 5  # times what was paid


def usable_amounts(
    costs: Costs, storm_ids: np.ndarray, n_claims: int, currency: str, findings: Findings
) -> tuple[Bools, Floats]:
    """The regions that tell of the cost of claims, and their amounts, with 0 for a token."""
    amounts, priced, storm = costs.amounts, costs.priced, owners(costs.starts)
    if (blank := n_claims - priced.sum()) > 0:
        message = (
            f"{blank:,.0f} of the {counted(n_claims, 'claim')} have no amount, and are taken to "
            "cost what the others do. If a blank means that nothing was paid, write 0: losses are "
            "otherwise too high."
        )
        (findings.warn if blank > NOTABLE * n_claims else findings.note)(
            "amounts_left_out", message
        )
    if (negative := (priced > 0) & (amounts < 0)).any():
        message = (
            f"The amounts add up to less than nothing in {counted(negative.sum(), 'region')} of "
            f"the storms, with {counted(priced[negative].sum(), 'claim')}. Those count as claims, "
            "but tell nothing of the cost. Net each recovery against its own claim."
        )
        findings.warn("amounts_left_out", message)
    used = (priced > 0) & ~negative
    if not (paid := used & (amounts > 0)).any():
        return used, amounts[used]

    token = TOKEN * np.quantile(amounts[paid] / priced[paid], 0.75)
    whole, claims = (run_sums(each * used, costs.starts) for each in (amounts, priced))
    is_slight = used & (amounts < token * priced)
    is_unsettled = ((claims >= MANY_IN_STORM) & (whole < token * claims))[storm]
    if (odd := used & is_unsettled | is_slight & (priced >= MANY_IN_REGION)).any():
        message = (
            f"Under {money(token, currency)} a claim was paid on "
            f"{counted(priced[odd].sum(), 'claim')} of storm "
            f"{listed(dict.fromkeys(storm_ids[storm[odd]]))}. They may be open, held at a token "
            "reserve, or in thousands, so they tell nothing of the cost. Correct their amounts, or "
            "leave them blank."
        )
        findings.warn("amounts_left_out", message)
    if (tokens := is_slight & paid & ~odd).any():
        message = (
            f"Payments of under {money(token, currency)} a claim, in "
            f"{counted(tokens.sum(), 'region')} of the storms, are taken as nothing paid."
        )
        findings.note("amounts_left_out", message)
    return used & ~odd, np.where(is_slight, 0.0, amounts)[used & ~odd]


def gives_what_was_paid(
    estimate: AmountEstimate,
    payments: Payments,
    storm_ids: np.ndarray,
    currency: str,
    findings: Findings,
) -> bool:
    """Say if the model's total for the history's own claims is far off. False if absurdly high."""
    log_cost = estimate.theta[COST] + estimate.centred(payments.terms) @ estimate.theta[SLOPES]
    fitted, paid = payments.claims * np.exp(log_cost), payments.amounts
    ratio = fitted.sum() / paid.sum()
    if 1 / FAR_OFF <= ratio <= FAR_OFF:
        return True
    with np.errstate(divide="ignore"):
        at = np.argmax(paid - fitted if ratio < 1 else np.where(paid > 0, fitted / paid, 0))
    message = (
        f"For the history's own claims the model gives {money(fitted.sum(), currency)}, where "
        f"{money(paid.sum(), currency)} was paid, so "
        + (
            "this fit gives counts alone"
            if ratio > ABSURD
            else f"its losses are likely too {'low' if ratio < 1 else 'high'}"
        )
        + f". The oddest amount is {money(paid[at], currency, 3)} for "
        f"{counted(payments.claims[at], 'claim')} of storm {storm_ids[at]}. Check for slips, and "
        "for claims that are not of homes."
    )
    findings.warn("amounts_not_fitted" if ratio > ABSURD else "amounts_misfit", message)
    return bool(ratio <= ABSURD)
