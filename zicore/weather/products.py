"""What the makers of well-known products document, and their files leave unsaid."""

import re
from datetime import datetime, timedelta

from zicore.weather.periods import DAY, HOUR, Period, length_in, period_in, to_the_minute
from zicore.weather.quantities import Statistic

NWS_BANDS = ("observed", "normal", "departure from normal", "percent of normal")
ECMWF_TOTALS = ("tp", "cp", "lsp", "sf")
"""Rain and snow, which ECMWF's models add up from the start of a forecast."""

ECMWF_RAIN = (0, 1, 193)
"""The parameter of `tp`, in metres, in ECMWF's GRIB2. It is in no table that GDAL has."""

_MRMS_LENGTH = re.compile(r"(?<=QPE)_?(\d\d)([HM])|(?:(?<=Max)|(?<=Track)|(?<=ML))_?(\d+)min")
_MRMS_HAIL = re.compile(r"(?<![A-Za-z])(MESH(?:Max)?|SHI|POSH|VIL)(?![A-Za-z])")
_ENDS_AT_NOON = re.compile(r"prism_[a-z]+_|nws_precip_(1day|last\d+days)_", re.IGNORECASE)
_SO_FAR = re.compile(
    r"(?<![a-z])(f\d{2,3}(?!\d)|storm.?total|cumul|[mwy]+td(?![a-z]))", re.IGNORECASE
)
_IMERG = re.compile(r"IMERG\.(\d{8})-S(\d{6})-E(\d{6})")


def mrms_product(name: str) -> tuple[str, timedelta, Statistic] | None:
    """MRMS gives a period, which ends at the file's time, only in the product's name."""
    if not (stated := _MRMS_LENGTH.search(name)):
        return None
    minutes = int(stated[3] or stated[1]) * (60 if stated[2] == "H" else 1)
    family = _MRMS_LENGTH.sub("", name)
    return family, timedelta(minutes=minutes), "peak" if stated[3] else "total"


def code_for_none(*names: str) -> float | None:
    """MRMS's hail is -1 where the radar saw none. Where no radar reaches, it is -3."""
    return -1 if any(map(_MRMS_HAIL.search, names)) else None


def is_nws_rain(name: str, bands: int) -> bool:
    """Whether this is the US National Weather Service's grid, whose bands are `NWS_BANDS`."""
    return bands == len(NWS_BANDS) and "nws_precip_" in name.lower()


def is_named_as_running(name: str) -> bool:
    """Whether a name suggests totals so far: a forecast's lead, or a storm's or month's total."""
    return bool(_SO_FAR.search(name))


def named_quantity(name: str) -> str | None:
    """PRISM's grids say only in their names whether they are rain or temperature."""
    stated = re.match(r"prism_([a-z]+)_", name, re.IGNORECASE)
    return stated[1].lower() if stated else None


def named_period(name: str) -> Period:
    """The period in a file's name. A day of PRISM or of the NWS ends at 12:00 UTC on its date."""
    if stated := _IMERG.search(name):
        try:
            start, end = (datetime.strptime(stated[1] + stated[n], "%Y%m%d%H%M%S") for n in (2, 3))
        except ValueError:
            return Period()
        end = to_the_minute(end)
        return Period(end - (length_in(name) or end - start), end)
    period = period_in(name)
    if _ENDS_AT_NOON.match(name) and period.start and period.end and not period.length % DAY:
        return Period(period.start - 12 * HOUR, period.end - 12 * HOUR)
    return period
