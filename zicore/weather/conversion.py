"""From a file's units to a column's, and the values that the column can take."""

import re

import numpy as np

from zicore.data.columns import peril_of
from zicore.data.units import EXAMPLES, Unit, parse_unit
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.weather.quantities import Amounts, Field

# Beyond the records: 4,936 mm of rain in four days, a gust of 113 m/s, and hail of 20 cm.
_HIGHEST = {"rain": ("mm", 5_000), "wind": ("m/s", 150), "hail": ("mm", 300)}
_FALLING = r"(?i)precip|prcp|rain|snowfall|^(pr|tp|tprate)\b"
_COMPONENT = r"\b([uv]grd|[uv]10m?|10[uv])\b|\b[uv][ -](wind )?component|(east|north)ward"


def check_field(
    field: Field, units: str | None, column: str, seconds: float | None, findings: Findings
) -> None:
    """Refuse a component of the wind, and warn if the user's units contradict the file's."""
    if re.search(_COMPONENT, f"{field.name} {field.description}", re.IGNORECASE):
        raise InputError(
            f"{field.name} of {field.file} is one component of the wind, and not its speed. Choose "
            f"a speed or a gust (--variable {column}=NAME)."
        )
    stated, told = _unit(field.units, field), _unit(units, field)
    if stated and told and seconds and (stated.kind, told.kind) == ("rate", "depth"):
        stated = Unit("depth", stated.size * seconds)
    if stated and told and stated.kind == told.kind and not np.isclose(stated.size / told.size, 1):
        findings.warn(
            "units_overridden",
            f"{field.file} states that it is in {field.units}, and was read in {units} as you "
            f"asked. If the file is right, leave out the units (--units {column}={units}).",
        )


def _unit(units: str | None, field: Field) -> Unit | None:
    """Metres a second are a speed, unless they are of rain or snow."""
    unit = parse_unit(units)
    if unit and unit.kind == "speed" and re.search(_FALLING, f"{field.name} {field.description}"):
        return Unit("rate", unit.size)
    return unit


def amounts(target: str | None, units: str | None, field: Field, column: str) -> Amounts | None:
    """Whether the layers are depths that build up over time, or rates that make such depths."""
    source, wanted = _unit(units, field), parse_unit(target)
    if field.statistic == "peak" or not (source and wanted and wanted.kind == "depth"):
        return None
    if source.kind == "rate":
        return "rate"
    builds_up = peril_of(column) in ("rain", "snow") or field.statistic == "total"
    return "depth" if source.kind == "depth" and builds_up else None


def factor_to(
    target: str | None, units: str | None, field: Field, column: str, step: float | None
) -> float:
    """What multiplies the file's values. A rate becomes a depth over a `step` of seconds."""
    if target is None or (units and units.lower() == target.lower()):
        return 1.0
    source, wanted = _unit(units, field), parse_unit(target)
    if wanted and wanted.kind == "speed":
        source = parse_unit(units)
    remedy = f"Give the file's units (--units {column}=UNITS), such as {EXAMPLES}."
    if not units:
        raise InputError(
            f"{field.file} does not state its units, and they are never guessed. {remedy}"
        )
    if source and wanted and source.kind == wanted.kind:
        return source.size / wanted.size
    if source and wanted and (source.kind, wanted.kind) == ("rate", "depth"):
        if step:
            return source.size * step / wanted.size
        # A rate for each second, or at an instant, is never a depth under another name.
        is_flux = source.size >= 1 or field.statistic == "instant"
        remedy = f"If each value is the depth over its own period, say so (--units {column}=mm)."
        raise InputError(
            f"{field.file} holds a rate, in {units}, and no period or evenly spaced times that say "
            f"for how long. {'Give totals, or rates at several times.' if is_flux else remedy}"
        )
    raise InputError(
        f"{field.name} of {field.file} is in '{units}', which cannot be converted to the {target} "
        f"of {column}. Check that it is the right variable. {remedy}"
    )


def possible_range(column: str, units: str | None) -> tuple[float, float]:
    """Rain, wind and hail are never negative, and have a record. Other columns can be anything."""
    if (peril := peril_of(column)) not in _HIGHEST:
        return -np.inf, np.inf
    usual, highest = _HIGHEST[peril]
    given, reference = parse_unit(units), parse_unit(usual)
    if given and reference and given.kind == reference.kind:
        return 0.0, highest * reference.size / given.size
    return 0.0, np.inf
