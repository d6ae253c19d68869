"""Tables that were laid out for people, and cells that say more than a number."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from cubt_core import CUBT, DataError, read_table
from cubt_core.notes import Kind
from tests.support.files import CLEAN, TOWNS, column, column_text, doubts, notes_on, parquet, read
from tests.support.paths import CASES


def test_monkey_grid():
    table = read_table(CASES / "monkey_grid.csv")
    assert list(table.frame) == [
        "RespondentID",
        "Own a bike?",
        "Which do you use? - Tram",
        "Which do you use? - Ferry",
        "Rank these - Speed",
        "Rank these - Price",
        "Home area",
    ]
    assert (len(table.frame), table.roles["RespondentID"]) == (40, "identifier")
    assert table.frame.iloc[:4, 2:4].to_numpy().tolist() == [
        [True, True],
        [False, False],
        [False, False],
        [False, True],
    ]


def test_tick_boxes():
    features = read_table(CASES / "tick_boxes.csv").features
    assert features.dtypes.tolist() == ["boolean"] * 3
    assert np.bincount(CUBT().fit(features).labels_).tolist() == [20, 20]


def test_annex():
    features = read_table(CASES / "annex.xlsx").features
    assert list(features) == ["Visits - Count - 2019", "Spend - (crowns) - 2019", "Gain - 2019", "Old rank - 2018"]
    assert (len(features), features.max().max() < 2000, features.isna().sum().sum()) == (40, True, 0)


def test_many_notes():
    table = read_table(CASES / "many_notes.xlsx")
    facts = notes_on(CASES / "many_notes.xlsx")[0].facts
    assert (table.frame.shape, facts["rows"], facts["where"]) == ((40, 3), "43 rows", "below")


def test_merged_header():
    features = read_table(CASES / "merged_header.xlsx").features
    assert list(features) == ["Visits", "Tickets - all", "Tickets - of which - child", "Tickets - of which - adult"]
    assert len(features) == 40


def test_years_point_zero():
    frame = read_table(CASES / "years_point_zero.csv").frame
    assert (frame.shape, list(frame)[:3]) == ((40, 8), ["measure", "isle", "2001.0"])


def test_code_names():
    assert list(read_table(CASES / "code_names.csv").roles.values()) == ["identifier"] * 4 + ["number"] * 4


def test_k_m_suffix():
    assert read_table(CASES / "k_m_suffix.csv").features["value"][:6].tolist() == [450e3, 900e3, 1.2e6, 7.5e6, 30e6, 0]


def test_one_odd_unit():
    table = read_table(CASES / "one_odd_unit.csv")
    assert (table.features["economy"][1], table.features["economy"].isna().sum()) == (10.17, 1)
    note = notes_on(CASES / "one_odd_unit.csv")[0]
    assert (note.columns, note.facts["cells"], note.facts["examples"].texts) == (
        ["economy"],
        "1 cell",
        ("15.10 km/kg",),
    )


def test_durations():
    assert read_table(CASES / "durations.csv").features["length"][:2].tolist() == [120, 187]


def test_top_coded():
    children = read_table(CASES / "top_coded.csv").features["children"]
    assert (children.cat.ordered, children.cat.categories.tolist()) == (True, ["0", "1", "2", "3", "4+"])
    assert column(*"0123" * 5, "4+").frame["x"].max() == "4+"
    assert column(*range(20, 60), "90+").frame["x"].max() == 90


def test_missing_code_999():
    (note,) = notes_on(CASES / "missing_code_999.csv")
    assert (note.kind, note.columns, note.facts) == (Kind.DOUBT, ["age"], {"codes": "999", "cells": "15 cells"})
    for codes in ([999], {"age": [999]}, ["999"], 999.0):
        table = read_table(CASES / "missing_code_999.csv", missing=codes)
        assert table.frame.isna().sum().tolist() == [0, 0, 0, 0, 15]
        assert table.notes == ["Your codes for missing were blanked: “age”."]
    with pytest.raises(DataError, match="no column “Age”"):
        read_table(CASES / "missing_code_999.csv", missing={"Age": [999]})


def test_codes_for_missing_may_be_words_and_spare_identifiers():
    text = "id,pay,side\n998,Refused,9\n999,refused,a\n1000,5,a\n1001,999,b\n1002,7,b\n1003,8,a\n"
    assert read(text, missing=[999, 9, "refused"]).frame.isna().sum().tolist() == [0, 3, 1]


def suggested_codes(*cells):
    return [note.facts["codes"] for note in doubts(column_text(*cells))]


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        ([1, 2, 3, 4, 5, 9, 9], "9"),
        ([*range(15), -1, -1, -1], "-1"),
        ([*range(90, 100), 99], None),
        ([-1, 0, 1] * 3, None),
    ],
)
def test_only_a_value_apart_is_suggested_as_a_code(cells, code):
    assert suggested_codes(*cells) == ([code] if code else [])


def test_comma_in_name():
    table = read_table(CASES / "comma_in_name.csv")
    assert table.frame.shape == (30, 3)
    assert table.frame.iloc[9].tolist() == ["Skerry, North", 27.5, 429.87]
    facts = notes_on(CASES / "comma_in_name.csv")[0].facts
    assert (facts["first"], facts["cell"].texts) == (11, ["Skerry, North"])


def test_a_repair_must_be_the_only_one():
    people = "".join(f"Name {at},Street {at},{'AB'[at % 2]},{at}\n" for at in range(12))
    assert read(
        f"a,b,c,d\n{people}".replace(",Street", " Street").replace("a,b", "a") + "Li, Jo,A,3\n"
    ).frame.shape == (13, 3)
    for text in (f"a,b,c,d\n{people}Li,Jo,Quay,A,3\n", f"town,a,b\n{TOWNS}Bay,1,200,3.5\n{TOWNS}"):
        with pytest.raises(DataError, match="Row 14 has more cells"):
            read(text)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,2 M€", "450 k€", "900 €"], [1.2e6, 450e3, 900]),
        (["$2bn", "($1.5m)", "$30k"], [2e9, -1.5e6, 30e3]),
        (["19M", "8.7M", "201k"], [19e6, 8.7e6, 201e3]),
        (["5m", "7m", "9m"], [5, 7, 9]),
        (["300 K", "280 K", "290 K"], [300, 280, 290]),
        (["18K", "22K", "24K"], ["18K", "22K", "24K"]),
        (["1:10", "1:20", "1:100", "1:50"], ["1:10", "1:20", "1:100", "1:50"]),
        (["AA", "Aa"] * 9 + ["aa"], ["AA", "Aa"] * 9 + ["aa"]),
        (["12B", "14B", "3B"], ["12B", "14B", "3B"]),
        (["1,5e3", "2,5", "3,5"], [1500, 2.5, 3.5]),
        (["1:02:03", "59:30", "0:07.5"], [3723, 3570, 7.5]),
        (["1h 30m", "45m", "2h"], [5400, 2700, 7200]),
        (["09:30", "14:05", "18:00"], ["09:30", "14:05", "18:00"]),
        (["South", "SOUTH", "South.", "Ｓouth", "South", "North"], ["South"] * 5 + ["North"]),
        (["No", "no", "Yes", "yes", "No", "Yes"], ["No", "No", "Yes", "Yes", "No", "Yes"]),
        (["a", "A", "b", "B"] * 3, ["a", "A", "b", "B"] * 3),
        (["Xq7k", "xQ7K", "Ab3d", "Zz9p", "Lm2n"], ["Xq7k", "xQ7K", "Ab3d", "Zz9p", "Lm2n"]),
        (["✓", "", "✓", ""], [True, False, True, False]),
        (["1", "", "", "1"], [True, False, False, True]),
    ],
)
def test_cells(cells, expected):
    assert column(*cells).frame["x"].tolist() == expected


def test_one_value_with_gaps_is_not_always_a_tick_box():
    assert column("Spain", "", "Spain").roles["x"] == column("✓", "n/a", "✓").roles["x"] == "constant"


@pytest.mark.parametrize(
    ("text", "names", "n_rows"),
    [
        ("Who,Uses,\n,Tram,Bus\n" + "Al,Tram,\nBo,,Bus\nCy,Tram,Bus\n", ["Who", "Uses - Tram", "Uses - Bus"], 3),
        (
            ",2019,,2020,\ntown,in,out,in,out\n" + "Bay,1.5,2,3,4\nCove,2.5,3,4,5\nQuay,5.5,1,2,3\n",
            ["town", "2019 - in", "2019 - out", "2020 - in", "2020 - out"],
            3,
        ),
        (
            f'Id,Q1,Q2\nWho,Your age?,Your pay?\n"{{""a"":1}}","{{""a"":2}}","{{""a"":3}}"\n{TOWNS}',
            ["Id", "Q1", "Q2"],
            12,
        ),
        (f"town,a,b\nNorth,,\n{TOWNS}South,,\n{TOWNS}", ["town", "a", "b"], 24),
        (f"town,a,b\nAruba,,\n{TOWNS}", ["town", "a", "b"], 13),
        (f",a,b\nZed,TBD,TBD\n{TOWNS}", ["column_1", "a", "b"], 13),
        (
            f"town,a,b\n{TOWNS}Zed,,\n" + "Counted by the office, in the first season of all.\n" * 200,
            ["town", "a", "b"],
            13,
        ),
    ],
    ids=["words only", "years above", "question texts", "sections", "no figures", "no figures yet", "long notes"],
)
def test_layouts(text, names, n_rows):
    frame = read(text).frame
    assert (list(frame), len(frame)) == (names, n_rows)


@pytest.mark.parametrize(
    ("text", "n_rows"),
    [
        (
            "Rank,Town,a,b\n,,2021,2021\n,VERY HIGH,,\n"
            + "".join(f"{n},{t}\n" for n, t in enumerate(TOWNS.splitlines())),
            12,
        ),
        (f"town,a,b\nWorld,9,9\nRegion 1,,\n{TOWNS}Region 2,,\n{TOWNS}", 25),
        (f"town,a,b\n{TOWNS}EAST,,\n{TOWNS}WEST,,\n{TOWNS}", 36),
        ("town,a,b\nAlton,,\nBury,1,2\nCole,4,5\nCork,1,1\nDeal,,\nEly,7,8\nFrome,2,3\nGoole,5,1\n", 8),
        (f"town,a,b\nUAE,,\n{TOWNS}", 13),
        ("town,a,b,why\n" + TOWNS.replace("\n", ",\n") + "Zed,,,did not turn up to the test at all\n" * 9, 21),
        ("Id,Q1,Q2\nWho,Where do you live?,How old are you?\n" + "".join(f"R{n},Bay,{20 + n}\n" for n in range(9)), 9),
        ("Id,Rank these,,\n,1,2,3\n" + "".join(f"{100 + n},{n % 3},{n % 4},{n % 2}\n" for n in range(9)), 9),
    ],
    ids=["annex", "world", "unheaded", "in order", "acronym", "remarks", "questions", "numbered options"],
)
def test_which_rows_are_data(text, n_rows):
    assert len(read(text).frame) == n_rows


def test_several_codes_for_missing_are_suggested_together():
    assert "missing=[998, 999]" in column(*range(20, 60), 998, 999, 999).notes[0]
    assert suggested_codes(*[1, 2, 3, 4] * 4, -8, -9) == ["-9, -8"]
    assert suggested_codes(*["9.99", "19.99", "29.99", "99.99"] * 3) == []


def test_a_header_row_keeps_every_row_below_it():
    assert len(read(f"town,a,b\nNORTH,,\n{TOWNS}", header_row=1).frame) == 13


def test_transpose():
    on_its_side = CLEAN.set_index("name").T.rename_axis("name")
    text = on_its_side.to_csv()
    for content in (
        text,
        f"A title\n\n{text}\nSource: ours\n",
        parquet(pa.Table.from_pandas(on_its_side.reset_index())),
    ):
        pd.testing.assert_frame_equal(read(content, transpose=True).frame, CLEAN)
