"""One place's name as different files write it."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from zicore.arrays import Ints
from zicore.data.county_names import plain_name
from zicore.data.zips import five_digits
from zicore.tables.values import match_ids


def match_places(labels: Collection[str], known: Collection[str]) -> Ints:
    """Each label's position among `known`, or -1 unless just one of those fits.

    Letter case, accents, punctuation, short forms such as St., and a ZIP code's form do not count.
    """
    given, names = (pd.Series(list(each), dtype="str") for each in (labels, known))
    found = match_ids(pd.Index(given), pd.Index(names))
    for spell in (five_digits, lambda texts: texts.map(plain_name)):
        if (found < 0).any():
            keys = spell(names)
            sole = np.flatnonzero(~keys.duplicated(keep=False) & (keys != ""))
            loose = np.append(sole, -1)[pd.Index(keys.iloc[sole]).get_indexer(spell(given))]
            found = np.where(found < 0, loose, found)
    return found
