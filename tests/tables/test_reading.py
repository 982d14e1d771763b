"""Files as people save them."""

import csv
import gzip
import io
import json
import re

import pandas as pd
import pytest

from tests.data import samples
from tests.data.samples import TEXTS, assert_is_the_sample, codes, write_folder
from zicore.data.storage import read_set
from zicore.errors import InputError
from zicore.findings import Findings
from zicore.tables import decoding, limits
from zicore.tables.reading import read_table

NUMERIC = {"peak", "lon", "lat", "rain", "cover", "count"}


def respelled(text, *, separator=",", number=str, header=str, **options):
    head, *rows = csv.reader(io.StringIO(text))
    out = io.StringIO()
    writer = csv.writer(out, delimiter=separator, **options)
    writer.writerow(map(header, head))
    for row in rows:
        writer.writerow(number(c) if h in NUMERIC else c for h, c in zip(head, row, strict=True))
    return out.getvalue()


def grouped(cell, thousands=",", decimal="."):
    marks = str.maketrans({",": thousands, ".": decimal})
    return f"{float(cell):,}".removesuffix(".0").translate(marks)


def below_header(text, line):
    return text.replace("\n", f"\n{line}\n", 1)


def commas(text):
    return "," * text.splitlines()[0].count(",")


WAYS = {
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16 with tabs": lambda t: respelled(t, separator="\t").encode("utf-16"),
    "utf-16 with no mark": lambda t: t.encode("utf-16-be"),
    "cp1252": lambda t: t.encode("cp1252"),
    "decomposed accents": lambda t: t.replace("ñ", "n\u0303").replace("Oak ", "Oak\xa0"),
    "old mac line ends": lambda t: t.replace("\n", "\r"),
    "gzip": lambda t: gzip.compress(t.encode()),
    "sep line": lambda t: "sep=|\n" + respelled(t, separator="|"),
    "decimal commas": lambda t: respelled(t, separator=";", number=lambda c: grouped(c, "", ",")),
    "thousands commas": lambda t: respelled(t, number=grouped),
    "thousands points": lambda t: respelled(
        t, separator=";", number=lambda c: grouped(c, ".", ",")
    ),
    "thousands spaces": lambda t: respelled(
        t, separator=";", number=lambda c: grouped(c, "\xa0", ",")
    ),
    "exponents": lambda t: respelled(t, number=lambda c: f"{float(c):.8E}"),
    "brackets": lambda t: respelled(t, number=lambda c: re.sub("-(.*)", r"(\1)", c)),
    "header as words": lambda t: respelled(t, header=lambda h: f" {h.replace('_', ' ').title()} "),
    "spaces and quotes": lambda t: respelled(t, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "title": lambda t: f"Flood study, 2024\nCounty,all\n\n{t}",
    "export details": lambda t: f"By,Jo\nOn{commas(t).replace(',', ',2024')}\n{t}",
    "group names": lambda t: f"Where{commas(t)}What\n{t}",
    "units": lambda t: below_header(t, commas(t).replace(",", ",(mm)")),
    "empty rows": lambda t: below_header(t, "\n  ") + f"{commas(t)}\n\n",
    "trailing separators": lambda t: t.replace("\n", ",\n"),
    "total": lambda t: f"{t}Total{commas(t)}1220\n",
    "footnote": lambda t: f"{t}\nSource: our claims system\n",
}


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_saving_gives_the_clean_result(tmp_path, way):
    changed = {role: WAYS[way](text) for role, text in TEXTS.items()}
    assert_is_the_sample(read_set(write_folder(tmp_path, **changed)))


@pytest.mark.parametrize(
    ("way", "code"),
    [("cp1252", "code_page_guessed"), ("total", "row_left_out"), ("footnote", "broken_lines")],
)
def test_guesses_and_rows_left_out_are_reported(tmp_path, way, code):
    assert codes(read_set(write_folder(tmp_path, storms=WAYS[way](samples.STORMS)))) == [code]


@pytest.mark.parametrize(
    ("page", "text"), [("cp1251", "Наводнение в Москве"), ("cp932", "台風による洪水です")]
)
def test_other_scripts_in_their_code_pages(page, text):
    table = read_table("x.csv", Findings(), content=f"storm_id,name\n1,{text}\n".encode(page))
    assert table["name"].tolist() == [text]


def test_sheets_with_numeric_ids_real_dates_and_notes(tmp_path):
    tables = {role: samples.frame(role) for role in TEXTS}
    tables["storms"]["start"] = pd.to_datetime(tables["storms"]["start"])
    tables["claims"] = tables["claims"].astype({"storm_id": int, "county": float})
    notes = pd.DataFrame({"Read me": ["Made on Monday"]})
    for role, table in tables.items():
        content = samples.workbook({"Notes": notes, "Data": table}, startrow=2, startcol=1)
        (tmp_path / f"{role.title()}.XLSX").write_bytes(content)
    data = read_set(tmp_path)
    assert_is_the_sample(data)
    assert {"sheet_chosen", "ids_matched"} == set(codes(data))


@pytest.mark.parametrize(
    "text",
    [
        '[{"dateOfLoss": "x", "n": 1}, {"n": 2}]',
        '{"dateOfLoss": "x", "n": 1}\n{"n": 2}\n',
        json.dumps({"metadata": {}, "Claims": [{"dateOfLoss": "x", "n": 1}, {"n": 2}]}),
    ],
)
def test_json_records(text):
    table = read_table("x.json", Findings(), content=text.encode())
    assert list(table) == ["dateofloss", "n"]
    assert table["n"].tolist() == [1, 2]


def test_headers_become_names_for_formulas():
    table = read_table("x.csv", Findings(), content=b"Rain (mm),2nd Floor,,Year-Built\n1,2,3,4\n")
    assert list(table) == ["rain_mm", "x2nd_floor", "column_3", "year_built"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.csv", b"", "is empty"),
        ("x.csv", b"lon,Lon\n1,2\n", "'lon' more than once"),
        ("x.csv", b"a,b\n1,2\n3,4,5\n6,7\n", "line 3 has 3"),
        ("x.csv", b'a,b\n1,2\n3,"x\n6,7\n', "Line 3 of x.csv opens a quote"),
        ("x.csv", bytes(range(256)), "not a table"),
        ("x.csv.gz", gzip.compress(b"a,b\n1,2\n")[:-9], "incomplete gzip"),
        ("x.parquet", b"PAR1 and no more", "damaged"),
        ("x.xlsx", b"PK\x03\x04 and no more", "damaged"),
        ("x.xls", b"\xd0\xcf\x11\xe0", "old xls"),
        ("x.json", b'[{"a": 1}', "valid JSON"),
    ],
)
def test_unreadable_files_get_their_cause(name, content, cause):
    with pytest.raises(InputError, match=cause):
        read_table(name, Findings(), content=content)


