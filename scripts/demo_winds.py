"""Make zicore/demo/winds.npz again, after a change to the wind model or to the hurricane demo."""

import numpy as np

from zicore.demo.hurricanes import make_hurricanes
from zicore.demo.winds import BUNDLED, key_of

if __name__ == "__main__":
    np.savez(BUNDLED, key="")  # so that the winds are worked out afresh
    data = make_hurricanes()
    storms = data.exposure.groupby("storm_id", observed=False)
    places = [(rows["lon"].to_numpy(), rows["lat"].to_numpy()) for _, rows in storms]
    key = key_of([track for _, track in data.info.tracks], places)
    tenths = np.rint(10 * data.exposure["wind"].to_numpy()).astype(np.uint16)
    np.savez_compressed(BUNDLED, key=key, tenths=tenths)
