"""The fit for the current choices, made once in the background, and the words that label it."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import streamlit as st

from zicore.caching import Cache
from zicore.charts.text import markdown
from zicore.data.stormset import StormSet
from zicore.findings import Finding
from zicore.fitting.fit import Fit
from zicore.fitting.fitting import cached_fit, ready_fit
from zicore.forecasting.forecast import Forecast, forecast_with
from zicore.forecasting.options import ForecastOptions
from zicore.glossary import SHRINKAGE, meanings
from zicore.labels import counted
from zicore.levels.level import Level
from zicore.model.spec import PRESETS, ModelSpec, baseline_for, preset_key, spec_label
from zicore.ui.shared.background import background
from zicore.ui.shared.jobs import Job
from zicore.ui.shared.view import View

Trace = tuple[float, ...]


def fit_for(
    view: View,
    spec: ModelSpec | None = None,
    level: Level | None = None,
    *,
    name: str = "fit",
    start: bool | None = None,
    draw_trace: Callable[[Trace], None] | None = None,
) -> Fit | None:
    """The view's model, or `spec`, fitted to the training storms. None while it runs.

    Two fits on one page need two names.
    """
    data, storms, model, at = view.data, view.training, spec or view.spec, level or view.level
    if fit := ready_fit(data, at, model, storms):
        return fit

    def work(job: Job[Fit]) -> Fit:
        trace: list[float] = []

        def on_step(iteration: int, objective: float) -> None:
            job.progress("EM iteration", iteration, None)
            trace[iteration:] = [objective]
            job.publish(tuple(trace))

        job.progress("preparing the regions", 0, None)
        return cached_fit(data, at, model, storms, on_step)

    return background(
        name,
        (data.fingerprint, at, model, storms),
        work,
        label=f"Fitting {spec_label(model)} · {at.label}",
        start=start,
        draw_partial=draw_trace,
    )


def counterpart_spec(spec: ModelSpec) -> ModelSpec:
    """The model of the other kind that is shown beside this one, with the same terms."""
    if key := preset_key(spec):
        return PRESETS[PRESETS[key].counterpart].applied_to(spec)
    return replace(spec, model="point-process") if spec.averages else baseline_for(spec)


def made_with(*parts: str, findings: Iterable[Finding] = (), moved_on: str | None = None) -> None:
    """Label a result with what made it, and say if any of the `findings` below it are warnings.

    `moved_on` says what to do if the controls now differ.
    """
    badges = [f":gray-badge[{markdown(part)}]" for part in parts]
    if any(finding.severity == "warning" for finding in findings):
        badges.append(":orange-badge[:material/warning: Read the warnings below]")
    st.markdown(" ".join(badges), help=meanings(*parts))
    if moved_on:
        st.info(f"The controls have moved on since this result was made. {moved_on}")


def fit_parts(fit: Fit) -> list[str]:
    """What `made_with` says of a fit."""
    spec = fit.spec
    options = {
        SHRINKAGE.phrase: spec.shrink,
        "robust errors": spec.robust,
        "plain EM": spec.plain_em,
    }
    return [
        fit.label,
        f"fitted at: {fit.level.label}",
        counted(fit.n_storms, "storm"),
        *(option for option, on in options.items() if on),
        *([f"inflation {spec.inflation:g}%"] if fit.amounts and spec.inflation else []),
    ]


_FORECASTS: Cache[Forecast] = Cache(4)  # each holds its storm, which may be a million homes


def cached_forecast(
    fit: Fit, data: StormSet, storm_id: str, level: Level, options: ForecastOptions
) -> Forecast:
    """`forecast_with`, made once, so that a click on a map or a tab draws no losses again."""
    key = fit, data.fingerprint, storm_id, level, *options.flags(), options.reported
    return _FORECASTS.get(key, lambda: forecast_with(fit, data, storm_id, level, options))
