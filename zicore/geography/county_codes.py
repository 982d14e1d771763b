"""County codes that the Census Bureau has changed since 1970, and how they meet the atlas."""

from collections.abc import Iterable
from dataclasses import dataclass

FORMER_COUNTIES = {
    "02140": ("Kobuk Census Area", "02188"),
    "02270": ("Wade Hampton Census Area", "02158"),
    "12025": ("Dade County", "12086"),
    "29193": ("Ste. Genevieve County", "29186"),
    "46113": ("Shannon County", "46102"),
    "46131": ("Washabaugh County", "46071"),
    "51123": ("Nansemond County", "51800"),
    "51515": ("Bedford city", "51019"),
    "51560": ("Clifton Forge city", "51005"),
    "51780": ("South Boston city", "51083"),
}
"""The name and the one successor of each county that was renamed, renumbered or absorbed."""

SUCCESSORS = {code: successor for code, (_, successor) in FORMER_COUNTIES.items()}


@dataclass(frozen=True)
class Redrawing:
    """Ground that has been divided in two ways: the atlas's, and another, with its names."""

    cause: str
    in_atlas: tuple[str, ...]
    others: dict[str, str]


REDRAWINGS = (
    Redrawing(
        "Connecticut's planning regions (09110 to 09190) replaced its counties in 2022, and do "
        "not nest in them.",
        tuple(f"09{number:03d}" for number in range(1, 16, 2)),
        {
            "09110": "Capitol Planning Region",
            "09120": "Greater Bridgeport Planning Region",
            "09130": "Lower Connecticut River Valley Planning Region",
            "09140": "Naugatuck Valley Planning Region",
            "09150": "Northeastern Connecticut Planning Region",
            "09160": "Northwest Hills Planning Region",
            "09170": "South Central Connecticut Planning Region",
            "09180": "Southeastern Connecticut Planning Region",
            "09190": "Western Connecticut Planning Region",
        },
    ),
    Redrawing(
        "Alaska's Valdez-Cordova (02261) was split into 02063 and 02066 in 2019.",
        ("02261",),
        {"02063": "Chugach Census Area", "02066": "Copper River Census Area"},
    ),
    Redrawing(
        "Alaska's census areas 02201, 02231, 02232 and 02280 were split between 1992 and 2008.",
        ("02105", "02130", "02195", "02198", "02230", "02275", "02282"),
        {
            "02201": "Prince of Wales-Outer Ketchikan Census Area",
            "02231": "Skagway-Yakutat-Angoon Census Area",
            "02232": "Skagway-Hoonah-Angoon Census Area",
            "02280": "Wrangell-Petersburg Census Area",
        },
    ),
    Redrawing(
        "Alaska's Aleutian Islands (02010) was split into 02013 and 02016 in 1987.",
        ("02013", "02016"),
        {"02010": "Aleutian Islands Census Area"},
    ),
    Redrawing(
        "Montana's Yellowstone National Park (30113) went to 30031 and 30067 in 1997.",
        ("30031", "30067"),
        {"30113": "Yellowstone National Park"},
    ),
)
UNDRAWN = {code: name for each in REDRAWINGS for code, name in each.others.items()}
"""The name of each true code that has no outline in the atlas and no one successor."""


def why_codes_differ(one: Iterable[str], other: Iterable[str]) -> str:
    """The cause, if two lists of codes divide the same ground in different ways. Else ""."""
    codes = {*one, *other}
    mixed = (r for r in REDRAWINGS if codes & r.others.keys() and codes & set(r.in_atlas))
    return " ".join(each.cause for each in mixed)
