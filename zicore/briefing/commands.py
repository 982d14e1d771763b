"""The commands that reproduce a forecast, quoted for a POSIX shell."""

import shlex
from dataclasses import asdict
from pathlib import Path

from zicore.briefing.inputs import StormInputs
from zicore.evaluation.splits import Split
from zicore.files import Upload
from zicore.forecasting.forecast import Forecast
from zicore.labels import as_flags
from zicore.model.spec import PRESETS, ModelSpec, preset_key


def commands(
    result: Forecast,
    data: Path | None,
    *,
    split: Split | None = None,
    saved: str | None = None,
    claims: str = "default",
    storms: str = "floods",
    new: StormInputs | None = None,
) -> str:
    """`data` is None for the demo of these `claims` and `storms`. `saved` names the fit's file, if
    it need not be fitted again. `new` is what a new storm was made from.
    """
    given = {"claims": claims, "storms": storms}
    demo = {name: value for name, value in given.items() if value not in ("default", "floods")}
    fit, folder = result.fit, str(data or "-".join(["demo", *demo.values()]))
    reads_set = not (saved and new and isinstance(new.homes, Upload))
    lines = [["demo", folder, *as_flags(demo)]] if reads_set and not data else []
    if saved is None:
        options = as_flags({"level": fit.level.name}) + _model_flags(fit.spec)
        options += as_flags({"test_from": split.test_from if split else None})
        if split and split.is_chosen:
            options += [word for storm in fit.storm_ids for word in ("--storm", storm)]
        lines.append(["fit", folder, *options, "--save", "fit.json"])
    storm = new.arguments(folder) if new else [folder, "--storm", result.storm_id]
    level = as_flags({"level": None if new and result.level == fit.level else result.level.name})
    lines.append(["forecast", saved or "fit.json", *storm, *level, *result.flags()])
    return "\n".join(shlex.join(["zicore", *line]) for line in lines)


def _model_flags(spec: ModelSpec) -> list[str]:
    """The model's preset, and what differs from it."""
    preset = preset_key(spec) or "published"
    named = asdict(PRESETS[preset].spec)
    changed = {name: value for name, value in asdict(spec).items() if value != named[name]}
    taken_off = {f"no_{name}": True for name, value in changed.items() if value is False}
    return as_flags({"preset": preset, **changed, **taken_off})
