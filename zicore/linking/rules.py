"""The choices that a build leaves to its user."""

import re
from dataclasses import dataclass
from datetime import date

from zicore.data.units import Units
from zicore.errors import InputError

FLOOD_TYPES = ("Flood", "Flash Flood")
MAX_BUFFER_KM = 500
MAX_MARGIN_DAYS = 60


@dataclass(frozen=True, kw_only=True)
class Rules:
    """How public files are linked. The defaults are the paper's.

    `start` and `end` select storms by their first day, both included. `weather_units` are those
    of weather tables with a column for each element, which do not state their own.
    """

    window: str = "hull"
    start: date | None = None
    end: date | None = None
    margin_days: int = 7
    event_types: tuple[str, ...] = FLOOD_TYPES
    state: str | None = None
    keep_tropical: bool = False
    weather_units: Units | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.window not in ("hull", "counties") and not 0 < self.buffer_km <= MAX_BUFFER_KM:
            raise InputError(
                f"'{self.window}' is not a window. Use hull, counties, or a buffer of up to "
                f"{MAX_BUFFER_KM} km such as buffer:5km."
            )
        if self.start and self.end and self.start > self.end:
            raise InputError(
                f"The period starts on {self.start}, after it ends on {self.end}. Swap the dates."
            )
        if not 0 <= self.margin_days <= MAX_MARGIN_DAYS:
            raise InputError(
                f"A margin of {self.margin_days} days cannot be used. Give 0 to {MAX_MARGIN_DAYS}."
            )
        if not self.event_types:
            raise InputError("No event type is chosen. Give at least one, such as Flash Flood.")

    @property
    def buffer_km(self) -> float:
        """How far the window reaches beyond the hull."""
        match = re.fullmatch(r"buffer:(\d+\.?\d*|\.\d+) ?km", self.window)
        return float(match[1]) if match else 0.0
