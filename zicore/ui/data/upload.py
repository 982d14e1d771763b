"""The Data page's upload: drop files, say which is which, look at the result, and save it."""

import io
from collections.abc import Callable, Hashable
from typing import TypeVar

import pandas as pd
import streamlit as st

from zicore.charts.text import markdown
from zicore.data.bundles import Bundle
from zicore.data.columns import AMOUNT, ROLE_TITLES
from zicore.data.fields import OTHER_NAMES, match_columns
from zicore.data.intake import Intake, take_in
from zicore.data.library import MAX_NAME_LENGTH, is_saved, save_set, set_name
from zicore.data.stormset import StormSet
from zicore.labels import counted
from zicore.tables import limits
from zicore.tables.reading import SHAPE_SUFFIXES, TABLE_SUFFIXES
from zicore.ui.data.preview import preview
from zicore.ui.shared.choices import choose
from zicore.ui.shared.sets import saved_choice

T = TypeVar("T")

PARTS = {
    "exposure": ("Homes", "A row for each home, or for each home in each storm."),
    "claims": ("Claims", "A row for each claim, or a count for each storm and county."),
    "storms": ("Storms (optional)", "A row for each storm: its name, dates and window."),
}
FIELDS = {
    "storm_id": "Storm id",
    "lon": "Longitude",
    "lat": "Latitude",
    "county": "County (name or FIPS)",
    "state": "State",
    "region": "Your own region",
    "zip": "ZIP code (or other postal code)",
    "weight": "Weight (homes in the row)",
    "inception": "First day of the policy",
    "expiry": "Day on which the policy expires",
    "cancellation_date": "Day on which the policy was cancelled",
    "date_of_loss": "Date of loss",
    "count": "Number of claims",
    AMOUNT: "Amount (what the row's claims cost)",
    "name": "Name",
    "start": "First day",
    "end": "Last day",
    "geometry": "Storm area (WKT)",
    "observed": "Claims are in (true or false)",
}
GUIDE = """
| Table | One row is | It needs | It may have |
|---|---|---|---|
| **Homes** | a home in a storm | `lon` and `lat`, `county`, `zip` or `region` | `storm_id`, \
`weight` (homes in the row), and anything that may drive claims, such as rain or building age |
| **Claims** | a claim, or a count | `storm_id` or a date of loss, and a county's name or FIPS \
code, `zip`, `region`, or `lon` and `lat` | `count` (else 1 a row), `amount` (what they cost), \
`state` |
| **Storms** | a storm | `storm_id` | `name`, `start`, `end`, `geometry`, and figures for the \
whole storm |

Homes and claims are enough. Homes with no `storm_id` count as exposed to every storm, and may be
points from a GIS, or an OED, CEDE or RMS location file. Dates of loss need the storms' `start`.
A county with homes and no row of claims had none.
"""
CSV_TEMPLATES = {
    "storms": """storm_id,name,start,end
S1,Example spring flood,2023-04-10,2023-04-12
S2,Example autumn flood,2023-10-02,2023-10-02
""",
    "exposure": """storm_id,lon,lat,rain,elevated
S1,-95.41,29.76,182.5,0
S1,-95.52,29.83,160.0,1
S1,-95.68,29.55,95.5,0
S1,-95.05,29.45,40.0,1
S2,-95.41,29.76,35.0,0
S2,-95.52,29.83,52.5,1
S2,-95.68,29.55,88.0,0
S2,-95.05,29.45,120.5,1
""",
    "claims": """storm_id,county,state,count
S1,Harris,TX,2
S1,Fort Bend,TX,1
S2,Galveston,TX,1
""",
}
MOST_LISTED_COLUMNS = 40
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def upload_panel() -> None:
    """Everything from the drop zone to the Save button."""
    draft = st.session_state.setdefault("upload", {})
    key = f"upload_files_{st.session_state.get('upload_round', 0)}"
    st.file_uploader(
        "Drop your homes and claims here: separate files, one workbook, or a zipped storm set",
        [*TABLE_SUFFIXES, *SHAPE_SUFFIXES, "zip"],
        accept_multiple_files=True,
        key=key,
        max_upload_size=limits.MAX_UPLOAD_BYTES // 1024**2,
        # The widget forgets its files when the visitor looks at another page.
        on_change=lambda: draft.update(files=st.session_state[key]),
    )
    files = draft.get("files")
    if not files:
        _guide()
        return
    stamp = tuple(file.file_id for file in files)
    intake = _kept("intake", stamp, lambda: take_in((f.name, f.getvalue()) for f in files))
    labels = _choose_tables(intake, str(hash(stamp)))
    stamp += tuple(labels.items())
    bundle = _kept("bundle", stamp, lambda: intake.bundle(labels))
    matches = _match_columns(bundle, str(hash(stamp)))
    data = _kept("set", (stamp, repr(matches)), lambda: bundle.assemble(matches).whole())
    units, roles = _correct_columns(data, str(hash(stamp)))
    state = stamp, repr((matches, units, roles))
    data = _kept("stated", state, lambda: data.stating(units, roles))
    preview(data, key="upload", action=lambda: _save(data, str(hash(stamp))))


