"""The units in which weather is published."""

from typing import Literal

Units = Literal["standard", "metric", "tenths"]
