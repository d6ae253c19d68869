"""What a file declares about its types and its shape is heeded."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from cubt_core import CUBT, DataError
from cubt_core.notes import Kind, of_kind
from tests.support.files import doubts, notes_on, read


def by_year(n_countries, n_years):
    cells = np.arange(n_countries * n_years).reshape(n_countries, n_years) * 1.5
    return pd.DataFrame(cells, [f"Land {chr(65 + row)}" for row in range(n_countries)], range(1990, 1990 + n_years))


@pytest.mark.parametrize("shape", [(8, 3), (3, 8), (5, 5)])
@pytest.mark.parametrize("orient", ["columns", "split"])
@pytest.mark.parametrize("has_names", [True, False])
def test_years_stay_the_columns(shape, orient, has_names):
    frame = by_year(*shape) if has_names else by_year(*shape).reset_index(drop=True)
    table = read(frame.to_json(orient=orient))
    assert list(table.features) == list(map(str, frame.columns))
    assert table.features.to_numpy().tolist() == frame.to_numpy().tolist()
    assert not has_names or table.frame.iloc[:, 0].tolist() == list(frame.index)


@pytest.mark.parametrize("orient", ["columns", "index", "split"])
@pytest.mark.parametrize("index", [["Ann", "Bo", "Cy"], [1_007, 4_002, 17], [2019, 2020, 2021]])
def test_rows_keep_their_names(orient, index):
    frame = pd.DataFrame({"town": ["Bern", "Chur", "Zug"], "age": [31, 45, 8], "paid": [1.5, 9.0, 2.0]}, index)
    table = read(frame.to_json(orient=orient))
    assert table.frame.iloc[:, 0].tolist() == index and table.roles[table.frame.columns[0]] == "identifier"
    assert table.frame["paid"].tolist() == [1.5, 9.0, 2.0]


def test_a_guess_at_the_rows_is_told():
    assert notes_on(by_year(4, 3).to_json())[0].facts["rows"].texts == ["Land A", "Land B", "Land C", "Land D"]


def test_of_two_lists_the_choice_is_told_and_can_be_changed():
    text = json.dumps({"shops": [{"size": 1}, {"size": 2}], "orders": [{"paid": 5}, {"paid": 6}, {"paid": 7}]})
    facts = notes_on(text)[0].facts
    assert (facts["names"].texts, facts["name"].texts) == (["shops", "orders"], ["orders"])
    assert read(text).frame["paid"].tolist() == [5, 6, 7]
    assert read(text, sheet="shops").frame["size"].tolist() == [1, 2]
    with pytest.raises(DataError, match="no list “staff”"):
        read(text, sheet="staff")


def test_arff_levels_that_look_like_numbers_are_levels():
    table = read("@relation r\n@attribute zone {1,2,3}\n@attribute n integer\n@data\n" + "1,1\n2,5\n3,1\n" * 9)
    assert table.roles == {"zone": "category", "n": "number"}
    assert "zone = 2" in CUBT(3).fit(table.features[["zone"]]).rules()["rule"].tolist()


@pytest.mark.parametrize(
    ("pattern", "cell"),
    [
        ('"dd/MM/yyyy"', "03/04/2020"),
        ("MM-dd-yy", "04-03-20"),
        ("yyyyMMdd", "20200403"),
        ("'d MMM yyyy HH:mm'", "'3 Apr 2020 00:00'"),
        ("\"yyyy-dd-MM'T'HH:mm:ss\"", "2020-03-04T00:00:00"),
        ("", "2020-04-03T00:00:00"),
    ],
)
def test_arff_dates_follow_their_pattern(pattern, cell):
    text = f"@relation r\n@attribute 'the day' DATE {pattern}\n@attribute n real\n@data\n{cell},1\n?,2\n"
    table = read(text)
    assert table.frame["the day"][0] == pd.Timestamp("2020-04-03") and pd.isna(table.frame["the day"][1])
    assert not doubts(text)


@pytest.mark.parametrize("rows", ["1,a,{0.5}\n0,b\n3,a, { 2 }\n", "{0 1},{0.5}\n{1 b}\n{0 3} {2}\r\n"])
def test_arff_weights_become_a_column_that_is_not_clustered(rows):
    text = f"@relation r\n@attribute n real\n@attribute kind {{a,b}}\n@data\n{rows}"
    table = read(text)
    assert table.frame.to_dict("list") == {"n": [1, 0, 3], "kind": ["a", "b", "a"], "instance weight": [0.5, 1, 2]}
    assert list(table.features) == ["n", "kind"] and table.roles["instance weight"] == "weight"
    assert [note.columns for note in of_kind(notes_on(text), Kind.LEFT_OUT)] == [["instance weight"]]


@pytest.mark.parametrize("version", [114, 117])
@pytest.mark.parametrize(("encoding", "given"), [("cp1251", "cp1251"), ("koi8_r", "koi8_r"), ("utf-8", None)])
def test_an_old_stata_file_takes_an_encoding(version, encoding, given):
    towns = ["Москва", "Казань"]
    as_bytes = [town.encode(encoding).decode("latin-1") for town in towns]
    file = io.BytesIO()
    frame = pd.DataFrame({"town": as_bytes, "labelled": pd.Categorical(as_bytes)})
    frame.to_stata(file, version=version, write_index=False)
    assert read(file.getvalue(), encoding=given).frame.to_dict("list") == {"town": towns, "labelled": towns}


@pytest.mark.parametrize("ending", ["xlsx", "xls"])
def test_a_per_cent_format_counts_wherever_it_starts_or_ends(ending):
    file = io.BytesIO()
    if ending == "xlsx":
        book = xlsxwriter.Workbook(file)
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0.0%"})
    else:
        book = xlwt.Workbook()
        sheet, percent = book.add_sheet("Sheet"), xlwt.easyxf(num_format_str="0.0%")
    for column, name in enumerate(["n", "late", "early"]):
        sheet.write(0, column, name)
    for row in range(1, 2_501):
        sheet.write(row, 0, row * 7 % 11)
        if row > 2_200:
            sheet.write(row, 1, 0.125, percent)
            sheet.write(row, 2, 30)
        else:
            sheet.write(row, 2, 0.3, percent)
    book.close() if ending == "xlsx" else book.save(file)
    frame = read(file.getvalue()).frame
    assert set(frame["late"].dropna()) == {12.5} and set(frame["early"]) == {30}


@pytest.mark.parametrize("town", ["Zürich", "Kraków", "Москва", "東京"])
@pytest.mark.parametrize("n_rows", [1, 50])
def test_a_stray_byte_garbles_nothing_else(town, n_rows):
    table = read(b"town,n\n" + f"{town},1\n".encode() * n_rows + b"Gen\xe8ve,2\n")
    assert table.frame["town"].tolist() == [town] * n_rows + ["Genève"]
    assert table.notes[0] == "The file is UTF-8 but for 1 stray byte, read as cp1252."


def test_a_blank_line_as_the_header_is_refused_in_words():
    with pytest.raises(DataError, match="Row 2 has more cells"):
        read('\na,b\n1,"2"\n3,4\n', header_row=1)


def test_text_beside_pandas_row_numbers_keeps_its_header():
    table = read(pd.DataFrame({"plan": ["basic", "plus"] * 15}).to_csv())
    assert table.features.to_dict("list") == {"plan": ["basic", "plus"] * 15}


@pytest.mark.parametrize("odd", ["?", "pending"])
@pytest.mark.parametrize("row", [0, 2])
@pytest.mark.parametrize("orient", ["columns", "index"])
def test_one_odd_cell_does_not_turn_json_over(odd, row, orient):
    frame = pd.DataFrame({"a": [1, 2, 3, 7, 5, 6], "b": [4, 5, 6, 9.5, 1, 2]}, dtype=object)
    frame.loc[row, "a"] = odd
    for named in (frame, frame.rename("u{}".format)):
        assert read(named.to_json(orient=orient)).frame["b"].tolist() == [4, 5, 6, 9.5, 1, 2]


def test_chinese_in_a_code_page_is_not_taken_for_utf8_with_strays():
    schools = ["小学", "大学", "小学", "硕士"] * 10
    text = "id,v\n" + "".join(f"{row},{school}\n" for row, school in enumerate(schools))
    assert read(text.encode("gbk")).frame["v"].tolist() == schools


@pytest.mark.parametrize(("version", "given"), [(117, None), (118, "utf-8"), (118, None)])
def test_statas_long_strings_are_decoded_once(version, given):
    file = io.BytesIO()
    frame = pd.DataFrame({"n": [1, 2], "near": ["Genève", "Bern"], "far": ["Zürich", "日本"]})
    frame.to_stata(file, version=version, convert_strl=["far"], write_index=False)
    assert read(file.getvalue(), encoding=given).frame.to_dict("list") == frame.to_dict("list")


def test_arff_names_may_hold_an_escaped_quote():
    table = read("@relation r\n@attribute 'it\\'s a' integer\n@attribute 'b\\'s' {1,2}\n@data\n1.5,1\n2,2\n")
    assert table.frame.iloc[:, 0].tolist() == [1.5, 2] and list(table.roles.values()) == ["number", "category"]


def test_arff_times_and_years_get_no_invented_day():
    table = read(
        '@relation r\n@attribute opens date "HH:mm"\n@attribute built date yyyy\n@data\n09:00,1990\n12:30,2001\n'
    )
    assert table.frame.to_dict("list") == {"opens": ["09:00", "12:30"], "built": [1990, 2001]}
