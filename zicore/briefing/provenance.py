"""When a briefing was issued, and from which files."""

import datetime
from dataclasses import dataclass, field
from pathlib import Path

from zicore.files import Upload
from zicore.forecasting.forecast import Forecast


@dataclass(frozen=True)
class Provenance:
    """What only the caller knows: the files of the `fit` and the `storms`, and the units to use."""

    fit: str | Path | None = None
    storms: str | Path | None = None
    in_us_units: bool = False
    issued: datetime.datetime = field(default_factory=lambda: datetime.datetime.now(datetime.UTC))

    def sources(self, result: Forecast) -> list[str]:
        """Files by their names alone, since the reader has no use for the analyst's folders."""
        info, reported = result.storm.info, result.reported
        lines = list(info.sources)
        if not info.is_new:
            lines = [f"Homes and weather: {_name(self.storms) if self.storms else info.title}"]
        if isinstance(reported, str | Path | Upload):
            name = reported.name if isinstance(reported, Upload) else _name(reported)
            lines.append(f"Reported claims: {name}")
        return lines + ([f"Fit: {_name(self.fit)}"] if self.fit else [])


def _name(path: str | Path) -> str:
    return Path(path).absolute().name
