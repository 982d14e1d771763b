import pytest
from scipy import constants

from zicore.data.units import parse_unit, units_in_name

INCH = 1e3 * constants.inch
SPELLINGS = {
    ("depth", 1): ["mm", "Millimeters", "kg m^-2", "kg m**-2", "[kg/(m^2)]", "kg.m-2", "kg m⁻²"],
    ("depth", 0.1): ["0.1mm", "tenths of mm", "1/10 mm", "mm/10"],
    ("depth", INCH): ["in", "Inches", "in."],
    ("depth", INCH / 100): ["0.01in", "hundredths of an inch", "1/100 in", "in/100"],
    ("depth", 1e3): ["m", "metres"],
    ("rate", 1): ["kg m-2 s-1", "kg/(m^2 s)", "kg/m2/s", "mm/s"],
    ("rate", 1 / 3600): ["mm/hr", "mm h-1", "mm per hour"],
    ("rate", 1 / 86400): ["mm/day", "mm d-1"],
    ("speed", 1e3): ["m/s", "m s**-1", "meters per second"],
    ("speed", 1e3 * constants.knot): ["kt", "kts", "Knots"],
    ("speed", 1e3 * constants.mph): ["mph", "miles per hour"],
    ("speed", 1e3 * constants.kmh): ["km/h", "kph", "km h-1"],
}


@pytest.mark.parametrize(("kind", "size"), SPELLINGS)
def test_spellings_of_one_unit(kind, size):
    for text in SPELLINGS[kind, size]:
        unit = parse_unit(text)
        assert (unit.kind, unit.size) == (kind, pytest.approx(size)), text


@pytest.mark.parametrize("text", [None, "", "K", "dBZ", "0mm", "ms", "%", "1"])
def test_other_units_are_not_guessed(text):
    assert parse_unit(text) is None


@pytest.mark.parametrize(
    ("column", "units"),
    [
        *(
            ("rain_in", "in"),
            ("peak_rain_mm_h", "mm/h"),
            ("gust_m_s", "m/s"),
            ("rain_24h_mm", "mm"),
        ),
        *(("size_1_100_in", "0.01in"), ("prcp_tenths_of_mm", "0.1mm"), ("rain_0_1_mm", "0.1mm")),
        *(("wind_10_m", None), ("wind10m", None), ("rain", None), ("wind_10m_kt", "kt")),
    ],
)
def test_units_at_the_end_of_a_name(column, units):
    assert parse_unit(units_in_name(column)) == parse_unit(units)
