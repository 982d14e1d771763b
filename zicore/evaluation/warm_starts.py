"""Fits that start from the estimates at another level, where that leads to the same optimum.

Without shrinkage a slope may run off, and on a boundary the likelihood is flat. Where a search
ends then depends on where it began, so such a fit starts from the paper's values like any other.
"""

from collections.abc import Sequence
from contextlib import suppress

from zicore.caching import Cache
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.fitting.fit import Fit
from zicore.fitting.fitting import cached_fit, fit
from zicore.levels.level import Level
from zicore.model.em import OnStep
from zicore.model.spec import ModelSpec

_FITS: Cache[Fit] = Cache(256)  # apart from the others, whose traces the Fit page shows


def fit_near(
    data: StormSet,
    level: Level,
    spec: ModelSpec,
    storms: Sequence[str],
    near: Level,
    on_step: OnStep | None = None,
) -> Fit:
    """`cached_fit`, in about half the time. It starts from the fit at the level `near`."""
    if spec.shrink and not (spec.plain_em or spec.averages or level == near):
        with suppress(InputError):  # the plain fit gives the refusal, if it is this level's
            start = cached_fit(data, near, spec, storms, on_step)
            if _is_firm(start):
                warm = _FITS.get(
                    (data.fingerprint, level, spec, frozenset(storms), near),
                    lambda: fit(data, level, spec, storms=storms, on_step=on_step, start=start),
                )
                if _is_firm(warm):
                    return warm
    return cached_fit(data, level, spec, storms, on_step)


def _is_firm(result: Fit) -> bool:
    return result.converged and not result.reasons and bool(result.parameters.identified.all())
