"""Run slow work as a job, and show its progress, its results so far and a Cancel button."""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from zicore.charts.text import markdown
from zicore.data.stormset import StormSet
from zicore.errors import InputError
from zicore.ui.shared.jobs import BOARD, Job, Visitor

T = TypeVar("T")

QUICK_SECONDS = 0.6  # work that ends sooner shows no progress bar
POLL_SECONDS = 0.5
LONGEST_PAUSE = 1.0  # seconds: the page may itself be waiting for a fit that the paused work holds
PAGE_THREAD = "ScriptRunner.scriptThread"  # Streamlit's name for a thread that draws a page

_WATCHING: set[threading.Thread] = set()  # pages that are only waiting for a job, or showing it


@dataclass
class _Slot:
    """What this visitor last asked for under one name."""

    key: Hashable
    cancelled: bool = False
    partial: Any = None


def background(
    name: str,
    key: Hashable,
    work: Callable[[Job[T]], T],
    *,
    label: str,
    start: bool | None = None,
    draw_partial: Callable[[Any], None] | None = None,
    is_slow: bool = False,
) -> T | None:
    """The result of `work`, or None while this draws its progress, or before it is started.

    `key` holds everything that the result depends on. A visitor has one job under each `name`,
    so a new key gives up the old one. `start` is the value of a button; left as None, the job
    starts by itself. An error of the work is raised here. The page waits a moment for new work,
    unless it `is_slow`.
    """
    key, visitor = (name, key), _visitor()
    slots: dict[str, _Slot] = st.session_state.setdefault("job_slots", {})
    if name in slots and slots[name].key != key:
        give_up(name)
    slot = slots.setdefault(name, _Slot(key))
    if slot.cancelled and not start:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(f"Cancelled: {markdown(label[0].lower() + label[1:])}.")
            if start is None and st.button("Start again", key=f"restart_{name}"):
                del slots[name]
                st.rerun()
        if draw_partial and slot.partial is not None:
            draw_partial(slot.partial)
        return None
    slot.cancelled = False
    is_new = BOARD.join(key, visitor, None) is None
    job = BOARD.join(key, visitor, None if start is False else work)
    if job is None:
        return None
    with _watching():
        is_finished = job.finished.wait(QUICK_SECONDS if is_new and not is_slow else 0)
    if not is_finished:
        with st.container(key=f"running_{name}"):
            _watch(job, slot, name, label, draw_partial)
        return None
    if job.error is not None:
        # A refusal follows from the key, so it is kept. Any other failure may pass.
        if start is not None or not isinstance(job.error, InputError):
            BOARD.forget(key)
        raise job.error
    return job.result


def give_up(name: str) -> None:
    """Leave the visitor's job of this name, if there is one."""
    if slot := st.session_state.get("job_slots", {}).pop(name, None):
        BOARD.leave(slot.key, _visitor())


def is_running(name: str) -> bool:
    """Whether the visitor's job of this name has begun and not ended."""
    slot = st.session_state.get("job_slots", {}).get(name)
    if slot is None or slot.cancelled:
        return False
    job: Job[Any] | None = BOARD.join(slot.key, _visitor(), None)
    return job is not None and not job.finished.is_set()


def give_way() -> None:
    """Pause long work while a page is being drawn, since both need Python's one lock."""
    deadline = time.monotonic() + LONGEST_PAUSE
    while is_drawing() and time.monotonic() < deadline:
        time.sleep(0.01)


def is_drawing() -> bool:
    """Whether any visitor's page, or a fragment of it, is running."""
    threads = threading.enumerate()
    return any(each.name == PAGE_THREAD and each not in _WATCHING for each in threads)


@contextmanager
def _watching() -> Iterator[None]:
    _WATCHING.add(threading.current_thread())
    try:
        yield
    finally:
        _WATCHING.discard(threading.current_thread())


def computed(
    name: str,
    label: str,
    function: Callable[..., T],
    data: StormSet,
    *args: Hashable,
    **options: Hashable,
) -> T | None:
    """`background` for one call of a function that takes `progress`. Its arguments are the key."""
    key = (data.fingerprint, args, *options.items())
    return background(
        name, key, lambda job: function(data, *args, **options, progress=job.progress), label=label
    )


@st.fragment(run_every=POLL_SECONDS)
def _watch(
    job: Job[Any], slot: _Slot, name: str, label: str, draw_partial: Callable[[Any], None] | None
) -> None:
    def cancel() -> None:
        slot.cancelled, slot.partial = True, job.partial
        BOARD.leave(slot.key, _visitor())

    if job.finished.is_set() or slot.cancelled:
        st.rerun()
    stage, done, total = job.status
    count = f" ({done:,} of {total:,})" if total else f" {done:,}" if done else ""
    text = f"**{markdown(label)}**" + (f" · {markdown(stage)}{count}" if stage else "")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        # Work of unknown length creeps toward the end of the bar and never reaches it.
        st.progress(min(done / total, 1.0) if total else (done + 1) / (done + 12), text)
        st.button("Cancel", key=f"cancel_{name}", on_click=cancel)
    if draw_partial and job.partial is not None:
        with _watching():
            draw_partial(job.partial)


def _visitor() -> Visitor:
    if "visitor" not in st.session_state:
        context = get_script_run_ctx()
        session = context.session_id if context else ""
        st.session_state["visitor"] = Visitor(
            lambda: not runtime.exists() or runtime.get_instance().is_active_session(session)
        )
    return st.session_state["visitor"]
