"""The terms of the paper's application, for sets that have its columns."""

# The paper takes logs. Rain and building age can be 0, so theirs are log1p.
PAPER_INTENSITY = ("log1p(rain)", "log(wind)", "log1p(age)", "zone", "under_limit", "elevated")
PAPER_ZERO = ("log(n_exposure)", "log(area)", "log1p(max_rain)", "log(max_wind)")
