"""The negative binomial log-likelihood of a storm's total, with exact derivatives."""

from dataclasses import dataclass

import numpy as np

from zicore.arrays import Floats, Ints
from zicore.model.rising import log_risings


@dataclass(frozen=True)
class NegativeBinomial:
    """f = log(N!·P(N)), and its derivatives in u = log M and t = log ψ."""

    f: Floats
    u: Floats
    t: Floats
    uu: Floats
    ut: Floats
    tt: Floats


def negative_binomial(n: Ints, log_mean: Floats, log_psi: float) -> NegativeBinomial:
    """f = R(r, N) + N log M - (N + r) log(1 + ψM), with r = 1/ψ and R as in `log_rising`."""
    r = np.exp(-log_psi)
    rising, slope, curve = log_risings(r, n)
    soft = np.logaddexp(0, log_mean + log_psi)
    q, rest = np.exp(log_mean + log_psi - soft), np.exp(-soft)
    bend = (n + r) * q * rest
    return NegativeBinomial(
        f=rising + n * (log_mean - soft) - r * soft,
        u=n * rest - r * q,
        t=r * (soft - q) - n * q - slope,
        uu=-bend,
        ut=r * q - bend,
        tt=curve + r * (2 * q - soft) - bend,
    )
