"""Work done while the server starts, so that the first visitor does not wait for it."""

import time
from contextlib import suppress

from zicore.errors import InputError
from zicore.ui.shared.jobs import BOARD, Visitor
from zicore.ui.shared.sets import sources

FIRST_PAGE_SECONDS = 4  # loading the fitter any sooner would slow the first page


def warm_up() -> None:
    """Open the default set, and make the fit and forecast that it opens with, which compiles."""
    source = next(iter(sources().values()))
    # A visitor who comes meanwhile joins this job, and so sees its progress.
    job = BOARD.join(("load", source.key()), Visitor(lambda: False), source.open)
    if job is None or not job.finished.wait() or job.error:
        return
    time.sleep(FIRST_PAGE_SECONDS)

    from zicore.evaluation.splits import default_split
    from zicore.fitting.cached import cached_fit
    from zicore.forecasting.forecast import forecast
    from zicore.ui.shared.opening import FIRST_MODELS, opening_level, opening_spec, opening_storm

    data, preset = source.load(), FIRST_MODELS[0]
    with suppress(InputError):  # the page that needs this fit will show the refusal
        split, level = default_split(data), opening_level(data, preset)
        fit = cached_fit(data, level, opening_spec(data, preset), split.training(data))
        forecast(fit, data, opening_storm(data, split))
