"""Fits that pages and validation share, keyed by everything that can change the result."""

from collections.abc import Hashable, Sequence

from zicore.caching import Cache
from zicore.data.stormset import StormSource
from zicore.fitting.fit import Fit
from zicore.fitting.fitting import fit
from zicore.levels.level import Level, resolve_level
from zicore.model.em import OnStep
from zicore.model.spec import ModelSpec

_FITS: Cache[Fit] = Cache(512)  # a fit holds no data, so each is a few kilobytes


def cached_fit(
    data: StormSource,
    level: str | Level,
    spec: ModelSpec,
    storms: Sequence[str] | None = None,
    on_step: OnStep | None = None,
) -> Fit:
    """`fit`, made once."""
    return _FITS.get(
        _key(data, level, spec, storms),
        lambda: fit(data, level, spec, storms=storms, on_step=on_step),
    )


def ready_fit(
    data: StormSource, level: str | Level, spec: ModelSpec, storms: Sequence[str] | None = None
) -> Fit | None:
    """The fit if it has been made already."""
    return _FITS.peek(_key(data, level, spec, storms))


def _key(
    data: StormSource, level: str | Level, spec: ModelSpec, storms: Sequence[str] | None
) -> Hashable:
    chosen = None if storms is None else frozenset(storms)
    return data.fingerprint, resolve_level(level, data), spec, chosen
