"""The estimated factors of places, with what is known of their errors."""

from dataclasses import dataclass

import numpy as np

from zicore.arrays import Floats

PLACE_SD = 0.5  # of the normal prior on the log of a place's factor


@dataclass(frozen=True, eq=False)
class PlaceEffects:
    """The log of each place's factor at the posterior mode."""

    values: Floats
    variances: Floats  # if the parameters were known
    loadings: Floats  # the derivatives of `values` in the parameters: (places, parameters)
    freedom: float = 0.0  # the free parameters that they amount to

    def errors(self, covariance: Floats) -> Floats:
        """Standard errors of `values`, given the parameters' covariance."""
        return np.sqrt(self.variances + np.sum(self.loadings @ covariance * self.loadings, axis=1))
