"""From a file's units to a column's, and the values that the column can take."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from zicore.data.columns import peril_of
from zicore.data.units import EXAMPLES, parse_unit
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.weather.quantities import Field

# Beyond the records: 4,936 mm of rain in four days, a gust of 113 m/s, and hail of 20 cm.
_HIGHEST = {"rain": ("mm", 5_000), "wind": ("m/s", 150), "hail": ("mm", 300)}
_COMPONENT = r"\b([uv]grd|[uv]10m?|10[uv])\b|\b[uv][ -](wind )?component|(east|north)ward"


def file_units(field: Field, given: str | None, column: str, findings: Findings) -> str | None:
    """The units that the user gave, or else those that the file states."""
    stated, told = parse_unit(field.units), parse_unit(given)
    if stated and told and stated.kind == told.kind and not np.isclose(stated.size, told.size):
        findings.warn(
            "units_overridden",
            f"{field.file} states that it is in {field.units}, and was read in {given} as you "
            f"asked. If the file is right, leave out the units (--units {column}={given}).",
        )
    return given or field.units


def factor_to(
    target: str | None, units: str | None, field: Field, column: str, step: float | None
) -> float:
    """What multiplies the file's values. A rate becomes a depth over a `step` of seconds."""
    if target is None or (units and units.lower() == target.lower()):
        return 1.0
    source, wanted = parse_unit(units), parse_unit(target)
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
        raise InputError(
            f"{field.file} holds a rate, in {units}, and no evenly spaced times that say for how "
            f"long. If each value is the depth over its own period, say so (--units {column}=mm)."
        )
    raise InputError(
        f"{field.name} of {field.file} is in '{units}', which cannot be converted to the {target} "
        f"of {column}. Check that it is the right variable. {remedy}"
    )


def time_step(times: Sequence[datetime | None]) -> float | None:
    """The seconds from one time to the next, if all steps are multiples of the shortest."""
    steps = np.diff(np.unique(np.array(times, "datetime64[s]"))).astype(float)
    is_even = None not in times and steps.size and np.allclose(steps / steps.min() % 1, 0)
    return float(steps.min()) if is_even else None


def possible_range(column: str, units: str | None) -> tuple[float, float]:
    """Rain, wind and hail are never negative, and have a record. Other columns can be anything."""
    if (peril := peril_of(column)) not in _HIGHEST:
        return -np.inf, np.inf
    usual, highest = _HIGHEST[peril]
    given, reference = parse_unit(units), parse_unit(usual)
    if given and reference and given.kind == reference.kind:
        return 0.0, highest * reference.size / given.size
    return 0.0, np.inf


def check_not_a_component(field: Field, column: str) -> None:
    """The wind towards the east or the north is not its speed."""
    if re.search(_COMPONENT, f"{field.name} {field.description}", re.IGNORECASE):
        raise InputError(
            f"{field.name} of {field.file} is one component of the wind, and not its speed. Choose "
            f"a speed or a gust (--variable {column}=NAME)."
        )
