"""ZIP codes and labels on a map."""

import numpy as np
import pandas as pd
import pytest
import shapely

from tests.levels.cases import one_storm
from zicore.levels.grouping import group
from zicore.levels.shapes import mapped_regions


def mapped(level, labels, lon, lat):
    data = one_storm({level: labels, "lon": lon, "lat": lat})
    grouping = group(data, level)
    table = pd.DataFrame({"region": grouping.region, "name": grouping.name})
    table, shapes = mapped_regions(data, level, table)
    return table.set_index("region").assign(shape=shapes)


def test_zip_codes_of_one_row_fill_the_land_between_them_and_take_their_towns():
    lon, lat = [-80.13, -80.29, -80.27, -80.43], [25.79, 25.86, 25.72, 25.72]
    table = mapped("zip", ["33139", "33010", "33134", "33175"], lon, lat)
    assert table["name"]["33139"] == "33139 (near Miami Beach)"
    assert table["name"]["33010"] == "33010 (near Hialeah)"
    shapes = table["shape"]
    assert shapes["33010"].contains(shapely.Point(-80.28, 25.80))
    assert shapes["33134"].contains(shapely.Point(-80.28, 25.78))
    whole = shapely.union_all(shapes)
    assert whole.area == pytest.approx(shapely.area(shapes.to_numpy()).sum())
    assert not whole.contains(shapely.Point(-80.05, 25.79))  # the sea


def test_a_label_in_words_keeps_its_name_and_interlocking_labels_do_not_overlap():
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(5.0), np.arange(5.0)))
    labels = np.where((x == 2) & (y == 2), "Inner", "Outer")
    table = mapped("region", labels, -98 + x / 10, 31 + y / 10)
    assert table["name"].tolist() == ["Inner", "Outer"]
    assert shapely.contains_xy(table["shape"].to_numpy(), -97.8, 31.2).tolist() == [True, False]


@pytest.mark.parametrize("labels", [["1"], ["1", "2", "3"]])
def test_regions_on_one_spot_far_from_any_land_can_all_be_seen(labels):
    table = mapped("region", labels, [-30.0] * len(labels), [0.0] * len(labels))
    assert table["name"].tolist() == labels
    assert shapely.area(table["shape"].to_numpy()).min() > 1e-5
