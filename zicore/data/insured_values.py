"""One home's whole insured value, where a table gives it in parts, or for all of a row's homes."""

import re

import numpy as np
import pandas as pd

from zicore.data.columns import WHOLE_VALUE, insured_value_column
from zicore.findings import Findings
from zicore.labels import in_quotes
from zicore.tables.headers import header_key

_VALUE = "(insured|insurance|replacement)?(values?|tiv|cover|coverage|limit|suminsured)"
# The building comes first. CEDE letters the parts, and RMS numbers them for each peril.
_PARTS = (
    f"(total)?(buildings?|bldg|dwelling|structure){_VALUE}|(cov|coverage|replacementvalue)a"
    "|(ws|hu|fl|to)cv[14]val",
    f"(total)?other(structures?)?{_VALUE}|(cov|coverage|replacementvalue)b|(ws|hu|fl|to)cv5val",
    f"(total)?contents?{_VALUE}|(cov|coverage|replacementvalue)c|(ws|hu|fl|to)cv[26]val",
    f"(timeelement|bi|ale|lossofuse){_VALUE}|(cov|coverage|replacementvalue)d"
    "|(ws|hu|fl|to)cv[37]val",
)
_FEWEST_ROWS, _SAMPLE_ROWS = 3, 200_000
_WIDE_WEIGHTS = 3  # the largest over the least, from which values can be seen to follow them
_IN_STEP = 0.7  # a correlation of the logs
_MANY_HOMES, _NO_ONE_HOME = 10, 1e7


def with_whole_value(homes: pd.DataFrame, where: str, findings: Findings) -> pd.DataFrame:
    """A checked table of homes, with WHOLE_VALUE if no column of its own is one home's whole.

    The columns given stay as they are, since a formula may read them.
    """
    if WHOLE_VALUE in homes:
        return homes
    names = [name] if (name := insured_value_column(homes)) else _parts(homes)
    if not (names[1:] or (names and "weight" in homes)):
        return homes
    value = homes[names[0]].astype(float) + homes[names[1:]].sum(axis="columns")
    value, given = value.where(value > 0), " + ".join(names)
    if "weight" in homes and _is_of_the_row(value, homes["weight"]):
        message = (
            f"In {where}, '{given}' looks like the total of each row's homes, so one home's "
            f"insured value was taken as that divided by the weight. If it is one home's already, "
            f"name it {WHOLE_VALUE}. A formula reads the column as it is."
        )
        findings.warn("values_of_rows", message)
        value /= homes["weight"].where(homes["weight"] > 0)
    elif names[1:]:
        message = f"In {where}, a home's insured value was taken as the sum of {in_quotes(names)}."
        findings.note("values_added", message)
    else:
        return homes
    return homes.assign(**{WHOLE_VALUE: value})


def _parts(homes: pd.DataFrame) -> list[str]:
    """The columns of the building's value and of others. The building alone is not the whole."""
    numeric = [name for name in homes if homes[name].dtype.kind == "f"]
    building, *others = (
        next((name for name in numeric if re.fullmatch(part, header_key(name))), None)
        for part in _PARTS
    )
    return [building, *filter(None, others)] if building and any(others) else []


def _is_of_the_row(value: pd.Series, weight: pd.Series) -> bool:
    """Whether values rise in step with weights, or else are too large for one of many homes."""
    value, weight = (each.iloc[:: 1 + len(each) // _SAMPLE_ROWS] for each in (value, weight))
    known = np.isfinite(value) & (weight > 0)
    value, weight = value[known], weight[known]
    if len(value) < _FEWEST_ROWS or weight.max() < _WIDE_WEIGHTS * weight.min():
        return bool(len(value) and weight.median() >= _MANY_HOMES and value.median() > _NO_ONE_HOME)
    (of_weights, together), (_, of_values) = np.cov(np.log(weight), np.log(value))
    if together <= of_weights / 2:  # the slope is nearer 0 than 1
        return False
    # Where most rows are one home, the few others cannot show as a correlation.
    are_single = (weight == 1).mean() > 0.5 and (weight >= _WIDE_WEIGHTS).any()
    return bool(are_single or together > _IN_STEP * np.sqrt(of_weights * of_values))
