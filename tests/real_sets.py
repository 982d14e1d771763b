"""The two real New York sets, each built once in a test run. Pass the `real_data` fixture."""

from datetime import date
from functools import cache

from zicore.data.storage import write_set
from zicore.files import cache_folder
from zicore.linking.build import build_set
from zicore.linking.rules import Rules

RECIPES = {
    "floods": (
        "storm_events.csv",
        Rules(window="counties", start=date(2009, 1, 1), end=date(2019, 6, 30)),
    ),
    "rain": ("rain_days.csv", Rules(margin_days=3)),
}


def new_york_files(real_data):
    """The arguments of `build_set` that both sets share."""
    nyc = real_data / "nyc"
    return {
        "policies": [nyc / "policies"],
        "claims": [nyc / "claims.parquet"],
        "weather": [nyc / "weather"],
        "stations": nyc / "stations.csv",
    }


@cache
def real_build(real_data, name):
    """The `Build` of "floods" (44 storms) or "rain" (201 storms, 4 million rows)."""
    events, rules = RECIPES[name]
    files = new_york_files(real_data)
    return build_set(events=[real_data / "nyc" / events], **files, rules=rules, title=name)


def real_set(real_data, name):
    """Its `StormSet`."""
    return real_build(real_data, name).data


@cache
def real_folder(real_data, name):
    """The set saved in a folder, for commands and the dashboard."""
    folder = cache_folder() / "real" / name
    write_set(real_set(real_data, name), folder)
    return folder
