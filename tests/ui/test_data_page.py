from dataclasses import replace

import pandas as pd
import pytest

from tests.data import samples
from tests.linking.history import history
from tests.ui.apps import open_app, settle, upload
from zicore.data.assembly import make_set
from zicore.data.library import saved_sets
from zicore.data.storage import read_set, write_set


@pytest.fixture(autouse=True)
def own_data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ZICORE_DATA_DIR", str(tmp_path))


def test_a_zip_outlasts_a_change_of_page_and_is_saved_once():
    archive = samples.zipped({f"{role}.csv": text for role, text in samples.TEXTS.items()})
    app = upload(open_app("data"), "Alabama.zip", archive)
    assert [figure.value for figure in app.metric][:2] == ["3", "5"]
    settle(settle(app.switch_page("pages/storms.py")).switch_page("pages/data.py"))
    app.button("upload_save").click()
    settle(app)
    samples.assert_is_the_sample(read_set(saved_sets()["Alabama"]))
    assert app.session_state["choices"]["data"] == "saved:Alabama"

    upload(settle(app.switch_page("pages/data.py")), "Alabama.zip", archive)
    app.button("upload_save").click()
    assert "already saved" in settle(app).error[0].value


def test_a_set_by_county_counts_its_homes_and_has_a_map():
    homes = samples.frame("exposure").drop(columns=["lon", "lat"]).assign(weight=100)
    sheets = {"homes": homes, "claims": samples.frame("claims")}
    app = upload(open_app("data"), "book.xlsx", samples.workbook(sheets))
    assert "County" in app.success[0].value
    assert app.metric[1].value == "500"
    assert any("Colour is claims" in caption.value for caption in app.caption)
    by_region = {role: table.rename(columns={"county": "region"}) for role, table in sheets.items()}
    upload(app, "book.xlsx", samples.workbook(by_region))
    assert any("no maps" in caption.value for caption in app.caption)


def test_claims_alone_ask_for_the_homes():
    app = upload(open_app("data"), "claims.csv", samples.CLAIMS.encode())
    assert "table of homes" in app.error[0].value


def test_a_zipped_saved_set_keeps_rows_whose_terms_were_never_applied(tmp_path):
    storms = pd.DataFrame({"storm_id": ["a"], "start": ["2020-06-01"]})
    data = make_set(storms, pd.DataFrame({"storm_id": "a", "region": ["x", "y"]}))
    exposure = data.exposure.assign(expiration_date=["2019-01-01", "2021-01-01"])
    write_set(replace(data, exposure=exposure), tmp_path / "set")
    archive = samples.zipped({file.name: file.read_bytes() for file in tmp_path.glob("set/*")})
    assert upload(open_app("data"), "set.zip", archive).metric[1].value == "2"


def test_a_column_of_events_and_a_date_of_loss_are_offered():
    _, homes, _, _, claims = history()
    claims = claims.rename(columns={"storm_id": "CAT Event", "date": "Date of Loss"})
    app = upload(
        open_app("data"), "book.xlsx", samples.workbook({"homes": homes, "claims": claims})
    )
    assert app.metric[0].value == "8"
    boxes = {box.label: box for box in app.selectbox if "claims_" in (box.key or "")}
    assert boxes["Date of loss"].value == "date_of_loss"
    boxes["Storm id"].select("")
    assert settle(app).metric[0].value == "1"
    assert any("one storm" in each.value for each in (*app.warning, *app.markdown))
    assert not app.success


def test_the_column_of_amounts_can_be_chosen():
    paid = {"Building paid": [900.5, 0, 70], "Contents paid": [100, 0, 5], "Incurred": [2e3, 0, 90]}
    sheets = {"homes": samples.frame("exposure"), "claims": samples.frame("claims").assign(**paid)}
    app = upload(open_app("data"), "book.xlsx", samples.workbook(sheets))
    box = next(box for box in app.selectbox if box.label.startswith("Amount"))
    assert box.value == "incurred"
    box.select("building_paid + contents_paid")
    settle(app).button("upload_save").click()
    settle(app)
    saved = read_set(next(iter(saved_sets().values())))
    assert saved.claims["amount"].tolist() == [1000.5, 0, 75]
    assert saved.info.amounts.meaning == "paid on building and contents"
