import json
from functools import partial

import numpy as np
import pytest
import shapely

from tests.sets import small_demo
from zicore.arrays import run_sums
from zicore.data.storage import read_set
from zicore.demo import texas as demo
from zicore.demo.catalogue import demo_set
from zicore.demo.texas import make_demo
from zicore.geography.boundaries import county_at
from zicore.levels.grouping import group


def test_the_command_writes_a_set_near_the_papers_figures(run_cli, tmp_path):
    code, out, _ = run_cli("demo", tmp_path / "demo", "--json")
    printed, data = json.loads(out), read_set(tmp_path / "demo")
    assert (code, printed["synthetic"], data.info.synthetic) == (0, True, True)
    assert printed["n_storms"] == len(data.storms) == 1332
    assert data.storms["start"].dt.year.agg(["min", "max"]).tolist() == [2009, 2023]
    for level, regions in (("county", 4.2), ("community", 22.7)):
        grouping = group(data, level)
        sizes = np.diff(grouping.storm_starts)
        assert sizes.mean() == pytest.approx(regions, rel=0.2)
        assert sizes.max() > 8 * sizes.mean()
        assert grouping.counts.sum() == printed["n_claims"] == pytest.approx(7337, rel=0.03)
    totals = run_sums(grouping.counts, grouping.storm_starts)
    assert (totals == 0).mean() == pytest.approx(0.57, abs=0.04)


def test_homes_are_in_their_county_and_published_inside_the_window():
    data = small_demo()
    homes = data.exposure
    assert (county_at(homes["lon"], homes["lat"]) == homes["county"]).all()
    windows = data.storms["geometry"].to_numpy()[homes["storm_id"].array.codes]
    assert shapely.dwithin(windows, shapely.points(homes[["lon", "lat"]].round(1)), 1e-9).all()
    assert homes["age"].min() == 0
    assert (data.claims["lon"] == data.claims["lon"].round(1)).all()


def test_a_seed_fixes_the_demo_and_scale_only_adds_homes():
    one, same, other = (make_demo(seed=seed, scale=0.2, n_storms=20) for seed in (1, 1, 2))
    assert one.fingerprint == same.fingerprint != other.fingerprint
    larger = make_demo(seed=1, scale=2, n_storms=20)
    assert larger.storms["name"].equals(one.storms["name"])
    assert len(larger.exposure) > 5 * len(one.exposure)


def test_the_demo_is_cached_and_a_damaged_cache_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("ZICORE_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(demo, "make_demo", partial(make_demo, scale=0.2, n_storms=10))

    def load():
        stages = []
        return demo_set(progress=lambda stage, *_: stages.append(stage)).fingerprint, bool(stages)

    fingerprint, generated = load()
    assert generated
    assert load() == (fingerprint, False)
    next(tmp_path.glob("demo-*/exposure.parquet")).write_bytes(b"damaged")
    assert load() == (fingerprint, True)
    for lost in ("zicore.json", "claims.parquet"):
        next(tmp_path.glob(f"demo-*/{lost}")).unlink()
        assert load() == (fingerprint, True)
        assert load() == (fingerprint, False)


@pytest.mark.parametrize(
    ("claims", "n_claims", "lon_sum"), [("default", 199, -19444.1), ("paper", 220, -21627.8)]
)
def test_amounts_are_synthetic_and_change_nothing_else(monkeypatch, claims, n_claims, lon_sum):
    """The figures are those of the release that had no amounts."""
    make = partial(make_demo, seed=1, scale=0.2, n_storms=40, claims=claims)
    data = make()
    assert (len(data.exposure), len(data.claims)) == (3492, n_claims)
    assert data.claims["lon"].sum() == pytest.approx(lon_sum, abs=1e-6)
    assert ("synthetic" in data.info.amounts.meaning, data.findings) == (True, ())
    amounts = data.claims["amount"]
    assert amounts.between(0, 325_000).all()
    assert 0.2 < (amounts == 0).mean() < 0.7
    monkeypatch.setattr(demo, "draw_amounts", lambda homes, rng: np.full(len(homes), np.nan))
    without = make()
    assert without.storms.equals(data.storms)
    assert without.exposure.equals(data.exposure)
    assert without.claims.equals(data.claims.drop(columns="amount"))
