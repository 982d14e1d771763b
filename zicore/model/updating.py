"""The former home of these two names."""

from zicore.model.allocation import Allocation as Allocation
from zicore.model.counts import still_to_come as still_to_come
