import pytest

from zicore.data.columns import ColumnInfo
from zicore.labels import column_label, mid_sentence, term_label, value_figure


@pytest.mark.parametrize(
    ("column", "label", "in_a_sentence"),
    [
        ("tiv", "TIV", "TIV"),
        ("building_tiv_usd", "Building TIV USD", "building TIV USD"),
        ("bfe_gap", "BFE gap", "BFE gap"),
        ("zip", "ZIP", "ZIP"),
        ("activity", "Activity", "activity"),
        ("YearBuilt", "YearBuilt", "YearBuilt"),
    ],
)
def test_acronyms_keep_their_capitals(column, label, in_a_sentence):
    assert column_label(column) == label and term_label(f"log({column})") == f"{label} (log)"
    assert mid_sentence(label) == in_a_sentence


def test_a_label_gives_its_units_once():
    assert ColumnInfo("track_km", "km").label == "Track distance (km)"
    assert ColumnInfo("rain_mm", "mm").label == "Rain mm"


def test_a_value_of_four_digits_has_no_comma():
    values = (1950, 1974.6, -2000, 27.31, 12_345, 1_950_000)
    written = ["1950", "1975", "-2000", "27.3", "12,345", "1,950,000"]
    assert [value_figure(value, 3) for value in values] == written
