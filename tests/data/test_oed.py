import numpy as np
import pytest

from tests.data.samples import message, write_folder
from zicore.data.oed import is_oed, oed_locations
from zicore.data.storage import read_set
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.tables.reading import read_table

LOCATIONS = """\
PortNumber,AccNumber,LocNumber,Latitude,Longitude,OccupancyCode,YearBuilt,BuildingTIV,\
NumberOfBuildings,LocInceptionDate,LocExpiryDate,FlexiLocRoofAge
1,A1,1,32.532,-86.641,1051,1985,250000,1,2015-01-01,2016-01-01,12
1,A1,2,0,0,1051,1990,100000,1,,,3
1,A2,3,32.221,-86.203,1100,0,900000,4,,,7
"""


def test_locations_with_unknowns_as_blanks():
    table = read_table("loc.csv", Findings(), content=LOCATIONS.encode())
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
    assert exposure["cover"].tolist() == [250000, *[900000 / 4] * 3]
    assert exposure["weight"].tolist() == [1, 4, 4, 4]
    assert exposure["roofage"].tolist() == [12, 7, 7, 7]
    assert exposure["_row"].tolist() == [0, 2, 2, 2]
    assert "data row 2" in message(data, "oed_not_geocoded")


PER_PERIL = """\
PortNumber,AccNumber,LocNumber,Latitude,Longitude,OccupancyCode,YearBuilt,PostalCode,\
LocInceptionDate,LocExpiryDate
1,A,1,32.5,-86.6,1070,,36003-1234,2015-01-01,2016-01-01
1,B,1,32.5,-86.6,1073,1990,36003,,
1,A,1,32.5,-86.6,1070,1985,36003,2015-03-01,2016-07-01
1,A,1,32.5,-86.6,1070,1985,36003,2016-07-01,2017-07-01
1,B,1,0,0,1073,1990,36003,,
1,B,2,32.2,-86.2,1055,2000,2134,,
"""


def test_a_location_is_one_home_however_many_perils_repeat_it(tmp_path):
    homes = oed_locations(read_table("loc.csv", Findings(), content=PER_PERIL.encode()), "loc.csv")
    assert homes["repeat"].tolist() == [False, False, True, False, True, False]
    assert homes["key"].nunique() == 4
    assert homes["single_family"].tolist() == [True] * 5 + [False]
    assert homes["zip"].tolist() == ["36003"] * 5 + ["02134"]
    assert (homes["year_built"][0], str(homes["expiry"][0].date())) == (1985, "2016-07-01")
    data = read_set(write_folder(tmp_path, exposure=PER_PERIL))
    assert data.exposure["storm_id"].value_counts().tolist() == [3, 3, 3]
    assert "2 rows" in message(data, "oed_repeats")