def _correct_columns(data: StormSet, stamp: str) -> tuple[dict[str, str], dict[str, str]]:
    """The units and the roles that the visitor states, in place of those that were worked out."""
    units, roles = {}, {}
    columns = [column for column in data.info.columns if column.name in data.exposure]
    if columns:
        with st.popover("Units and roles of the columns", key="upload_columns"):
            for column in columns[:MOST_LISTED_COLUMNS]:
                (left, right), name = st.columns(2), column.name
                role = left.selectbox(
                    markdown(name),
                    ROLE_TITLES,
                    list(ROLE_TITLES).index(column.role or "building"),
                    ROLE_TITLES.__getitem__,
                    key=f"upload_role_{name}_{stamp}",
                    persist_state="session",
                )
                text = right.text_input(
                    "Units",
                    key=f"upload_units_{name}_{stamp}",
                    placeholder=column.shown_units,
                    persist_state="session",
                )
                if role != column.role:
                    roles[name] = role
                if text.strip():
                    units[name] = text.strip()
    return units, roles


def _guide() -> None:
    st.markdown(GUIDE)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Templates, with made-up rows:", width="content")
        offers: dict[str, tuple[str | Callable[[], bytes], str]] = {
            "storm-set.xlsx": (workbook_template, XLSX),
            **{f"{role}.csv": (CSV_TEMPLATES[role], "text/csv") for role in PARTS},
        }
        for name, (content, kind) in offers.items():
            st.download_button(
                name, content, name, kind, on_click="ignore", icon=":material/download:"
            )


def workbook_template() -> bytes:
    """The three templates as the sheets of one xlsx workbook."""
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as book:
        for role, text in CSV_TEMPLATES.items():
            pd.read_csv(io.StringIO(text)).to_excel(book, sheet_name=role, index=False)
            book.sheets[role].autofit()
    return content.getvalue()


def _kept(name: str, key: Hashable, compute: Callable[[], T]) -> T:
    """This visitor's result of one step, computed again only when its key changes."""
    draft = st.session_state["upload"]
    if name not in draft or draft[name][0] != key:
        draft.pop(name, None)
        with st.spinner("Reading and checking your tables"):
            draft[name] = (key, compute())
    return draft[name][1]


def _choose_tables(intake: Intake, stamp: str) -> dict[str, str]:
    guess, options = intake.guess_roles(), list(intake.candidates)
    labels = {}
    for column, (role, (title, meaning)) in zip(st.columns(3), PARTS.items(), strict=True):
        with column:
            label = _pick(title, options, guess.get(role), f"upload_{role}_{stamp}", meaning)
        if label is not None:
            labels[role] = label
    return labels


def _match_columns(bundle: Bundle, stamp: str) -> dict[str, dict[str, str]]:
    """Each table's matching: one line to check, and the controls to correct it behind a button."""
    matches = {}
    for column, role in zip(st.columns(3), PARTS, strict=True):
        if (table := bundle.tables.get(role)) is None:
            continue
        with column.popover("Match columns", key=f"upload_match_{role}"):
            amounts = bundle.amount_options() if role == "claims" else None
            match = matches[role] = _match(bundle.kind(role), table, stamp, amounts)
        fields = (f"{FIELDS[field].split(' (')[0]}: {name}" for field, name in match.items())
        column.caption(markdown(" · ".join([counted(len(table), "row"), *fields])))
    return matches


def _match(role: str, table: pd.DataFrame, stamp: str, amounts: list[str] | None) -> dict[str, str]:
    """`amounts` are the claims' likely ones, which may be sums of columns."""
    guess, sides = match_columns(role, table.columns), st.columns(2)
    options = {field: list(table.columns) for field in OTHER_NAMES[role]}
    if amounts is not None:
        options[AMOUNT] = list(dict.fromkeys([*amounts, *table.columns]))
        guess |= {AMOUNT: amounts[0]} if amounts else {}
    match = {}
    for at, field in enumerate(options):
        with sides[at % 2]:
            key = f"upload_{role}_{field}_{stamp}"
            name = _pick(FIELDS[field], options[field], guess.get(field), key)
        if name is not None:
            match[field] = name
    st.dataframe(table.head(3).astype("str"), hide_index=True, alt="The first rows")
    return match


def _pick(
    label: str, options: list[str], guess: str | None, key: str, meaning: str | None = None
) -> str | None:
    choice = st.selectbox(
        label,
        ["", *options],
        0 if guess is None else options.index(guess) + 1,
        format_func=lambda option: option or "(none)",
        key=key,
        help=meaning,
        persist_state="session",
    )
    return choice or None


def _save(data: StormSet, stamp: str) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", border=True):
        title = st.text_input(
            "Name for this data set",
            data.info.title[:MAX_NAME_LENGTH],
            MAX_NAME_LENGTH,
            key=f"upload_name_{stamp}",
            persist_state="session",
        )
        taken = is_saved(set_name(title))
        overwrite = taken and st.checkbox("Replace the saved set of this name")
        pressed = st.button("Save and open", type="primary", key="upload_save")
        st.button("Start again", key="upload_clear", on_click=_clear)
    if pressed:
        with st.spinner("Saving"):
            name = save_set(data, title, overwrite=overwrite)
        _clear()
        choose(data=saved_choice(name))
        st.switch_page("pages/storms.py")


def _clear() -> None:
    st.session_state["upload"] = {}
    st.session_state["upload_round"] = st.session_state.get("upload_round", 0) + 1
