"""The options that name footprints and say how to read them. Each repeats, once a column."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from zicore.errors import InputError

if TYPE_CHECKING:
    from zicore.weather.footprint import Footprint

Files = Annotated[
    list[str] | None,
    Option(
        "--footprint",
        metavar="COLUMN=FILE",
        help="A grid, polygons, gauges or a track, as rain=FILE.",
    ),
]
Units = Annotated[
    list[str] | None,
    Option(metavar="COLUMN=UNITS", help="Of a footprint that states none, as in rain=in."),
]
Variable = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN=NAME",
        help="Of a footprint that has several, or a storm of a file of tracks.",
    ),
]
OverTime = Annotated[
    list[str] | None,
    Option(metavar="COLUMN=HOW", help="Join a footprint's times by sum, max or max-day."),
]
Outside = Annotated[
    list[str] | None,
    Option(metavar="COLUMN=VALUE", help="The value outside a swath, in the file's units."),
]
_EXAMPLES = {
    "footprint": "rain=radar.tif",
    "units": "rain=in",
    "variable": "rain=precip",
    "over-time": "rain=sum",
    "outside": "wind=20",
    "value": "duration=3",
    "scale": "rain=1.5",
    "role": "soil=weather",
}


def pairs(option: str, texts: list[str] | None) -> list[tuple[str, str]]:
    """Each COLUMN=TEXT of an option."""
    found = [tuple(map(str.strip, text.partition("=")[::2])) for text in texts or ()]
    for text, pair in zip(texts or (), found, strict=True):
        if not all(pair):
            raise InputError(f"Cannot read --{option} {text}. Write it as {_EXAMPLES[option]}.")
    return [(column.lower(), value) for column, value in found]


def by_column(option: str, texts: list[str] | None) -> dict[str, str]:
    """The same for an option that a column takes once."""
    found = dict(given := pairs(option, texts))
    if twice := [column for column, value in given if value != found[column]]:
        raise InputError(f"--{option} is given twice for {twice[0]}. Give it once.")
    return found


def footprints(
    files: Files,
    units: Units,
    variable: Variable,
    over_time: OverTime,
    outside: Outside,
    start: datetime | None = None,
    end: datetime | None = None,
) -> dict[str, "Footprint"]:
    """A footprint for each column that any of the options names."""
    from zicore.weather.footprint import Footprint

    fields: dict[str, dict[str, Any]] = {}
    for column, name in pairs("footprint", files):
        fields.setdefault(column, {"files": []})["files"].append(Path(name))
    texts = {"units": units, "variable": variable, "over-time": over_time, "outside": outside}
    for option, given in texts.items():
        for column, text in by_column(option, given).items():
            if files and column not in fields:
                raise InputError(
                    f"--{option} names {column}, which has no footprint. Add --footprint "
                    f"{column}=FILE, or correct the name."
                )
            value = number(option, text) if option == "outside" else text
            fields.setdefault(column, {})[option.replace("-", "_")] = value
    days = {"start": start and start.date(), "end": end and end.date()}
    return {column: Footprint(**own | days) for column, own in fields.items()}


def number(option: str, text: str) -> float:
    """The number in an option's text."""
    try:
        return float(text)
    except ValueError as error:
        raise InputError(
            f"--{option} needs a number, as in {_EXAMPLES[option]}, and '{text}' is none."
        ) from error
