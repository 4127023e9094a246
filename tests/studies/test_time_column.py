"""A fit finds time by its column's name, reads dates, says what it took, and asks when that is unclear."""

import datetime as dt
import json
import math

import numpy as np
import pandas as pd
import pytest

import allee_sym as al
from allee_sym.cli import main

GROWTH = al.Model.parse("N' = r*N")
COUNTS = [1, 2, 4, 8]
DAYS = [dt.date(2020, 2, 27), dt.date(2020, 2, 28), dt.date(2020, 3, 1), dt.date(2020, 3, 13)]
ELAPSED = [0, 1, 3, 15]  # 2020 was a leap year
pytestmark = pytest.mark.filterwarnings("error::allee_sym.FitWarning")


def fitted(data, **options):
    return al.fit(GROWTH, data, fixed={"r": 1e-9, "N": 1}, **options)


@pytest.fixture(params=["mapping", "frame", "file"])
def table(request, tmp_path):
    def made(columns):
        columns = columns | {"N": COUNTS}
        if request.param != "file":
            return columns if request.param == "mapping" else pd.DataFrame(columns)
        pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
        return tmp_path / "data.csv"

    return made


@pytest.mark.parametrize("name", ["t", "Time (h)", "day", "time_days", "Week", "YEAR", "Days since release", "Année"])
def test_time_is_found_by_its_name_wherever_it_stands(table, name):
    found = fitted(table({"id": [1, 2, 3, 4], "day_length": [9, 10, 11, 12], name: [0, 7, 14, 21]}))
    assert found.t.tolist() == [0, 7, 14, 21] and f'Time is "{name}"' in str(found)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%m/%d/%y", "%y%m%d"),
        *("%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%d%b%Y", "%a %d %b %Y", "%d%m%Y", "%Y%j", "%Y-%j", "%G-W%V-%u"),
        *("%Y-%m-%dT08:30:00Z", "%m/%d/%Y 1:00 PM", "%Y%m%d1200"),
    ],
)
def test_dates_count_days_from_the_first(table, spelling):
    found = fitted(table({"site": list("aaaa"), "date": [day.strftime(spelling) for day in DAYS]}))
    assert found.t == pytest.approx(ELAPSED) and "in days since" in found.time


@pytest.mark.parametrize(
    ("columns", "times", "unit"),
    [
        ({"t": [20200227, 20200228, 20200301, 20200313]}, ELAPSED, "days"),
        ({"when": [str(day) for day in DAYS]}, ELAPSED, "days"),
        ({"date": [201911, 201912, 202001, 202003]}, [0, 1, 2, 4], "months"),
        ({"month": [200111, 200112, 200201, 200203]}, [0, 1, 2, 4], "months"),
        ({"month": ["2019-11", "2019-12", "2020-01", "2020-03"]}, [0, 1, 2, 4], "months"),
        ({"date": ["Nov 2019", "Dec 2019", "Jan 2020", "Mar 2020"]}, [0, 1, 2, 4], "months"),
        ({"date": [2019.11, 2019.12, 2020.01, 2020.1]}, [0, 1, 2, 11], "months"),
        ({"week": ["2020-W52", "2020-W53", "2021-W01", "2021-W03"]}, [0, 1, 2, 4], "weeks"),
        ({"week": [201951, 201952, 202001, 202003]}, [0, 1, 2, 4], "weeks"),
        ({"quarter": ["2019Q3", "2019Q4", "2020Q1", "2020Q3"]}, [0, 1, 2, 4], "quarters"),
        ({"year": [2019, 2019, 2020, 2020], "month": [11, 12, 1, 3]}, [0, 1, 2, 4], "months"),
        ({"Month": ["Nov", "Dec", "Jan", "March"], "Year": [2019, 2019, 2020, 2020]}, [0, 1, 2, 4], "months"),
        ({"year": [2019, 2019, 2020, 2020], "week": [51, 52, 1, 3]}, [0, 1, 2, 4], "weeks"),
        ({"year": [2019, 2019, 2020, 2020], "doy": [364, 365, 1, 3]}, [0, 1, 2, 4], "days"),
        ({"year": [2020] * 4, "month": [2, 2, 3, 3], "day": [27, 28, 1, 13]}, ELAPSED, "days"),
        ({"year": [2020] * 4, "day": [27, 28, 1, 13], "date": DAYS}, ELAPSED, "days"),
        ({"day": ["Thu", "Fri", "Sun", "Fri"], "date": DAYS}, ELAPSED, "days"),
        ({"date": [DAYS[0]] * 2 + [DAYS[1]] * 2, "time": ["06:00", "18:00"] * 2}, [0, 0.5, 1, 1.5], "days"),
        ({"time": ["8:00", "8:30", "9:15", "11:00"]}, [0, 0.5, 1.25, 3], "hours"),
        ({"date": ["30/12/68", "31/12/68", "01/01/69", "03/01/69"]}, [0, 1, 2, 4], "days"),
    ],
)
def test_a_calendar_is_counted_in_its_smallest_part(table, columns, times, unit):
    found = fitted(table(columns))
    assert found.t == pytest.approx(times) and f"in {unit} since" in found.time


