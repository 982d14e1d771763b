"""Arguments and options that several commands share."""

from collections.abc import Mapping
from dataclasses import fields, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from zicore.model import spec

Data = Annotated[Path, Argument(metavar="DATA", help="A storm set: a folder, workbook or zip.")]
Level = Annotated[
    str, Option(help="county, zip, community, grid:20km, region, points, or a file of polygons.")
]
SetUnits = Annotated[
    list[str] | None,
    Option("--units", metavar="COLUMN=UNITS", help="Of the set, as in wind=mph. Default: mm, m/s."),
]
Roles = Annotated[
    list[str] | None,
    Option(
        "--role", metavar="COLUMN=ROLE", help="Say that a column is weather, building or storm."
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Seed = Annotated[int, Option(min=0, help="Seed of the random draws.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]

TestFrom = Annotated[
    int | None, Option(metavar="YEAR", help="Test from this year on. Default: the latest quarter.")
]
Folds = Annotated[int | None, Option(metavar="K", help="Test in K folds instead.")]
FoldBy = Annotated[Literal["storms", "years"], Option(help="What a fold keeps whole.")]

PresetKey = StrEnum("PresetKey", {key: key for key in spec.PRESETS})  # type: ignore[misc]
Preset = Annotated[
    PresetKey | None,
    Option(help="A named model, which other options override. Default: published."),
]
Model = Annotated[spec.ModelName | None, Option(help="The point process, or the MZINB regression.")]
Intensity = Annotated[
    str | None, Option(metavar="FORMULA", help="Terms of the intensity. Default: the set's own.")
]
Zero = Annotated[
    str | None,
    Option(metavar="FORMULA|none", help="Terms of the excess zeros. Default: the set's own."),
]
Weights = Annotated[
    spec.Weights | None,
    Option(help="What a row counts for: its share of area, its homes, 1, or its weight."),
]
Offset = Annotated[bool | None, Option(help="Give MZINB each region's summed weight.")]
Clustered = Annotated[bool | None, Option(help="Split each storm's total unevenly among regions.")]
Hotspots = Annotated[bool | None, Option(help="Let claims bunch where no column explains it.")]
History = Annotated[bool | None, Option(help="Give each place a factor from its past claims.")]
Curves = Annotated[bool | None, Option(help="Put each continuous intensity term in curve().")]
Shrink = Annotated[bool | None, Option(help="Keep slopes finite with a weak normal prior.")]
PlainEm = Annotated[
    bool | None, Option("--plain-em", help="Follow the paper's Algorithm 1 exactly.")
]
Robust = Annotated[bool | None, Option("--robust", help="Standard errors clustered by storm.")]
Amounts = Annotated[bool | None, Option(help="Also fit what claims cost, where the set says.")]
Inflation = Annotated[
    float | None,
    Option(metavar="PERCENT", help="Bring amounts to the last year's prices, at this rate a year."),
]


def model_spec(arguments: Mapping[str, Any]) -> spec.ModelSpec:
    """The preset, changed by the options given. They have the names of the spec's fields."""
    names = [field.name for field in fields(spec.ModelSpec)]
    given = {name: arguments[name] for name in names if arguments.get(name) is not None}
    return replace(spec.PRESETS[arguments["preset"] or "published"].spec, **given)
