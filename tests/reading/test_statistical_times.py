"""SPSS and Stata keep dates and durations as numbers, under a display format."""

import pandas as pd
import pyreadstat

from cubt_core import read_table
from tests.support.paths import CASES

SPSS_EPOCH = pd.Timestamp("1582-10-14").as_unit("s")
DAYS = pd.to_datetime(["2020-01-01", "1999-07-01", "1959-01-01"]).as_unit("s")


def test_a_duration_does_not_wrap_and_a_month_is_a_date():
    table = read_table(CASES / "spss_times.sav")
    assert table.frame["dur"][:4].tolist() == [72_000, 82_800, 93_600, 104_400]
    assert table.roles["mo"] == table.roles["dt"] == "date" and table.frame["mo"][0] == pd.Timestamp("2020-01-02")


def test_every_spss_format_of_a_date_or_a_duration(tmp_path):
    dates = [
        "DATE9",
        "DATE11",
        "ADATE8",
        "EDATE10",
        "JDATE7",
        "SDATE10",
        "QYR8",
        "MOYR6",
        "WKYR10",
        "DATETIME23.2",
        "YMDHMS19",
    ]
    durations = ["TIME5", "TIME11.2", "DTIME12", "MTIME8"]
    seconds = [*(DAYS - SPSS_EPOCH).total_seconds(), None]
    columns = dict.fromkeys(dates, seconds) | {name: [45.5, 93_600, 40_000_000, None] for name in durations}
    frame = pd.DataFrame({f"v{position}": cells for position, cells in enumerate(columns.values())}).assign(n=range(4))
    pyreadstat.write_sav(frame, tmp_path / "t.sav", variable_format=dict(zip(frame, columns, strict=False)))
    read = read_table(tmp_path / "t.sav").frame
    for name, shown_as in zip(frame, columns, strict=False):
        expected = list(DAYS) if shown_as in dates else [45.5, 93_600, 40_000_000]
        assert read[name].dropna().tolist() == expected, shown_as


def test_every_stata_format_of_a_date(tmp_path):
    days = (DAYS - pd.Timestamp("1960-01-01")).days.to_numpy(float)
    columns = dict.fromkeys(["%td", "%d", "%tdDD/NN/CCYY", "%-tdMon_YY", "%dD_m_Y"], days)
    columns |= dict.fromkeys(["%tc", "%tcDDmonCCYY_HH:MM"], days * 86_400_000)
    columns |= {"%tm": [720, 474, -12], "%tmCCYY-NN": [720, 474, -12], "%tq": [240, 158, -4], "%th": [120, 79, -2]}
    columns |= {"%tw": [3_120, 2_054, -52], "%ty": [2020, 1999, 1959], "%tcHH:MM:SS": [1_000, 93_600_000, 60_000]}
    frame = pd.DataFrame({f"v{position}": cells for position, cells in enumerate(columns.values())})
    pyreadstat.write_dta(frame, tmp_path / "t.dta", variable_format=dict(zip(frame, columns, strict=True)))
    read = read_table(tmp_path / "t.dta").frame.set_axis(list(columns), axis=1)
    others = {
        "%tw": [DAYS[0], pd.Timestamp("1999-07-02"), DAYS[2]],
        "%ty": [2020, 1999, 1959],
        "%tcHH:MM:SS": [1, 93_600, 60],
    }
    for shown_as in columns:
        assert read[shown_as].tolist() == others.get(shown_as, list(DAYS)), shown_as
