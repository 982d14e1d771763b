import os
from dataclasses import replace
from functools import cache

import pandas as pd
import pytest

from tests.evaluation.test_sweep import SPEC, SPLIT, astray_by_county, whole_sweep
from tests.sets import small_demo
from zicore.evaluation import kept_sweeps
from zicore.evaluation.kept_sweeps import is_kept, keep_sweep, kept_sweep, sweep_key
from zicore.evaluation.splits import Split
from zicore.evaluation.swept import SWEPT_SCORES, SweptLevel
from zicore.levels.level import resolve_level


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ZICORE_CACHE_DIR", str(tmp_path))
    return tmp_path / "sweeps"


@cache
def swept():
    result = whole_sweep(astray_by_county(), ["grid:50km", "county"], "community")
    failed = SweptLevel(resolve_level("region", small_demo()), {}, failure="No.")
    return replace(result, levels=(*result.levels, failed.level), steps=(*result.steps, failed))


def test_a_sweep_comes_back_as_it_was():
    assert not is_kept("a") and kept_sweep("a") is None
    keep_sweep("a", swept())
    kept = kept_sweep("a")
    for score in SWEPT_SCORES:
        pd.testing.assert_frame_equal(kept.scores(score), swept().scores(score), check_exact=True)
    pd.testing.assert_frame_equal(kept.coefficients(), swept().coefficients(), check_exact=True)
    assert (kept.levels, kept.split) == (swept().levels, SPLIT)
    assert kept.findings == swept().findings and any(each.remedies for each in kept.findings)
    assert kept.to_dict() == swept().to_dict()


def test_the_key_follows_the_model_the_split_the_levels_and_the_code(monkeypatch):
    grid = resolve_level("grid:20km", small_demo())
    keys = [
        sweep_key(SPEC, SPLIT, (grid,)),
        sweep_key(replace(SPEC, shrink=True), SPLIT, (grid,)),
        sweep_key(SPEC, Split(folds=2), (grid,)),
        sweep_key(SPEC, SPLIT, (resolve_level("grid:30km", small_demo()),)),
    ]
    assert sweep_key(replace(SPEC), replace(SPLIT), (replace(grid),)) == keys[0]
    monkeypatch.setattr(kept_sweeps, "source_digest", lambda: "another release")
    assert len({*keys, sweep_key(SPEC, SPLIT, (grid,))}) == 5


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b.replace(b"[0.", b"[1.", 1)],
    ids=["empty", "cut", "one digit"],
)
def test_a_damaged_file_is_not_believed_and_is_replaced(folder, damage):
    keep_sweep("a", swept())
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert kept_sweep("a") is None
    keep_sweep("a", swept())
    assert kept_sweep("a").verdict() == swept().verdict()


def test_a_folder_that_cannot_be_written_keeps_nothing(folder):
    folder.write_text("a file in its place")
    keep_sweep("a", swept())
    assert not is_kept("a") and kept_sweep("a") is None


def test_the_sweep_used_longest_ago_makes_room(folder, monkeypatch):
    for second, key in enumerate("ab"):
        keep_sweep(key, swept())
        os.utime(folder / f"{key}.sweep", (second, second))
    size = (folder / "a.sweep").stat().st_size
    monkeypatch.setattr(kept_sweeps, "MOST_BYTES", 2 * size)
    assert kept_sweep("a")
    keep_sweep("c", swept())
    assert sorted(path.stem for path in folder.iterdir()) == ["a", "c"]
    monkeypatch.setattr(kept_sweeps, "MOST_BYTES", size - 1)
    keep_sweep("d", swept())
    assert not is_kept("d")
