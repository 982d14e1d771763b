import numpy as np
import pandas as pd

from zicore.charts.coefficients import coefficient_plot, ratio_plot
from zicore.labels import term_label


def test_a_term_that_ran_off_is_an_arrow_that_leaves_the_axis_alone():
    table = pd.DataFrame(
        {
            "model": "MZINB",
            "term": ["rain", "<b>x</b>"],
            "estimate": [1.0, -30.0],
            "lower": [0.5, np.nan],
            "upper": [1.5, np.nan],
            "note": ["", "ran off"],
        }
    )
    figure = coefficient_plot(table, term_label, x="Effect")
    assert figure.layout.xaxis.range[0] > -1
    assert list(figure.data[0].marker.symbol) == ["circle", "triangle-left-open"]
    assert "−30 (ran off)" in figure.data[0].hovertext[1]
    assert figure.layout.yaxis.ticktext[1] == "&lt;b&gt;x&lt;/b&gt;"


def test_a_ratio_stands_at_the_tick_that_names_it():
    columns = {"ratio": [2.0, 0.5], "lower": [1.5, 0.3], "upper": [2.7, 0.8], "note": ""}
    figure = ratio_plot(pd.DataFrame({"model": "MZINB", "change": ["a", "b"], **columns}), x="x")
    ticks = dict(zip(figure.layout.xaxis.ticktext, figure.layout.xaxis.tickvals, strict=True))
    np.testing.assert_allclose(figure.data[0].x, [ticks["× 2"], ticks["× 0.5"]])
    assert "× 2 (95%: × 1.5 to × 2.7)" in figure.data[0].hovertext[0]
