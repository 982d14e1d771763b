import json
from dataclasses import asdict

import pytest

from zicore.charts.text import for_analysts
from zicore.findings import Finding, Remedy, merged
from zicore.labels import term_label


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "Use shrinkage (--shrink), or none (--zero none).",
            "Use cautious estimates (shrinkage), or none.",
        ),
        ("Narrow it with --margin-days.", "Narrow it with “margin days”."),
        ("'log1p(rain)', 'zone[high]' ran off.", "“Rain (log)”, “Flood zone: high” ran off."),
        ("The slope of 'age' isn't known.", "The slope of “Building age” isn't known."),
        ("Column 'age' of storm 'a--b' is blank.", "Column 'age' of storm 'a--b' is blank."),
        ("'peak_flow' is high: check the column.", "“Peak flow” is high: check the column."),
        ("So psi is 0.", "So the storm-to-storm variance (ψ) is 0."),
    ],
)
def test_a_message_for_analysts_has_no_flag_or_raw_term(message, shown):
    assert for_analysts(message) == shown


@pytest.mark.parametrize(
    ("term", "label"),
    [
        ("curve(log1p(peak_flow))", "Peak flow (log, curve)"),
        ("(age > 30):zone[a:b]", "Building age (years) > 30 × Flood zone: a:b"),
        ("`Roof: type`", "Roof: type"),
        ("Intercept", "Intercept"),
    ],
)
def test_term_labels(term, label):
    assert term_label(term) == label


def test_remedies_are_data_and_not_read_from_the_text():
    finding = Finding("x", "Storm (--hotspots).", suggests_shrink=True, remedies=(Remedy.NO_ZERO,))
    assert finding.flags == ["--shrink", "--zero none"]
    assert Finding.from_saved(json.loads(json.dumps(asdict(finding)))) == finding


def test_a_finding_saved_before_remedies_were_data_keeps_its_buttons():
    saved = {"code": "x", "message": "Bunch (--hotspots). Not --no-curves.", "severity": "warning"}
    assert Finding.from_saved(saved).flags == ["--hotspots"]


def test_one_finding_of_several_models_stands_once():
    texts = ["A: It ran off.", "B: It ran off.", "A: It ran off.", "B: It is flat: no value."]
    assert [each.message for each in merged(Finding("x", text) for text in texts)] == [
        "A; B: It ran off.",
        "B: It is flat: no value.",
    ]
