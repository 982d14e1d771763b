"""Held-out storms may hold a value that their training storms did not. That stops no score."""

from dataclasses import replace
from typing import Any

import numpy as np

from zicore.arrays import owners
from zicore.data.stormset import StormSet
from zicore.findings import Findings
from zicore.fitting.fit import Fit
from zicore.fitting.formula_columns import level_name
from zicore.fitting.selection import Selection
from zicore.fitting.sources import find_column, source_of
from zicore.labels import counted, in_quotes


def replace_unseen(fit: Fit, selection: Selection, findings: Findings) -> StormSet:
    """The set, with any value of these storms that the fit has no term for replaced.

    A category that it never saw becomes the reference one, and a 0 under a log becomes the least
    value that it saw.
    """
    data = selection.data
    chosen = np.isin(np.arange(len(data.storms)), selection.storms)
    for encoding in filter(None, (fit.intensity, fit.zero)):
        for factor in dict.fromkeys(f for term in encoding.formula.terms for f in term.factors):
            source = source_of(data, factor.column, by_storm=encoding is fit.zero)
            levels = encoding.levels.get(factor.text)
            if source == "derived" or not (
                levels or factor.transforms[:1] in (("log",), ("log10",))
            ):
                continue
            table = getattr(data, source)
            column = table[name := find_column(table, factor.column)]
            stand_in: str | float
            if levels:
                is_text = column.dtype.kind not in "biuf"
                found = column.dropna().unique()
                new = [v for v in found if (str(v) if is_text else level_name(v)) not in levels]
                stand_in = levels[0] if is_text else column.dtype.type(float(levels[0]))
            elif (seen := fit.seen(factor.column)) and seen.low:
                new, stand_in = [0] * bool(column.min() == 0), column.dtype.type(seen.low)
            else:
                continue
            if not new:
                continue
            used = chosen[owners(data.exposure_starts)] if source == "exposure" else chosen
            if (odd := column.isin(new) & used).any():
                changed: dict[str, Any] = {
                    source: table.assign(**{str(name): column.mask(odd, stand_in)})
                }
                data = replace(data, **changed)
                message = (
                    f"Held-out storms have {in_quotes(column[odd].unique())} in column "
                    f"'{factor.column}' ({counted(odd.sum(), 'row')}), which the training storms "
                    f"never had. Those rows were scored as '{stand_in}'. "
                ) + ("Merge rare categories." if levels else f"Use log1p({name}), which allows 0.")
                findings.warn("unseen_in_training", message)
    return data
