"""A claim's storm and cause, in a set and in a build."""

import numpy as np
import pandas as pd
import pytest

from tests.linking.history import history, write_history
from zicore.data.claim_storms import NO_STORM, storm_of_days
from zicore.data.storage import read_set
from zicore.findings import warnings_of
from zicore.linking.build import build_set
from zicore.weather.footprint import Footprint

STORMS, HOMES, _, _, CLAIMS = history()
COUNTS = CLAIMS["storm_id"].value_counts().to_dict()


def as_set(folder, claims, storms=None):
    for name, table in {"homes": HOMES, "claims": claims, "storms": storms}.items():
        if table is not None:
            table.to_csv(folder / f"{name}.csv", index=False)
    return read_set(folder)


def as_build(folder, claims, storms=None):
    paths = write_history(folder, claims=lambda _: claims)
    return build_set(**paths, footprints={"rain": Footprint(units="in")}).data


def counts(data):
    return data.claims.groupby("storm_id", observed=True)["count"].sum().to_dict()


def warned(data):
    return {each.code: each.message for each in warnings_of(data.findings)}


def test_a_mark_of_no_storm_and_a_rival_column_are_named(tmp_path):
    assert "storms_doubtful" not in warned(as_set(tmp_path, CLAIMS))
    for mark in ("Non-CAT", "0"):
        marked = CLAIMS.assign(storm_id=CLAIMS["storm_id"].mask(CLAIMS.index < 3, mark))
        assert f"'{mark}'" in warned(as_set(tmp_path, marked))["storms_doubtful"]
    rival = CLAIMS.rename(columns={"storm_id": "CAT Number"}).assign(Event="Wind")
    assert "'cat_number'" in warned(as_set(tmp_path, rival))["storms_doubtful"]


def test_claims_dated_far_from_a_sets_only_storm_are_counted_out(tmp_path):
    claims = CLAIMS[["lon", "lat"]].head(3).assign(dol=["2021-05-15", "2021-05-30", "2021-06-01"])
    storms = pd.DataFrame({"storm_id": ["a"], "start": "2021-05-14", "end": "2021-05-16"})
    assert "2 claims are dated" in warned(as_set(tmp_path, claims, storms))["one_storm_assumed"]
    assert "one_storm_assumed" not in warned(as_set(tmp_path, claims.head(1), storms))


def test_a_claim_with_many_payments_is_seen_to_repeat(tmp_path):
    claims = CLAIMS.head(30).assign(claim_number=[f"C{number}" for number in range(30)])
    assert "claim_ids_repeat" in warned(as_set(tmp_path, pd.concat([claims] * 8)))


def test_own_days_beat_the_nearest_start():
    day = np.array([-8, -1, 4, 5, 6, 7, 9, 17.0])
    spans = [(first, last, np.arange(len(day))) for first, last in ((0, 4), (6, 9), (7, 7))]
    assert storm_of_days(day, spans).tolist() == [NO_STORM, 0, 0, 1, 1, 2, 1, NO_STORM]


@pytest.mark.parametrize("name", ["CAT Event", "Catastrophe Code", "PCS No.", "Event Name"])
def test_a_column_of_events_is_the_storm(tmp_path, name):
    data = as_set(tmp_path, CLAIMS.rename(columns={"storm_id": name}))
    assert (counts(data), warned(data)) == (COUNTS, {})


@pytest.mark.parametrize("named", [0, 20])
def test_a_set_matches_dates_of_loss_to_its_storms(tmp_path, named):
    stray = CLAIMS.tail(1).assign(date=pd.Timestamp("2019-03-01"))
    claims = pd.concat([CLAIMS, stray], ignore_index=True).rename(columns={"date": "Loss Date"})
    claims["CAT Event"] = claims.pop("storm_id")[:named]
    data = as_set(tmp_path, claims, STORMS)
    assert counts(data) == COUNTS
    assert "Left out 1 claim of" in warned(data)["claims_unlinked"]


def test_storms_that_would_become_one_are_named(tmp_path):
    claims = CLAIMS.rename(columns={"storm_id": "Which storm"}).assign(adjuster="Ann")
    data = as_set(tmp_path, claims)
    assert "'which_storm'" in warned(data)["one_storm_assumed"]
    assert "dates of loss span" in warned(data)["one_storm_assumed"]
    assert any("'adjuster'" in each.message for each in data.findings)
    assert not warned(as_set(tmp_path, CLAIMS.query("storm_id == 's1'").drop(columns="storm_id")))


def test_a_build_uses_dates_where_the_events_are_not_its_own(tmp_path):
    claims = CLAIMS.assign(cat_number="210" + CLAIMS["storm_id"].str[1]).drop(columns="storm_id")
    assert counts(as_build(tmp_path, claims)) == COUNTS


@pytest.mark.parametrize("make", [as_set, as_build])
@pytest.mark.parametrize("name", ["Cause of Loss", "Peril", "LossType"])
def test_other_causes_are_named(tmp_path, make, name):
    causes = np.resize(["Wind", "Hail", "Fire / Lightning", "Water"], len(CLAIMS)).astype(object)
    assert not warned(make(tmp_path, CLAIMS.assign(**{name: causes}), STORMS))
    causes[:3] = "Theft", "Escape of water", "FIRE"
    message = warned(make(tmp_path, CLAIMS.assign(**{name: causes}), STORMS))
    assert "3 claims of" in message["claims_of_other_causes"]


@pytest.mark.parametrize("make", [as_set, as_build])
@pytest.mark.parametrize("dropped", ["date", "storm_id"])
def test_claims_with_only_a_header_get_a_warning(tmp_path, make, dropped):
    data = make(tmp_path, CLAIMS.head(0).drop(columns=dropped), STORMS)
    assert "claims.csv has a header and no rows" in warned(data)["claims_empty"]