def test_a_footnote_is_left_out_and_named():
    findings = Findings()
    table = read_table("x.csv", findings, content=b"a,b,c\n1,2,3\n6,7,8\nSource: us\n")
    assert table["a"].tolist() == ["1", "6"]
    assert "line 4" in next(iter(findings)).message


@pytest.mark.parametrize(
    ("limit", "name", "content"),
    [
        ("MAX_ROWS", "x.csv", b"a,b\n" + b"1,2\n" * 101),
        ("MAX_ROWS", "x.parquet", pd.DataFrame({"a": range(101)}).to_parquet()),
        ("MAX_COLUMNS", "x.csv", ",".join(f"c{i}" for i in range(101)).encode()),
        ("MAX_UNPACKED_BYTES", "x.csv.gz", gzip.compress(b"a,b\n" * 101)),
        ("MAX_UNPACKED_BYTES", "x.xlsx", samples.workbook({"a": pd.DataFrame({"a": [1]})})),
        ("MAX_SHEET_CELLS", "x.xlsx", samples.workbook({"a": pd.DataFrame({"a": range(101)})})),
    ],
)
def test_limits(monkeypatch, limit, name, content):
    read_table(name, Findings(), content=content)
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(InputError, match="limit"):
        read_table(name, Findings(), content=content)


@pytest.mark.parametrize("members", [1, 40])
def test_a_gzip_past_the_limit_is_refused_from_its_start(monkeypatch, members):
    rows = b"".join(b"%d,%d\n" % (row, row**2) for row in range(10_000, 50_000))
    size = len(rows) // members
    content = b"".join(gzip.compress(rows[at : at + size], 1) for at in range(0, len(rows), size))
    monkeypatch.setattr(decoding, "_TRIAL_BYTES", 50_000)
    assert decoding.gunzip(content + b"\0" * 9, "x.gz") == rows
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", len(rows) * 9 // 10)
    middle = len(content) // 2  # damage there shows if the reader gets so far
    with pytest.raises(InputError, match="limit"):
        decoding.gunzip(content[:middle] + b"\xff" * 99 + content[middle + 99 :], "x.gz")


@pytest.mark.filterwarnings("error")
def test_a_wide_table_is_read_with_no_warning_from_pandas(tmp_path):
    header = ";".join(["region", *(f"c{at}" for at in range(150))])
    homes = f"{header}\nNorth{';1,5' * 150}\nSouth{';1.200' * 150}\n"
    data = read_set(write_folder(tmp_path, exposure=homes, claims=None))
    assert data.exposure["c149"].tolist() == [1.5, 1200] * 3
