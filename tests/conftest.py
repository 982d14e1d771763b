import os
import re
from datetime import date
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Tests never touch the user's own cache or data folder, nor start a sweep unasked."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ZICORE_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("ZICORE_DATA_DIR", str(tmp_path_factory.mktemp("data")))
        patch.setenv("ZICORE_SWEEP_ROWS", "0")
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("ZICORE_TEST_DATA")
    if not folder:
        pytest.skip("set ZICORE_TEST_DATA to the folder of public sample files")
    return Path(folder).resolve()


@pytest.fixture
def run_cli(capsys):
    """Run a command in this process: (exit code, standard output, standard error)."""
    from zicore.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def scheduler():
    """The address of a real Dask cluster of two worker processes on loopback."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster.scheduler_address


def pytest_make_parametrize_id(val, argname):
    """Bytes may hold a timestamp, and parallel workers must all collect the same ids."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_modifyitems(items):
    """Refuse ids, made some other way, that hold raw bytes, an address in memory or the time."""
    varying = re.compile(rf"\\x[01][0-9a-f]| at 0x[0-9a-f]+|{date.today()}[ T]\d\d:")
    if unstable := [item.nodeid for item in items if varying.search(item.name)]:
        raise pytest.UsageError(f"These ids may differ between runs; name them: {unstable}")
