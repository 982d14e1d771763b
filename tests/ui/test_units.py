"""The pages give a column the units that its set states."""

import pytest

from tests.sets import small_demo
from tests.ui.apps import open_app


@pytest.mark.parametrize("page", ["storms", "aggregation", "fit", "diagnostics"])
def test_rain_in_inches_is_never_labelled_mm(page):
    data = small_demo().stating({"rain": "in"}, {})
    app = open_app(page, data, intensity="rain + elevated", zero="max_rain", log_scale="true")
    kinds = ("plotly_chart", "dataframe", "selectbox", "multiselect", "html")
    shown = " ".join(str(each.proto) for kind in kinds for each in app.get(kind))
    assert "ain (in)" in shown
    assert "(mm)" not in shown
