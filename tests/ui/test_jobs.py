import threading

import pytest

from zicore.errors import Cancelled
from zicore.ui.shared.jobs import JobBoard, Visitor


class Work:
    """Runs until released, checking for Cancel as real work does."""

    def __init__(self):
        self.release, self.runs = threading.Event(), 0

    def __call__(self, job):
        self.runs += 1
        while not self.release.wait(0.005):
            job.progress("waiting", 1, 2)
        job.progress("done", 2, 2)
        return 42


@pytest.fixture
def work():
    made = Work()
    yield made
    made.release.set()


def present():
    return Visitor(lambda: True)


def test_one_visitors_cancel_leaves_anothers_job_running(work):
    board, first, second = JobBoard(), present(), present()
    job = board.join("key", first, work)
    assert board.join("key", second, work) is job
    board.leave("key", first)
    work.release.set()
    assert job.finished.wait(30)
    assert (job.result, work.runs) == (42, 1)


def test_cancel_after_a_reload_stops_the_work_and_it_can_start_again(work):
    board, closed_tab, reloaded = JobBoard(), Visitor(lambda: False), present()
    job = board.join("key", closed_tab, work)
    assert board.join("key", reloaded, None) is job
    board.leave("key", reloaded)
    assert job.finished.wait(30)
    assert isinstance(job.error, Cancelled)
    assert board.join("key", reloaded, None) is None
    work.release.set()
    again = board.join("key", reloaded, work)
    assert again.finished.wait(30)
    assert again.result == 42


def test_old_results_are_dropped_but_never_a_running_job(work):
    board, visitor = JobBoard(kept=2), present()
    running = board.join("running", visitor, work)
    for key in range(6):
        assert board.join(key, visitor, lambda job, key=key: key).finished.wait(30)
    assert board.join(5, visitor, None).result == 5
    assert [key for key in range(6) if board.join(key, visitor, None)] == [4, 5]
    assert board.join("running", visitor, None) is running
