import pandas as pd
import pytest

from tests.data import samples
from tests.data.samples import TEXTS, assert_is_the_sample
from zicore.data.fields import match_columns
from zicore.data.intake import take_in
from zicore.errors import InputError
from zicore.tables import limits
from zicore.ui.data.upload import CSV_TEMPLATES, workbook_template


def guessed(files):
    intake = take_in(files.items())
    return intake.bundle(intake.guess_roles())


def test_tables_are_told_apart_by_their_columns():
    files = {f"export {at}.csv": text.encode() for at, text in enumerate(TEXTS.values())}
    assert_is_the_sample(guessed(files).assemble().whole())
    sheets = {f"Sheet{at}": samples.frame(role) for at, role in enumerate(TEXTS)}
    sheets["Notes"] = pd.DataFrame({"Read me": ["Made on Monday"]})
    assert_is_the_sample(guessed({"book.xlsx": samples.workbook(sheets)}).assemble().whole())


def test_a_zip_names_no_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    archive = samples.zipped({f"sub/../{role}.csv": text for role, text in TEXTS.items()})
    assert_is_the_sample(guessed({"set.zip": archive}).assemble().whole())
    assert not list(tmp_path.iterdir())


def test_a_corrected_match_overrides_the_names():
    files = {f"{role}.csv": text.encode() for role, text in TEXTS.items()}
    files["claims.csv"] = b"Event,FIPS,count,paid\n7,1001,5,2\n"
    bundle = guessed(files)
    matches = {role: match_columns(role, table.columns) for role, table in bundle.tables.items()}
    assert bundle.assemble(matches).whole().claims["count"].tolist() == [5]
    matches["claims"]["count"] = "paid"
    assert bundle.assemble(matches).whole().claims["count"].tolist() == [2]
    matches["claims"]["region"] = "paid"
    with pytest.raises(InputError, match="matched to two fields"):
        bundle.assemble(matches).whole()


def test_the_templates_pass_every_check():
    from_csv = (
        guessed({f"{role}.csv": t.encode() for role, t in CSV_TEMPLATES.items()}).assemble().whole()
    )
    from_book = guessed({"storm-set.xlsx": workbook_template()}).assemble().whole()
    for data in (from_csv, from_book):
        assert data.findings == ()
        assert data.claims["county"].tolist() == ["48201", "48157", "48167"]


def test_an_upload_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 10)
    with pytest.raises(InputError, match="limit for an upload"):
        take_in([("claims.csv", samples.CLAIMS.encode())])
