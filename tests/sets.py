"""Storm sets that tests share."""

from functools import lru_cache

import numpy as np

from zicore.data.assembly import make_set
from zicore.demo.texas import make_demo


@lru_cache(maxsize=1)
def small_demo():
    """120 storms and about 20,000 rows, with a `region` column of half-degree blocks."""
    data = make_demo(scale=0.35, n_storms=120)

    def with_region(table):
        row, column = (np.rint(table[name] * 10).astype(int) // 5 for name in ("lat", "lon"))
        return table.assign(region="R" + row.astype(str) + column.astype(str))

    return make_set(
        data.storms, with_region(data.exposure), with_region(data.claims), info=data.info
    )
