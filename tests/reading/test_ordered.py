import io

import pandas as pd
import pytest

from cubt_core import CUBT, read_table
from cubt_core.notes import Kind
from cubt_core.reading.cells.ordered import answer_order
from tests.support.files import notes_on


@pytest.mark.parametrize(
    "scale",
    [
        "Strongly Disagree; disagree; Neither agree nor disagree; Somewhat agree; Agree; STRONGLY AGREE",
        "Disagree strongly; Disagree a little; Agree a little; Agree strongly",
        "Very dissatisfied; Dissatisfied; Satisfied; Very satisfied",
        "Not at all likely; Not very likely; Somewhat likely; Extremely likely",
        "Very unfavorably; Neither favorably nor unfavorably (neutral); Very favorably",
        "1 - Poor; 2 - Fair; 3 - Good; 4 - Very good; 5 - Excellent",
        "Never; Rarely; Sometimes; Often; Always",
        "Never; Monthly; Weekly; Daily",
        "low; med; high; very_high",
        "XS; S; M; L; XL",
        "Small; Medium; Large",
        "Under 18; 18-29; 30 to 44; 45–60; > 60",
        "$0 - $24,999; $25,000 - $99,999; $100k - $149k; $150,000+",
        "Under 500; 500-10k; 10-20k; 20k-50k; More than 50k",
        "0; 1; 2; 3; 4+",
        "None; Less than 5; 5-10; More than 10",
        "Less than 6 months; 6-12 months; 1-2 years; 3 years or more",
    ],
)
def test_a_scale_is_put_in_order(scale):
    assert answer_order([*scale.split("; ")[::-1], "Don't know", "Unfamiliar (N/A)"]) == scale.split("; ")


@pytest.mark.parametrize(
    "levels",
    [
        "North; South; West",
        "Yes; No; No internet service",
        "Good; Bad; Ugly",
        "Agree; Very likely; Unhappy",
        "1-10; 5-20; 30-40",
        "1-2 kg; 3-4 lb; 5+ kg",
        "A-1; B-2; C-3",
        "555-0100; 555-0101; 555-0102",
        "Low; High",
    ],
)
def test_other_levels_have_no_order(levels):
    assert answer_order(levels.split("; ")) is None


def test_ordered_answers_are_an_ordered_category():
    content = b"age,children\n" + b"30,4+\n41,0\n52,2\n28,\n35,3\n" * 4
    table = read_table(io.BytesIO(content))
    assert table.roles["children"] == "category"
    assert table.frame["children"].dtype == pd.CategoricalDtype(["0", "2", "3", "4+"], ordered=True)
    assert [(note.kind, note.columns) for note in notes_on(content)] == [(Kind.CELLS, ["children"])]


def test_a_categorical_decides_its_own_order_and_the_model_keeps_it(tmp_path):
    tiers = pd.Categorical(["tin", "bronze", "gold"] * 20, ["tin", "bronze", "silver", "gold", "ruby"], ordered=True)
    frame = pd.DataFrame({"tier": tiers})
    CUBT(3).fit(frame).save(tmp_path / "model.json")
    labels = CUBT.load(tmp_path / "model.json").predict(pd.DataFrame({"tier": ["tin", "bronze", "gold", "ruby"]}))
    assert labels.tolist() == [0, 1, 2, 2]
    unordered = pd.DataFrame({"size": pd.Categorical(["Small", "Large"] * 10 + ["Medium"] * 20)})
    assert "size is Medium" in CUBT(2).fit(unordered).rules()["rule"].tolist()
