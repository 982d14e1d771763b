import os

import pytest
from streamlit.testing.v1 import AppTest

from tests.linking.history import write_history
from tests.linking.world import write_world
from tests.ui.apps import PATIENCE, settle
from zicore.data.library import saved_sets
from zicore.data.storage import read_set
from zicore.linking.build import build_set
from zicore.linking.input_files import among, offered_files
from zicore.weather.footprint import Footprint


def panel():
    from zicore.ui.data.build import build_panel
    from zicore.ui.shared.findings import start_findings

    start_findings()
    build_panel()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ZICORE_DATA_DIR", str(tmp_path / "data"))
    (tmp_path / "data/raw").mkdir(parents=True)
    return tmp_path / "data"


def press_build(app):
    app.button(key="build_start").click()
    return settle(app)


def test_builds_from_an_upload_and_the_data_folder(folder):
    paths = write_world(folder / "raw")
    app = AppTest.from_function(panel, default_timeout=PATIENCE).run()
    assert "No events files" in press_build(app).error[0].value

    upload = ("my storms.csv", paths["events"][0].read_bytes(), "text/csv")
    app.file_uploader(key="build_events").set_value([upload])
    for kind in ("policies", "claims", "weather", "stations"):
        app.multiselect(key=f"build_{kind}_picked").select(f"raw/{kind}.csv")
    app.text_input(key="build_title").set_value("Autauga")
    press_build(app)
    assert [metric.value for metric in app.metric] == ["1", "1", "1", "1"]
    assert "rows of the files" in app.dataframe[0].value["Rule"].tolist()
    assert "Events: my storms.csv" in read_set(saved_sets()["Autauga"]).info.sources
    assert "already saved" in press_build(app).error[0].value


def test_nothing_outside_the_data_folder_is_offered(folder, tmp_path):
    (tmp_path / "elsewhere.csv").touch()
    (folder / "raw/a.csv").touch()
    (folder / "mixed").mkdir()
    (folder / "mixed/b.csv").touch()
    (folder / "mixed/link.csv").symlink_to(tmp_path / "elsewhere.csv")
    assert list(offered_files(folder)) == ["mixed/b.csv", "raw/", "raw/a.csv"]


def test_builds_from_own_files_and_uploaded_footprints(folder, tmp_path):
    paths = write_history(tmp_path)
    app = AppTest.from_function(panel, default_timeout=PATIENCE).run()
    files = {**paths, "footprints": sorted((tmp_path / "grids").iterdir())}
    for kind, own in files.items():
        app.file_uploader(key=f"build_{kind}").set_value(
            [(p.name, p.read_bytes(), "") for p in own]
        )
    assert "does not state its units" in press_build(app).error[0].value
    app.selectbox(key="build_rain_units").select("in")
    press_build(app)
    built = build_set(**paths, footprints={"rain": Footprint(units="in")}).data
    assert read_set(saved_sets()["Built set"]).exposure.equals(built.exposure)


def test_a_visitors_catalogue_names_nothing_outside_the_data_folder(folder, tmp_path):
    for path in (tmp_path / "secret.csv", folder / "raw/a.tif"):
        path.touch()
    (folder / "raw/link.tif").symlink_to(tmp_path / "secret.csv")
    locate, catalogue = among({}, folder), folder.resolve() / "raw/storms.csv"
    assert [path.name for path in locate(catalogue, "*.tif")] == ["a.tif"]
    assert [path.name for path in locate(tmp_path / "uploaded.csv", "raw\\a.tif")] == ["a.tif"]
    for name in ("../../secret.csv", str(tmp_path / "secret.csv"), "link.tif"):
        assert locate(catalogue, name) == []
    assert locate(tmp_path / "uploaded.csv", "secret.csv") == []


def test_two_footprints_of_one_name_are_refused(folder):
    app = AppTest.from_function(panel, default_timeout=PATIENCE).run()
    app.file_uploader(key="build_footprints").set_value([("rain.tif", b, "") for b in (b"1", b"2")])
    assert "Uploads have no folders" in press_build(app).error[0].value


def test_a_folder_that_goes_while_the_files_are_listed_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "saving").mkdir()
    (tmp_path / "claims.csv").touch()
    scandir = os.scandir

    def vanishing(path):
        if os.path.split(path)[1] == "saving":
            os.rmdir(path)  # noqa: PTH106 (the path may be text)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", vanishing)
    assert list(offered_files(tmp_path)) == ["claims.csv"]
    assert not (tmp_path / "saving").exists()
