import os
import shutil
import socket
import threading
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

import zicore
from zicore.errors import InputError
from zicore.executor import LOCAL, open_executor


def draw(shared, seed):
    return shared["scale"] * np.random.default_rng(seed).random()


def draw_and_lose_a_worker(shared, seed):
    """The first worker to reach seed 5 dies, with the results that it holds."""
    if seed == 5 and not shared["mark"].exists():
        shared["mark"].write_text(str(os.getpid()))
        os._exit(1)
    return draw(shared, seed)


def refuse(shared, task):
    raise InputError(f"task {task} is bad")


def test_a_cluster_gives_the_local_results_and_a_lost_worker_loses_none(scheduler, tmp_path):
    shared, seeds = {"scale": 3.0, "mark": tmp_path / "died"}, list(range(16))
    local = dict(LOCAL.run(draw, shared, seeds))
    assert local == {seed: draw(shared, seed) for seed in seeds}
    with open_executor(scheduler) as cluster:
        assert dict(cluster.run(draw_and_lose_a_worker, shared, seeds)) == local
    assert int(shared["mark"].read_text()) != os.getpid()


def test_a_refusal_reaches_the_caller(scheduler):
    for address in (None, scheduler):
        with open_executor(address) as executor, pytest.raises(InputError, match="task 7 is bad"):
            list(executor.run(refuse, None, [7]))


def test_leaving_the_loop_drops_the_tasks_not_yet_started():
    started, release = [], threading.Event()

    def work(shared, task):
        started.append(task)
        return task == 0 or release.wait(30)

    results = LOCAL.run(work, None, range(1000))
    next(results)
    results.close()
    release.set()
    for thread in threading.enumerate():
        if thread.name.startswith("zicore-task"):
            thread.join()
    assert len(started) < 1000


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr("zicore.executor.CONNECT_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"), open_executor(address):
            pass


def test_a_scheduler_with_no_workers_says_so(monkeypatch):
    monkeypatch.setattr("zicore.executor.CONNECT_SECONDS", 2)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        pytest.raises(InputError, match="has no workers"),
        open_executor(cluster.scheduler_address),
    ):
        pass


@pytest.mark.parametrize("change", ["edited", "older", "line endings"])
def test_a_worker_must_have_the_same_source(change, tmp_path, monkeypatch):
    source, copy = Path(zicore.__file__).parent, tmp_path / "zicore"
    shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
    text = (copy / "executor.py").read_text(encoding="utf-8")
    changed = {
        "edited": text + "CONNECT_SECONDS = 11.0\n",
        "older": text.replace("source_digest", "something_else"),
        "line endings": text.replace("\n", "\r\n"),
    }
    (copy / "executor.py").write_bytes(changed[change].encode())
    monkeypatch.syspath_prepend(tmp_path)  # a new worker inherits the path, and imports the copy
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        opening = open_executor(cluster.scheduler_address)
        if change == "line endings":
            with opening as executor:
                assert dict(executor.run(pow, 2, [3])) == {0: 8}
        else:
            with (
                pytest.raises(InputError, match=r"Another version of zicore.* 1 of the 1"),
                opening,
            ):
                pass
