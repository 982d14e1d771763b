"""A fit is the same whether its storms are read whole, in blocks, from disk or on a cluster."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st

from tests.fitting.tables import tables
from tests.sets import small_demo
from zicore import InputError, ModelSpec, Split, compare, fit, make_set, read_set, write_set
from zicore.data import stormset
from zicore.data.home_list import RepeatedHomes
from zicore.data.opening import SavedSet, open_set
from zicore.executor import DaskExecutor
from zicore.fitting import points
from zicore.fitting.prediction import predict
from zicore.model import curves
from zicore.model.spec import PRESETS
from zicore.tables import parquet

RECOMMENDED = PRESETS["recommended"].spec


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(stormset, "BLOCK_ROWS", 3000)
    monkeypatch.setattr(parquet, "_ROW_GROUP", 3000)
    monkeypatch.setattr(parquet, "_BATCH", 700)
    monkeypatch.setattr(points, "MEMORY_BYTES", 200_000)


@pytest.fixture
def saved(small_blocks, tmp_path):
    write_set(small_demo(), tmp_path / "set")
    return tmp_path / "set"


def assert_same(one, other):
    assert (one.storm_ids, one.spec, one.level) == (other.storm_ids, other.spec, other.level)
    assert (one.intensity, one.expects, one.history) == (
        other.intensity,
        other.expects,
        other.history,
    )
    assert one.loglik == pytest.approx(other.loglik, abs=1e-8)
    pd.testing.assert_frame_equal(one.coefficients, other.coefficients, rtol=1e-7)
    pd.testing.assert_frame_equal(one.places, other.places, rtol=1e-7)
    assert {each.code for each in one.findings} == {each.code for each in other.findings}


@pytest.mark.parametrize(
    ("preset", "level"),
    [("published", "grid:40km"), ("mzinb-offset", "region"), ("recommended", "county")],
)
def test_a_saved_set_fits_in_blocks_as_it_does_whole(saved, preset, level):
    blocked, spec = open_set(saved), replace(PRESETS[preset].spec, shrink=True)
    storms = small_demo().storms["storm_id"][5::2].tolist()
    assert isinstance(blocked, SavedSet) and len(blocked.sample) == 1000
    assert_same(*(fit(data, level, spec, storms=storms) for data in (blocked, read_set(saved))))


def test_the_commands_give_the_same_figures_in_blocks(saved, run_cli, monkeypatch, tmp_path):
    monkeypatch.setattr("zicore.cli.compare.HELD_BLOCKS", 2)
    model, storm = (
        ("--level", "county", "--preset", "policy", "--shrink"),
        small_demo().storms["storm_id"][77],
    )

    def reports():
        run_cli("fit", saved, *model, "--save", tmp_path / "fit.json")
        forecast = run_cli(
            "forecast",
            tmp_path / "fit.json",
            saved,
            "--storm",
            storm,
            "--level",
            "grid:25km",
            "--json",
        )
        scores = run_cli("compare", saved, *model, "--json")
        return [
            pd.DataFrame(json.loads(out)[key])
            for (_, out, _), key in ((forecast, "regions"), (scores, "scores"))
        ]

    in_blocks = reports()
    monkeypatch.setattr(stormset, "BLOCK_ROWS", 10**6)
    for one, other in zip(in_blocks, reports(), strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=1e-7)


def test_one_list_of_homes_fits_in_blocks_as_it_does_whole(small_blocks, tmp_path):
    storms, exposure, claims = tables(homes=25)
    homes = (
        exposure[:100]
        .drop(columns="storm_id")
        .assign(weight=np.arange(100) % 4, wind=np.arange(100))
    )
    for name, table in {"storms": storms, "homes": homes, "claims": claims}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    assert isinstance(open_set(tmp_path), RepeatedHomes)
    for intensity in (None, "curve(rain) + size:elevated + C(year)"):
        spec = ModelSpec(intensity=intensity, shrink=True)
        assert_same(*(fit(read(tmp_path), "region", spec) for read in (open_set, read_set)))


def test_a_bad_value_in_a_later_block_is_named_by_its_row_in_the_file(small_blocks, tmp_path):
    storms, exposure, claims = tables(homes=20)
    exposure.loc[8000, "rain"] = np.nan
    write_set(make_set(storms, exposure, claims), tmp_path / "set")
    with pytest.raises(InputError, match=r"'rain'.*blank.*data row 8001"):
        fit(open_set(tmp_path / "set"), "region")


def test_an_exposure_file_that_was_reordered_is_read_whole(saved):
    small_demo().exposure[::-1].to_parquet(saved / "exposure.parquet", index=False)
    assert len(open_set(saved).exposure) == len(small_demo().exposure)


@given(seed=st.integers(0, 1000), parts=st.integers(1, 4), is_weighted=st.booleans())
def test_knots_from_parts_are_numpys_percentiles_of_the_homes(seed, parts, is_weighted):
    rng = np.random.default_rng(seed)
    x = np.sort(rng.gamma(1, 5, rng.integers(20, 400)).round(seed % 3))
    homes = 1.0 + rng.poisson(rng.gamma(0.1, 30, len(x))) * is_weighted
    pieces = list(zip(np.array_split(x, parts), np.array_split(homes, parts), strict=True))
    expected = np.percentile(x.repeat(homes.astype(int)), [10, 50, 90])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(curves, "SAMPLE", 10)
        found = curves.place_knots(
            lambda work, *given: [work(x, h if is_weighted else None, *given) for x, h in pieces]
        )
    assert found == (pytest.approx(expected) if np.diff(expected).all() else None)


def test_a_cluster_that_loses_a_worker_in_mid_fit_gives_the_same_fit():
    data, spec = make_set(*tables()), replace(RECOMMENDED, intensity="rain + zone")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "processes": False,
        "protocol": "tcp://",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        lost = []

        def lose_a_worker(iteration, _):
            if iteration == 0:
                worker = max(cluster.workers.values(), key=lambda each: len(each.data))
                lost.append(len(worker.data))
                client.sync(worker.close)

        on_cluster = fit(data, "region", spec, executor=DaskExecutor(client), on_step=lose_a_worker)
    assert lost[0] >= 4
    assert_same(on_cluster, fit(data, "region", spec))


def test_the_command_fits_a_saved_set_on_a_cluster(saved, run_cli, scheduler):
    line = ("fit", saved, "--level", "county", "--preset", "policy", "--shrink", "--json")
    here, there = (
        json.loads(run_cli(*line, *more)[1]) for more in ((), ("--scheduler", scheduler))
    )
    assert there["coefficients"] == here["coefficients"]


def in_blocks_and_whole(folder, storms, exposure, claims):
    write_set(make_set(storms, exposure, claims), folder / "set")
    blocked = open_set(folder / "set")
    assert len(blocked.blocks(np.arange(len(storms)))) > 2
    return blocked, read_set(folder / "set")


def test_held_out_blocks_score_a_category_that_training_never_saw(small_blocks, tmp_path):
    storms, exposure, claims = tables(homes=20)
    exposure["zone"] = exposure["zone"].astype(str).mask(exposure.index > len(exposure) - 9, "new")
    spec, split = (
        ModelSpec(intensity="rain + zone", zero="none"),
        Split(test=list(storms["storm_id"][-60:])),
    )
    one, other = (
        compare(data, "region", spec, split=split, joint=False)
        for data in in_blocks_and_whole(tmp_path, storms, exposure, claims)
    )
    assert "unseen_in_training" in {finding.code for finding in one.findings}
    pd.testing.assert_frame_equal(one.scores(), other.scores(), rtol=1e-7)


def test_a_column_is_0_or_1_only_if_it_is_so_in_every_block(small_blocks, tmp_path):
    storms, exposure, claims = tables(homes=20)
    late = exposure.index > 0.8 * len(exposure)
    exposure["floors"] = exposure.index % 2 * np.where(late, 6.0, 1.0)
    spec = ModelSpec(intensity="rain + floors", zero="none", shrink=True)
    sets = in_blocks_and_whole(tmp_path, storms, exposure, claims)
    assert_same(*(fit(data, "region", spec) for data in sets))


def test_blocks_are_judged_together_against_what_the_fit_saw(small_blocks, tmp_path):
    storms, exposure, claims = tables(homes=20)
    model = fit(make_set(storms, exposure, claims), "region", ModelSpec(intensity="rain"))
    # One block alone would be too dry, and another beyond the training range.
    exposure.loc[:3100, "rain"] /= 20
    exposure.loc[exposure.index[-40:], "rain"] = 1.3 * model.seen("rain").high
    sets = in_blocks_and_whole(tmp_path, storms, exposure, claims)
    assert [predict(model, data).findings for data in sets] == [(), ()]
    assert predict(model, sets[1], storms=storms["storm_id"][-1:]).findings


def test_a_score_level_that_only_a_late_block_rules_out_is_refused(small_blocks, tmp_path):
    storms, exposure, claims = tables(homes=20)
    # The regions lie within counties, until the last storm's homes cross a border.
    county = exposure["region"].astype("category").cat.codes.astype(int) * 2 + 48001
    exposure["county"] = county.mask(
        exposure.index >= len(exposure) - 80, exposure.index % 2 * 2 + 48001
    ).astype(str)
    last = pd.DataFrame(
        {"storm_id": storms["storm_id"][-1:], "region": exposure["region"].iloc[-1], "count": 3}
    )
    for data in in_blocks_and_whole(tmp_path, storms, exposure, pd.concat([claims, last])):
        with pytest.raises(InputError, match="known only by region"):
            compare(data, "region", ModelSpec(intensity="rain"), score_level="county")


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_claims_added_to_an_earlier_versions_set_leave_its_rows_alone(
    small_blocks, tmp_path, suffix
):
    storms, exposure, claims = tables(homes=20)
    storms["start"] = pd.date_range("2020", periods=len(storms))
    # 99 stands out only in the first rows, and soil changes only after the first block.
    exposure["floors"] = np.where(exposure.index < 1000, exposure.index % 3, exposure.index % 120)
    exposure.loc[5, "floors"] = 99
    exposure["soil"] = np.where(exposure.index < 3200, 0, exposure.index // 20 % 7)
    data = make_set(storms, exposure[exposure["storm_id"] != "s060"])
    lapsed = data.exposure.assign(
        expiration_date=pd.Categorical(["2020-02-01"] * len(data.exposure))
    )
    write_set(replace(data, exposure=lapsed, info=stormset.SetInfo()), tmp_path)
    claims.loc[len(claims)] = ["unknown", "r0", 5]
    claims.loc[len(claims)] = ["s060", "r0", 5]
    getattr(claims, f"to_{suffix}")(tmp_path / f"claims.{suffix}", index=False)

    blocked, whole = open_set(tmp_path), read_set(tmp_path)
    assert isinstance(blocked, SavedSet)
    assert len(whole.exposure) == blocked.exposure_starts[-1] == len(exposure) - 80
    assert list(blocked.sample) == list(whole.exposure) == list(lapsed)
    assert (blocked.findings, blocked.info) == (whole.findings, whole.info)
    assert {"claims_without_storm", "claims_without_exposure"} < {f.code for f in whole.findings}
    assert blocked.info.column("soil").is_weather
