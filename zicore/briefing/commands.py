"""The commands that reproduce a forecast, quoted for a POSIX shell."""

import shlex
from dataclasses import asdict
from pathlib import Path

from zicore.briefing.inputs import StormInputs
from zicore.evaluation.splits import Split
from zicore.forecasting.forecast import Forecast
from zicore.model.spec import PRESETS, ModelSpec, preset_key

REPORTED_FILE = "reported.csv"


def commands(
    result: Forecast,
    data: Path | None,
    *,
    split: Split | None = None,
    saved: str | None = None,
    claims: str = "default",
    new: StormInputs | None = None,
) -> str:
    """`data` is None for the demo that has these `claims`. `saved` names the fit's file, if it need
    not be fitted again. `new` is what a new storm was made from.
    """
    is_other = claims != "default"
    fit, folder = result.fit, str(data or (f"demo-{claims}" if is_other else "demo"))
    lines = [] if data or (new and saved) else [["demo", folder, *["--claims", claims] * is_other]]
    if saved is None:
        options = _flags({"level": fit.level.name}) + _model_flags(fit.spec)
        options += _flags({"test_from": split.test_from if split else None})
        if split and split.is_chosen:
            options += [word for storm in fit.storm_ids for word in ("--storm", storm)]
        lines.append(["fit", folder, *options, "--save", "fit.json"])
    asked = {
        "level": None if new and result.level == fit.level else result.level.name,
        "threshold": result.threshold,
        "reported": REPORTED_FILE if result.subject == "still_to_come" else None,
        "reported_share": result.reported_share,
        "downscale": result.subject == "downscaled",
        "parameter_uncertainty": result.parameter_uncertainty,
        "seed": result.seed or None,
        **asdict(result.staffing),
    }
    scales = [word for c, factor in result.scale.items() for word in ("--scale", f"{c}={factor}")]
    storm = new.arguments() if new else [folder, "--storm", result.storm_id]
    lines.append(["forecast", saved or "fit.json", *storm, *_flags(asked), *scales])
    return "\n".join(shlex.join(["zicore", *line]) for line in lines)


def _model_flags(spec: ModelSpec) -> list[str]:
    """The model's preset, and what differs from it."""
    preset = preset_key(spec) or "published"
    named = asdict(PRESETS[preset].spec)
    changed = {name: value for name, value in asdict(spec).items() if value != named[name]}
    taken_off = {f"no_{name}": True for name, value in changed.items() if value is False}
    return _flags({"preset": preset, **changed, **taken_off})


def _flags(options: dict[str, object]) -> list[str]:
    words = []
    for name, value in options.items():
        if value is not None and value is not False:
            words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    return words
