"""A fit's track record: the set's worst storms, each forecast by a fit that had not seen it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zicore.caching import Cache
from zicore.data.stormset import StormSource
from zicore.errors import InputError
from zicore.evaluation.likeness import past_storms
from zicore.evaluation.scores import log_lifts
from zicore.executor import LOCAL, Executor
from zicore.fitting.fit import Fit
from zicore.fitting.fitting import cached_fit
from zicore.fitting.past import Hindcast, PastStorm
from zicore.forecasting.forecast import for_readers, forecast_with
from zicore.forecasting.options import ForecastOptions
from zicore.progress import Progress, silent

WORST = 8  # storms that a track record tests
QUICK_ROWS = 5_000_000  # of exposure, past which a record is made only on request

_RECORDS: Cache[Fit] = Cache(16)


def with_record(
    fit: Fit, data: StormSource, *, executor: Executor = LOCAL, progress: Progress = silent
) -> Fit:
    """The fit with what a briefing needs of its set: each storm's totals, and a track record.

    The record is of the 8 storms with most claims. Each that the fit saw costs one more fit,
    without that storm.
    """

    def tested() -> Fit:
        past = list(past_storms(fit, data))
        rows = sorted(range(len(past)), key=lambda row: -past[row].claims)[:WORST]
        tasks = [(fit, past[row]) for row in rows if past[row].claims]
        progress("Forecasting the worst storms", 0, len(tasks))
        for done, (at, storm) in enumerate(executor.run(_tested, data, tasks), 1):
            past[rows[at]] = storm
            progress("Forecasting the worst storms", done, len(tasks))
        return replace(fit, past=tuple(past))

    return _RECORDS.get((fit, data.fingerprint), tested)


def with_past(
    fit: Fit,
    data: StormSource,
    *,
    record: bool | None = None,
    executor: Executor = LOCAL,
    progress: Progress = silent,
) -> Fit:
    """`with_record`, or only the storms' totals. By default, the record if the set is not large."""
    if record is None and (made := _RECORDS.peek((fit, data.fingerprint))):
        return made
    if _is_quick(data) if record is None else record:
        return with_record(fit, data, executor=executor, progress=progress)
    return replace(fit, past=past_storms(fit, data))


def with_record_of(fit: Fit, data: StormSource, other: Fit) -> Fit:
    """The fit with its set's past storms, and the record of an `other` fit to the same set."""
    pairs = zip(past_storms(fit, data), other.past, strict=True)
    past = (replace(own, hindcast=its.hindcast, untested=its.untested) for own, its in pairs)
    return replace(fit, past=tuple(past))


def _is_quick(data: StormSource) -> bool:
    """Whether a record is made unasked."""
    return bool(data.exposure_starts[-1] <= QUICK_ROWS)


def recorded(past: Sequence[PastStorm]) -> list[PastStorm]:
    """The storms of the record, the worst first."""
    return sorted((s for s in past if s.hindcast or s.untested), key=lambda s: -s.claims)


def _tested(data: StormSource, task: tuple[Fit, PastStorm]) -> PastStorm:
    fit, storm = task
    try:
        return replace(storm, hindcast=_hindcast(fit, data, storm.storm_id))
    except InputError as error:
        return replace(storm, untested=str(error))


def _hindcast(fit: Fit, data: StormSource, storm_id: str) -> Hindcast:
    blind = fit
    if storm_id in fit.storm_ids:
        if not (others := [each for each in fit.storm_ids if each != storm_id]):
            raise InputError("The fit has no other storm to learn from.")
        blind = cached_fit(data, fit.level, fit.spec, others)
    if not blind.converged:
        raise InputError("The fit to the other storms did not reach an optimum.")
    result = forecast_with(blind, data, storm_id, None, for_readers(blind, ForecastOptions()))
    means, homes, counts = result.regions[["mean", "n_exposure", "observed"]].to_numpy(float).T
    lift = float(np.exp(log_lifts(means, homes, counts, np.array([0, len(means)]))[0]))
    loss = result.loss.span if result.loss else None
    return Hindcast(blind.n_storms, result.span, loss, None if np.isnan(lift) else round(lift, 4))
