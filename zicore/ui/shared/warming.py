"""Work done while the server starts, so that the first visitor does not wait for it."""

import time
from contextlib import suppress

from zicore.errors import InputError
from zicore.ui.shared.background import give_way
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
    give_way()

    from zicore.evaluation.splits import default_split
    from zicore.fitting.fitting import cached_fit
    from zicore.forecasting.forecast import forecast
    from zicore.ui.shared.view import opening_level, opening_model, opening_spec, opening_storm

    data = source.load()
    preset = opening_model(data)
    with suppress(InputError):  # the page that needs this fit will show the refusal
        split, level = default_split(data), opening_level(data, preset)
        spec = opening_spec(data, preset)
        fit = cached_fit(data, level, spec, split.training(data))
        forecast(fit, data, opening_storm(data, split))
        cached_fit(data, level, spec, None)  # a new storm is forecast from all the storms
        cached_fit(data, level, spec.of_counts, split.training(data))  # the sweep starts from it
