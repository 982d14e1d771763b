"""What a forecast of loss has to say of the storm's homes and their insured values."""

import numpy as np

from zicore.arrays import Floats
from zicore.data.stormset import StormSet, homes_in_rows
from zicore.findings import Findings
from zicore.fitting.amounts import Amounts
from zicore.fitting.costs import insured_values
from zicore.forecasting.loss_simulation import SimulatedLoss
from zicore.labels import counted, money

NOTABLE, SLIGHT = 0.1, 0.02  # of the homes, their value, or the expected loss


def of_the_loss(
    amounts: Amounts, storm: StormSet, simulated: SimulatedLoss, findings: Findings
) -> None:
    """Hold the storm's insured values against the fit's, and say which limits bind."""
    values, homes = insured_values(storm), homes_in_rows(storm.exposure)
    if amounts.value_column:
        _of_values(
            amounts, np.full(len(homes), np.nan) if values is None else values, homes, findings
        )
    elif values is not None:
        message = (
            "The fit's history had no insured values, so these homes' values play no part: a "
            "claim costs what it did at the history's homes."
        )
        findings.note("value_unused", message)
    if simulated.beyond_value > NOTABLE:
        message = (
            "Losses are held to the homes' insured values, which takes "
            f"{simulated.beyond_value:.0%} off the expected loss."
        )
        findings.note("loss_held", message)
    if simulated.beyond_homes > SLIGHT:
        message = (
            "In the worst outcomes every home has a claim. Holding them to that takes "
            f"{simulated.beyond_homes:.0%} off the expected loss, so it is less than the expected "
            "claims times the cost of a claim."
        )
        findings.note("loss_held", message)


def _of_values(amounts: Amounts, values: Floats, homes: Floats, findings: Findings) -> None:
    if blank := homes[np.isnan(values)].sum():
        message = (
            f"{blank:,.0f} of the {counted(homes.sum(), 'home')} in the storm have no insured "
            "value. Their claims are taken to cost what their neighbours' do, or a typical home's "
            "in the fit, with no limit. Give each home's value in a column "
            f"'{amounts.value_column}'."
        )
        (findings.warn if blank > NOTABLE * homes.sum() else findings.note)("value_blank", message)
    (low, high), worth = amounts.value_range, np.nan_to_num(values) * homes
    for side, bound, odd, weights in (
        ("under", low, values < low, homes),
        ("over", high, values > high, worth),
    ):
        if weights[odd].sum() > SLIGHT * weights.sum():
            message = (
                f"The insured value of {counted(homes[odd].sum(), 'home')} is {side} "
                f"{money(bound, amounts.prices.currency)}, far from any in the fit's history. The "
                "cost of a claim is not followed past that, and no loss passes the value. Check "
                "that each is one home's value, in the history's units, and no placeholder."
            )
            findings.warn("value_unlike_fit", message)
