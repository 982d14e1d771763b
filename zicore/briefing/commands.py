"""The commands that reproduce a forecast, quoted for a POSIX shell."""

import shlex
from dataclasses import asdict
from pathlib import Path

from zicore.forecasting.forecast import Forecast

REPORTED_FILE = "reported.csv"


def commands(
    result: Forecast, data: Path | None, *, test_from: int | None = None, saved: str | None = None
) -> str:
    """`data` is None for the demo. `saved` names the fit's file, if it need not be fitted again."""
    fit, folder = result.fit, str(data or "demo")
    lines = [] if data else [["demo", folder]]
    if saved is None:
        options = {"level": fit.level.name, **asdict(fit.spec), "test_from": test_from}
        lines.append(["fit", folder, *_flags(options | {"save": "fit.json"})])
    asked = {
        "storm": result.storm_id,
        "level": result.level.name,
        "threshold": result.threshold,
        "reported": REPORTED_FILE if result.subject == "still_to_come" else None,
        "reported_share": result.reported_share,
        "downscale": result.subject == "downscaled",
        "parameter_uncertainty": result.parameter_uncertainty,
        "seed": result.seed or None,
        **asdict(result.staffing),
    }
    scales = [word for c, factor in result.scale.items() for word in ("--scale", f"{c}={factor}")]
    lines.append(["forecast", saved or "fit.json", folder, *_flags(asked), *scales])
    return "\n".join(shlex.join(["zicore", *line]) for line in lines)


def _flags(options: dict[str, object]) -> list[str]:
    words = []
    for name, value in options.items():
        if value is not None and value is not False:
            words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    return words
