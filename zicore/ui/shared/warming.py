"""Work done while the server starts, so that the first visitor does not wait for it."""

import time
from contextlib import suppress

from zicore.errors import InputError
from zicore.ui.shared.jobs import BOARD, Visitor
from zicore.ui.shared.sets import sources

FIRST_PAGE_SECONDS = 4  # loading the fitter any sooner would slow the first page


def warm_up() -> None:
    """Open the default set, and make the fit that its pages open with, which also compiles."""
    source = next(iter(sources().values()))
    # A visitor who comes meanwhile joins this job, and so sees its progress.
    job = BOARD.join(("load", source.key()), Visitor(lambda: False), source.open)
    if job is None or not job.finished.wait() or job.error:
        return
    time.sleep(FIRST_PAGE_SECONDS)

    from zicore.evaluation.splits import default_split
    from zicore.fitting.cached import cached_fit
    from zicore.model.spec import ModelSpec
    from zicore.ui.shared.levels import offered_levels

    data = source.load()
    with suppress(InputError):  # the page that needs this fit will show the refusal
        cached_fit(data, offered_levels(data)[0], ModelSpec(), default_split(data).training(data))
