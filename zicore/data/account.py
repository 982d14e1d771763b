"""The build's account of rows: what was read, what each rule removed or filled, what was kept."""

from typing import Literal

import numpy as np
import pandas as pd

from zicore.findings import Findings
from zicore.labels import counted, listed

Action = Literal["read", "removed", "filled", "kept"]
TABLES = ("events", "locations", "storms", "policies", "claims", "weather", "exposure")
_ACTIONS = ("read", "removed", "kept", "filled")


class Account(Findings):
    """The findings of a build, with its counts of rows.

    A row counts under the first rule that removes it, so in each table read = removed + kept.
    """

    def __init__(self) -> None:
        super().__init__()
        self._rows: dict[tuple[str, Action, str], int] = {}

    def count(self, table: str, action: Action, rule: str, rows: int) -> None:
        """Add to the count of a rule."""
        key = (table, action, rule)
        self._rows[key] = self._rows.get(key, 0) + int(rows)

    def remove(
        self, table: str, rows: pd.DataFrame, rules: dict[str, np.ndarray | pd.Series]
    ) -> pd.DataFrame:
        """The rows that no rule marks, after counting those that each rule takes."""
        keep = np.ones(len(rows), bool)
        for rule, marked in rules.items():
            taken = keep & np.asarray(marked, bool)
            self.count(table, "removed", rule, int(taken.sum()))
            keep &= ~taken
        return rows if keep.all() else rows[keep]

    def rules(self, table: str, action: Action) -> str:
        """Such as "no coordinates: 12; not a single-family home: 3"."""
        return "; ".join(
            f"{rule}: {rows:,}"
            for (name, done, rule), rows in self._rows.items()
            if (name, done) == (table, action) and rows
        )

    def table(self) -> pd.DataFrame:
        """Columns table, action, rule and rows. A rule that touched nothing is left out."""
        lines = [(*key, rows) for key, rows in self._rows.items() if rows or key[1] == "kept"]
        lines.sort(key=lambda line: (TABLES.index(line[0]), _ACTIONS.index(line[1])))
        return pd.DataFrame(lines, columns=["table", "action", "rule", "rows"])

    def removals(self, table: str) -> str:
        """Where a table's rows went, for the message when none is left."""
        return self.rules(table, "removed") or "no rows in the files"


def name_storms(ids: pd.Series) -> str:
    """Such as "2 storms (32366, 32395)"."""
    return f"{counted(len(ids), 'storm')} ({listed(ids)})"
