import numpy as np
import pandas as pd
import pytest

from tests.linking.world import CLAIM, POLICY, build_world, messages, rows, write_world
from zicore.data.account import Account
from zicore.data.columns import ColumnInfo, insured_value_column
from zicore.linking import nfip
from zicore.linking.build import build_set
from zicore.linking.rules import Rules
from zicore.progress import silent

PAID = BUILDING, CONTENTS = "amountPaidOnBuildingClaim", "amountPaidOnContentsClaim"


def test_femas_payments_are_added_and_a_blank_is_nothing_paid(tmp_path):
    pairs = [(1000.25, 200), (700, None), (None, None), (-50, 0)]
    claims = rows(CLAIM, *(dict(zip(PAID, pair, strict=True)) for pair in pairs))
    data = build_world(tmp_path, claims=claims).data
    assert sorted(data.claims["amount"]) == [-50, 0, 700, 1200.25]
    assert data.info.amounts == ColumnInfo("amount", "$", "paid on building and contents", "amount")
    said = messages(data.findings)
    assert "$1,850 in all" in said["amounts_read"]
    assert "blank for 1 claim of 4" in said["amounts_read"]
    assert "amounts_negative" in said


def test_a_file_without_the_payments_has_unknown_amounts(tmp_path):
    assert not build_world(tmp_path).data.has_amounts
    paths = write_world(tmp_path, claims=rows(CLAIM | {BUILDING: 700, CONTENTS: 5}))
    rows(CLAIM | {BUILDING: 9}).to_csv(other := tmp_path / "other.csv", index=False)
    data = build_set(**paths | {"claims": [*paths["claims"], other]}).data
    np.testing.assert_array_equal(data.claims["amount"].sort_values(), [705, np.nan])
    assert "only one of FEMA's columns" in messages(data.findings)["amounts_unread"]


def test_a_claim_in_two_releases_counts_once_with_the_larger_payment(tmp_path):
    claims = rows(CLAIM | {"id": "a", CONTENTS: 0}, {BUILDING: 700}, {BUILDING: 900}, {BUILDING: 8})
    assert build_world(tmp_path, claims=claims).data.claims["amount"].tolist() == [900]


def test_policies_keep_their_insured_value_and_nothing_else_changes(tmp_path):
    policies = rows(POLICY, *({"totalBuildingInsuranceCoverage": 1e4 * n} for n in range(1, 31)))
    without = build_world(tmp_path, policies=policies).data
    policies["totalContentsInsuranceCoverage"] = 500
    data = build_world(tmp_path, policies=policies).data
    name = insured_value_column(data.exposure)
    assert sorted(data.exposure[name]) == [1e4 * n + 500 for n in range(1, 31)]
    assert insured_value_column(without.exposure) is None
    pd.testing.assert_frame_equal(data.exposure.drop(columns=name), without.exposure)
    assert data.info.intensity == without.info.intensity


@pytest.mark.parametrize(
    ("second", "amounts", "meaning", "code"),
    [
        ("Paid ($000)", [1500.5, 2000], "paid", "amounts_scaled"),
        ("Incurred ($)", [1500.5, 2], None, "amounts_doubtful"),
        ("Notes", [1500.5, np.nan], "paid", "amounts_unknown"),
        ("Paid (€)", None, None, "amounts_unread"),
    ],
)
def test_an_insurers_files_keep_their_amounts_if_they_agree(
    tmp_path, second, amounts, meaning, code
):
    paths = write_world(tmp_path, claims=["loss_date,county,Paid", '2015-06-15,01001,"$1,500.50"'])
    (other := tmp_path / "other.csv").write_text(
        f"loss_date,county,{second}\n2015-06-16,01001,2\n2014-01-01,01001,77\n", "utf-8"
    )
    data = build_set(**paths | {"claims": [*paths["claims"], other]}).data
    assert code in messages(data.findings)
    assert (data.claims["count"].sum(), data.has_amounts) == (2, amounts is not None)
    if amounts:
        np.testing.assert_array_equal(data.claims["amount"], amounts)
        assert data.info.amounts.meaning == meaning


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("formats/fema_nfip_eastern.csv", pd.read_csv),
        ("formats/nfip_claims_v3_sample.json", pd.read_json),
        ("nyc/claims.parquet", pd.read_parquet),
    ],
)
def test_real_payments_of_each_version_equal_a_plain_reading(real_data, name, read):
    claims = pd.concat(nfip.read_claims([real_data / name], Rules(), Account(), silent))
    given = read(real_data / name)[list(PAID)]
    np.testing.assert_allclose(claims["amount"], given.sum(axis="columns"), atol=0.005)
    assert claims["is_blank"].tolist() == given.isna().all(axis="columns").tolist()
