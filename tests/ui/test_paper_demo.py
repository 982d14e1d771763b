import numpy as np
import pytest

from tests.data import samples
from tests.ui.apps import open_app, settle, upload, words
from zicore.demo.texas import make_demo
from zicore.fitting.fitting import ready_fit
from zicore.ui.fit.ratios import ratio_table
from zicore.ui.fit.report import truth_for
from zicore.ui.shared import sets


@pytest.fixture(autouse=True)
def small_demos(monkeypatch):
    def small(claims, storms, progress):
        return make_demo(claims=claims, scale=0.35, n_storms=120)

    monkeypatch.setattr(sets, "demo_set", small)
    monkeypatch.setattr(sets, "_SETS", sets.Cache(4))


def test_it_opens_on_the_model_that_drew_it_with_the_true_values():
    app = open_app("fit", model="mzinb")
    settle(app.selectbox("choose_data").set_value("demo-paper"))
    view = app.session_state["view"]
    assert (view.preset, view.level.name) == ("published", "community")
    assert "favours the paper's model by construction" in words(app)
    table = next(each.value for each in app.dataframe if "True value" in each.value)
    assert table[table["Term"] == "Rain (log)"]["True value"].tolist() == ["0.356", "–"]

    fit = ready_fit(view.data, view.level, view.spec, view.training)
    ratios = ratio_table(fit, "intensity", fit.expects, truth_for(fit, view.data))
    assert ratios.set_index("change")["true"]["Elevated building"] == pytest.approx(np.exp(-0.076))


def test_another_model_has_no_true_values_and_the_command_names_this_demo():
    app = open_app("fit", data="demo-paper", model="policy", level="county")
    assert not any("True value" in each.value for each in app.dataframe)
    assert any("drew these claims" in each.label for each in app.button)
    settle(app.switch_page("pages/forecast.py"))
    app.session_state["detail"] = "Export and command"
    assert app.run().code[0].value.startswith("zicore demo demo-paper --claims paper\n")


@pytest.mark.parametrize(("model", "opened"), [(None, "recommended"), ("mzinb", "mzinb")])
def test_only_a_chosen_model_follows_to_an_upload(model, opened, tmp_path, monkeypatch):
    monkeypatch.setenv("ZICORE_DATA_DIR", str(tmp_path))
    app = open_app("data", data="demo-paper", model=model)
    assert app.session_state["view"].preset == (model or "published")
    archive = samples.zipped({f"{role}.csv": text for role, text in samples.TEXTS.items()})
    view = settle(upload(app, "Mine.zip", archive).button("upload_save").click()).session_state[
        "view"
    ]
    assert (view.source.label, view.preset) == ("Mine (saved)", opened)
