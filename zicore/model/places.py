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

    @property
    def effective_number(self) -> float:
        """How many free parameters the factors amount to: the variance that the data took away."""
        return float(np.sum(1 - self.variances / PLACE_SD**2))

    def errors(self, covariance: Floats) -> Floats:
        """Standard errors of `values`, given the parameters' covariance."""
        return np.sqrt(self.variances + np.sum(self.loadings @ covariance * self.loadings, axis=1))
