"""Values sorted into classes of about equal size."""

import numpy as np

from zicore.arrays import Floats, Ints


def equal_classes(values: Floats, most: int) -> Ints:
    """Each value's class, from 0 up. Equal values share one, so there may be fewer than `most`."""
    rounded = values.round(10)
    smaller = np.searchsorted(np.sort(rounded), rounded)
    return np.unique(smaller * most // len(values), return_inverse=True)[1]