@pytest.mark.parametrize(
    ("columns", "times"),
    [
        ({"year": [1900, 1901, 1902, 1904]}, None),
        ({"date": [2019.25, 2019.5, 2020.0, 2020.75]}, None),
        ({"date": [43859, 43860, 43861, 43870]}, None),
        ({"t": [100000, 200000, 300000, 400000]}, None),
        ({"year": [2020] * 4, "day": [3, 5, 8, 13]}, [3, 5, 8, 13]),
        ({"year": [2019, 2019, 2020, 2021], "month": [0, 6, 13, 26]}, [0, 6, 13, 26]),
        ({"date": DAYS, "day": [10, 11, 13, 25]}, [10, 11, 13, 25]),
        ({"T": [20, 21, 22, 23], "hours": [0, 2, 4, 8]}, [0, 2, 4, 8]),
    ],
)
def test_numbers_stay_as_they_are(table, columns, times):
    assert fitted(table(columns)).t.tolist() == (times or next(iter(columns.values())))


@pytest.mark.parametrize(
    "data",
    [
        {"N": COUNTS, "date": np.array(DAYS, dtype="datetime64[D]")},
        {"N": COUNTS, "t": [dt.timedelta(days) for days in ELAPSED]},
        pd.DataFrame({"N": COUNTS, "t": pd.to_timedelta(ELAPSED, unit="D")}),
        pd.DataFrame({"N": COUNTS}, index=pd.to_datetime(DAYS)),
        pd.DataFrame({"N": COUNTS}, index=pd.PeriodIndex(DAYS, freq="D")),
        pd.DataFrame({"N": COUNTS, "seen": pd.to_datetime(DAYS).tz_localize("UTC")}),
        pd.DataFrame({"N": COUNTS, "day": ELAPSED}, index=pd.Index([1, 2, 3, 4], name="id")),
        pd.Series(COUNTS, index=pd.Index(ELAPSED, name="day"), name="N"),
    ],
)
def test_pythons_own_dates_and_indexes_are_read(data):
    assert fitted(data).t.tolist() == ELAPSED


@pytest.mark.parametrize(
    ("columns", "question"),
    [
        ({"id": [1, 2, 3, 4]}, "No column is named as time"),
        ({"depth": [1, 2, 3, 4], "dose": [0, 5, 10, 20]}, "No column is named as time"),
        ({"day": [0, 7, 14, 21], "week": [0, 1, 2, 3]}, '"day" or "week"'),
        ({"day": [0, 0, 1, 1], "hour": [6, 18, 6, 18]}, "join them"),
        ({"month": [11, 12, 1, 2]}, "goes back from 12 to 1"),
        ({"time": ["22:00", "23:00", "0:00", "1:00"]}, "goes back"),
        ({"date": ["01/02/2020", "01/03/2020", "01/04/2020", "01/05/2020"]}, 'dates="dmy".*dates="mdy"'),
        ({"date": [20200227, 20200228, 20200230, 20200301]}, '"20200230" is not a date'),
        ({"date": ["29 Jan", "30 Jan", "31 Jan", "1 Feb"]}, "with their years"),
    ],
)
def test_an_unclear_time_is_asked_about(table, columns, question):
    with pytest.raises(al.AlleeError, match=question):
        fitted(table(columns))


@pytest.mark.parametrize(("order", "times"), [("dmy", [0, 29, 60, 90]), ("mdy", [0, 1, 2, 3])])
def test_the_order_of_day_and_month_can_be_given(order, times):
    assert fitted({"date": [f"01/0{n}/2020" for n in (2, 3, 4, 5)], "N": COUNTS}, dates=order).t.tolist() == times


def test_numbers_that_look_like_dates_can_be_kept():
    times = [201911, 201912, 202001, 202002]
    assert fitted({"t": times, "N": COUNTS}, dates="numbers").t.tolist() == times


def test_years_with_a_decimal_comma_are_not_months(tmp_path):
    (tmp_path / "data.csv").write_text("date;N\n1950,5;1\n1951,5;2\n1952,5;4\n")
    assert fitted(tmp_path / "data.csv").t.tolist() == [1950.5, 1951.5, 1952.5]


def test_the_command_gives_a_rate_per_day_and_says_so(tmp_path, capsys):
    (tmp_path / "m.model").write_text("N' = r*N")
    (tmp_path / "d.csv").write_text("id;Datum;N\n1;30/01/2020;1,5\n2;31/01/2020;3\n3;01/02/2020;6\n4;02/02/2020;12\n")
    assert main(["fit", str(tmp_path / "m.model"), str(tmp_path / "d.csv"), "--dates", "dmy", "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["values"]["r"] == pytest.approx(math.log(2)) and found["time"].startswith('"Datum", in days')
