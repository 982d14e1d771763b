import json

import geopandas as gpd
import pytest
import shapely

from tests.ui.apps import small_set_folder

MODEL = "--intensity", "log1p(rain) + elevated", "--zero", "1", "--weights", "homes", "--offset"


def test_the_json_has_the_figures_of_compare_here_and_on_a_cluster(run_cli, scheduler):
    line = small_set_folder(), *MODEL, "--test-from", 2018, "--score-level", "county", "--json"
    code, printed, _ = run_cli("sweep", *line, "--levels", "county, grid:20km")
    report = json.loads(printed)
    assert code == 0 and report["verdict"].startswith("Finer claims data")
    assert all({"code", "message"} <= each.keys() for each in report["findings"])
    assert [row["level"] for row in report["levels"]] == ["county", "grid:20km"]
    for row in report["levels"]:
        compared = json.loads(run_cli("compare", *line, "--level", row["level"])[1])
        (rps,) = [each for each in compared["scores"] if each["score"] == "rps"]
        assert row["rps"] == pytest.approx({side: rps[side] for side in ("model", "baseline")})
        assert row["lift"] == pytest.approx(compared["lift"])
        assert row["total_rps"] == pytest.approx(compared["total_rps"])
    printed = run_cli("sweep", *line, "--levels", "county,grid:20km", "--scheduler", scheduler)[1]
    assert json.loads(printed) == report


def test_the_text_has_a_row_for_each_level_and_a_file_may_have_a_comma(run_cli, tmp_path):
    halves = shapely.box(-107, 25, -97, 37), shapely.box(-97, 25, -93, 37)
    gpd.GeoDataFrame({"name": ["a", "b"]}, geometry=[*halves], crs=4326).to_file(
        path := tmp_path / "a,b.geojson"
    )
    code, printed, errors = run_cli(
        "sweep", small_set_folder(), *MODEL, "--levels", "county,region", "--levels", path
    )
    assert code == 0, errors
    starts = [
        line.split()[0] for line in printed.splitlines() if line.startswith(" ") and line.strip()
    ]
    assert {"county", "region", "a,b.geojson"} <= {*starts}
    assert "Synthetic data" in printed and max(map(len, printed.splitlines())) <= 100


@pytest.mark.parametrize(
    ("levels", "cause"),
    [
        ("county,,region", "has a blank level"),
        ("", "has a blank level"),
        ("county,grid:0km", "out of range"),
        ("county;region", "'county;region' is not a level"),
        ("zip", "Level zip needs"),
        ("absent.gpkg", "absent.gpkg"),
    ],
)
def test_a_bad_level_is_refused_before_any_fit(run_cli, levels, cause):
    code, printed, errors = run_cli("sweep", small_set_folder(), "--levels", levels)
    assert (code, printed) == (2, "")
    assert cause in errors and "Fitting" not in errors
