import numpy as np
import pytest

from tests.data.samples import message, write_folder
from zicore.data.oed import is_oed, oed_locations
from zicore.data.storage import read_set
from zicore.errors import InputError
from zicore.tables.reading import read_table

LOCATIONS = """\
PortNumber,AccNumber,LocNumber,Latitude,Longitude,OccupancyCode,YearBuilt,BuildingTIV,\
NumberOfBuildings,LocInceptionDate,LocExpiryDate,FlexiLocRoofAge
1,A1,1,32.532,-86.641,1051,1985,250000,1,2015-01-01,2016-01-01,12
1,A1,2,0,0,1051,1990,100000,1,,,3
1,A2,3,32.221,-86.203,1100,0,900000,4,,,7
"""


def test_locations_with_unknowns_as_blanks():
    table = read_table("loc.csv", content=LOCATIONS.encode())
    assert is_oed(table.columns)
    assert not is_oed(["latitude", "longitude", "occupancyType"])
    homes = oed_locations(table, "loc.csv")
    np.testing.assert_array_equal(homes["lon"], [-86.641, np.nan, -86.203])
    np.testing.assert_array_equal(homes["year_built"], [1985, 1990, np.nan])
    assert homes["single_family"].tolist() == [True, True, False]
    with pytest.raises(InputError, match="Geocode"):
        oed_locations(table.drop(columns="latitude"), "loc.csv")


def test_a_location_file_serves_as_the_exposure(tmp_path):
    data = read_set(write_folder(tmp_path, exposure=LOCATIONS))
    exposure = data.exposure
    assert exposure["storm_id"].tolist() == ["007", "007", "008", "009"]
    assert exposure["cover"].tolist() == [250000, 900000, 900000, 900000]
    assert exposure["weight"].tolist() == [1, 4, 4, 4]
    assert exposure["roofage"].tolist() == [12, 7, 7, 7]
    assert exposure["_row"].tolist() == [0, 2, 2, 2]
    assert "data row 2" in message(data, "oed_not_geocoded")
