"""The one spelling of a column's name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from zicore.errors import InputError
from zicore.labels import in_quotes


def column_name(header: object) -> str:
    """A header as a formula can use it: "Rain (mm)" is `rain_mm`, and "2nd floor" `x2nd_floor`."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(header)).lower())
    name = "_".join(words)
    return f"x{name}" if name[:1].isdigit() else name


def column_names(headers: Iterable[object], where: str) -> list[str]:
    """The name of each column. One with no header is named for its place."""
    names = [column_name(header) or f"column_{at}" for at, header in enumerate(headers, 1)]
    if repeated := sorted(name for name, times in Counter(names).items() if times > 1):
        raise InputError(
            f"The header of {where} has {in_quotes(repeated)} more than once, ignoring letter case "
            "and punctuation. Rename or remove the extra columns."
        )
    return names


def header_key(header: object) -> str:
    """The same for dateOfLoss, dateofloss and "Date of loss"."""
    return column_name(header).replace("_", "")
