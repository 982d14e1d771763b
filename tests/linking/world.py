"""A made-up corner of Alabama in the public layouts. Its FIPS codes begin with a zero."""

import pandas as pd

from zicore.linking.build import build_set
from zicore.linking.rules import Rules

POLICY = {
    "policyEffectiveDate": "2015-01-20",
    "policyTerminationDate": "2016-01-20",
    "cancellationDateOfFloodPolicy": None,
    "countyCode": "01001",
    "latitude": 32.5,
    "longitude": -86.6,
    "occupancyType": 1,
    "ratedFloodZone": "AE",
    "originalConstructionDate": "1985-06-15",
    "totalBuildingInsuranceCoverage": 250000,
    "elevatedBuildingIndicator": "N",
}
CLAIM = {
    "dateOfLoss": "2015-06-15T00:00:00.000Z",
    "countyCode": "01001",
    "latitude": 32.5,
    "longitude": -86.6,
    "occupancyType": 1,
    "floodEvent": None,
}
STORM = {"storm_id": "a", "start": "2015-06-15", "end": "2015-06-15", "counties": "01001"}
EVENT = {
    "EPISODE_ID": 7,
    "EVENT_ID": 70,
    "EVENT_TYPE": "Flash Flood",
    "STATE": "ALABAMA",
    "CZ_TYPE": "C",
    "CZ_FIPS": 1,
    "BEGIN_YEARMONTH": 201506,
    "BEGIN_DAY": 15,
    "END_YEARMONTH": 201506,
    "END_DAY": 15,
    "FLOOD_CAUSE": "Heavy Rain",
    "BEGIN_LAT": 32.5,
    "BEGIN_LON": -86.6,
    "END_LAT": 32.5,
    "END_LON": -86.6,
}
STATIONS = "id,latitude,longitude\nUSW00000001,32.4,-86.4\nUSW00000002,32.7,-86.9\n"
JUNE = [
    f"USW00000001,201506{day},{element},{value},,,W,"
    for day in range(10, 26)
    for element, value in (("PRCP", 10 * day), ("WSF2", 50 + day))
]


def rows(usual, *changes):
    """A table with one row for each set of changes to the usual row."""
    return pd.DataFrame([usual | change for change in changes or [{}]], dtype=object)


def write_world(folder, **given):
    """Write each input, a table or lines of text, and give the arguments of `build_set`."""
    usual = {
        "events": rows(STORM),
        "policies": rows(POLICY),
        "claims": rows(CLAIM),
        "weather": JUNE,
        "stations": [STATIONS],
    }
    paths = {}
    for kind, content in (usual | given).items():
        path = folder / f"{kind}.csv"
        if isinstance(content, pd.DataFrame):
            content.to_csv(path, index=False)
        elif isinstance(content, list):
            path.write_text("\n".join(content))
        elif content is None:
            continue
        else:
            path = content
        paths[kind] = path if kind == "stations" else [path]
    return paths


def build_world(folder, rules=None, **given):
    return build_set(**write_world(folder, **given), rules=rules or Rules())


def counted(account, table, action):
    """Rows by rule, from the table of an account."""
    lines = account[(account["table"] == table) & (account["action"] == action)]
    return dict(zip(lines["rule"], lines["rows"], strict=True))


def messages(findings):
    return {finding.code: finding.message for finding in findings}
