import json

import numpy as np
import pandas as pd
import pytest

from tests.sets import small_demo
from zicore.errors import InputError
from zicore.fitting.fitting import cached_fit
from zicore.fitting.prediction import predict
from zicore.fitting.saving import fit_from_json, fit_to_json, load_fit, save_fit
from zicore.model.spec import PRESETS, ModelSpec


@pytest.mark.parametrize("preset", ["published", "clustered", "mzinb-offset", "recommended"])
def test_a_saved_fit_comes_back_whole(preset, tmp_path):
    before = cached_fit(small_demo(), "grid:30km", PRESETS[preset].spec)
    save_fit(before, tmp_path / "fit.json")
    after = load_fit(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(after.coefficients, before.coefficients, check_exact=True)
    assert (after.spec, after.level, after.findings) == (before.spec, before.level, before.findings)
    assert (after.expects, after.history) == (before.expects, before.history)
    pd.testing.assert_frame_equal(after.places, before.places, check_exact=True)
    assert fit_to_json(after) == fit_to_json(before)
    means = (predict(result, small_demo(), "county").law.mean for result in (before, after))
    np.testing.assert_array_equal(*means)


def changed(text, path, value):
    document = part = json.loads(text)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    return json.dumps(document)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "is damaged"),
        (lambda text: b"\x80\x04binary", "is damaged"),
        (lambda text: "[1]", "not a saved zicore fit"),
        (lambda text: changed(text, ["fit", "parameters", 0, "value"], 1.5), "checksum"),
        (lambda text: changed(text, ["format_version"], "x"), "is damaged"),
        (lambda text: changed(text, ["format_version"], 4), "newer zicore.*Upgrade"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(damage, message):
    text = fit_to_json(cached_fit(small_demo(), "county", ModelSpec()))
    with pytest.raises(InputError, match=f"my.json.*{message}"):
        fit_from_json(damage(text), "my.json")


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    path = tmp_path / "fit.json"
    path.write_text("earlier")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save_fit(cached_fit(small_demo(), "county", ModelSpec()), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
