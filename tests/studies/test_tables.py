"""The same counts, laid out as people have them. Hares double each day, and lynx halve."""

import datetime
import math
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import allee_sym as al
from allee_sym.cli import main

pytestmark = pytest.mark.filterwarnings("error::allee_sym.FitWarning")
BOTH = al.Model.parse("H' = a*H; L' = -b*L")
ONE = al.Model.parse("N' = r*N")
HARES, LYNX = [500, 1000, 2000, 4000], [80, 40, 20, 10]
ROWS = list(zip(range(4), HARES, LYNX, strict=True))


def lines(header, *patterns):
    rows = (each.format(t=t, h=h, l=lynx, n=t + 1) for each in patterns for t, h, lynx in ROWS)
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def fitted(tmp_path):
    def fit(text, model=BOTH, **options):
        (tmp_path / "counts.csv").write_text(text, encoding="utf-8")
        return al.fit(model, tmp_path / "counts.csv", **options)

    return fit


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "counts.xlsx")
        return tmp_path / "counts.xlsx"

    return save


def assert_right(result):
    assert result.t.tolist() == [0, 1, 2, 3]
    assert (result.observed["H"].tolist(), result.observed["L"].tolist()) == (HARES, LYNX)
    assert list(result.values.values()) == pytest.approx([math.log(2)] * 2, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lines("time,species,count", "{t},H,{h}", "{t},L,{l}"), {}),
        (lines("time,species,count", "{t},H,{h}", "{t},L,{l}"), {"columns": {"H": "count", "L": "count"}}),
        (lines("what;day;seen", "Lynx;{t};{l}", "hare;{t};{h}"), {"columns": {"H": "Hare", "L": "Lynx"}}),
        (lines("t,species,L", "{t},H,{h}", "{t},L,{l}"), {}),
        (lines("t,sp,n,rain", "{t},1,{h},7", "{t},2,{l},8"), {"columns": {"H": 1, "L": 2}}),
        (lines("t,sp,seen,rain", "{t},H,{h},7", "{t},L,{l},8", "{t},fox,3,9"), {"value": "seen"}),
        (lines("date,variable,value", "2020-03-0{n},H,{h}", "2020-03-0{n},L,{l}"), {}),
        (lines("Time (d),H (per km²),H (SE),L [ind/ha]", "{t},{h},5,{l}"), {}),
        (lines('"","Time..d.","H..ind.km2.","L"', '"{n}",{t},{h},{l}'), {}),
        (lines('"t" "H" "L"', '"{n}" {t} {h} {l}'), {}),
        (lines('"t"\t"H"\t"L"\t"note"', '"plot {n}"\t{t}\t{h}\t{l}\t"a b"'), {}),
        (lines('"t","H","L"', '"{n}",{t},{h},{l}'), {}),
        (lines('t,"H\n(count)",note,L', '{t},{h},"wet,\n# 1,2,3\n\n""cold""",{l}'), {}),
        ("t;H;L\n0;500;80\n1;1 000,0;40\n2;2\u202f000;20\n3;4 000;10\n", {}),
        (lines("t,note,H,L", '{t},5" pot,{h},{l}'), {}),
        ('t,H,L\n0,500.0,80\n1,"1,000.0",40\n2,"2,000",20\n3,"4,000.00",10\n', {}),
    ],
)
def test_every_layout_gives_the_same_counts(fitted, text, options):
    assert_right(fitted(text, **options))


def test_a_long_data_frame_is_not_pooled():
    wide = pd.DataFrame(ROWS, columns=["day", "H", "L"])
    assert_right(al.fit(BOTH, wide.melt("day").sample(frac=1, random_state=0)))


def test_unquoted_row_numbers_are_dropped_with_a_warning(fitted):
    with pytest.warns(al.FitWarning, match="one name short"):
        assert_right(fitted(lines("t H L", "{n} {t} {h} {l}")))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("t,N_rep1,N_rep2", None),
        ("t,N (rep A),N (rep B)", None),
        ("t,Rep 1 (cells/mL),Rep 2 (cells/mL)", None),
        ("t,north,south", {"N": ["north", "south"]}),
        ("t,north,south", {"N": "north+south"}),
        ("t,N,N", {"N": ["N"]}),
        ("t,OD_1,OD_2", {"N": "OD"}),
    ],
)
def test_replicate_columns_all_count(fitted, header, columns):
    result = fitted(f"{header}\n0,1,4\n1,2,8\n2,4,16\n", ONE, columns=columns, scale="log")
    assert result.observed["N"].tolist() == [1, 4, 2, 8, 4, 16]
    assert (result.values["r"], result.initial["N"]) == pytest.approx((math.log(2), 2), rel=1e-5)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (lines("t,N1,N2", "{t},{h},{h}"), "N1, N2 were taken as replicates"),
        (lines("t,N,N.1", "{t},{h},{h}"), "N, N.1 were taken as replicates"),
        (lines("t,treatment,N", "{t},warm,{h}", "{t},cold,{h}"), 'differ under "treatment"'),
        (lines("t,N (log10)", "{t},{h}"), "logarithms"),
    ],
)
def test_a_doubtful_reading_is_said(fitted, text, doubt):
    with pytest.warns(al.FitWarning, match=doubt):
        fitted(text, ONE)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (lines("t,species,count", "{t},hare,{h}", "{t},lynx,{l}"), {"columns": {"H": "count"}}, "must not be pooled"),
        (lines("t,species,H", "{t},hare,{h}", "{t},lynx,{l}"), {}, "must not be pooled"),
        (lines("t,sp,seen,rain", "{t},H,{h},7", "{t},L,{l},8"), {}, '"seen" or "rain".*value='),
        (lines("t,sp,n", "{t},H,{h}", "{t},lynx,{l}"), {"columns": {"L": "linx"}}, 'No row has "linx".*lynx'),
        (lines("t,sp,n", "{t},H,{h}", "{t},,{l}"), {}, "line 6: there is a count, but nothing under sp"),
        (lines("t,H (g),H (cm)", "{t},{h},{l}"), {}, '2 columns could be "H"'),
        ("t;H;L\n0;1.5;1\n1;2,5;1\n2;3.5;1\n", {}, 'line 3: "2,5" under H'),
        ("t;H;L\n0;1,5;1\n1;2,5;1\n2;3.5;1\n", {}, 'line 4: "3.5" under H'),
        ('t,note,H\n0,"a\nb",1\n1,c,2\n2,d,x3\n', {}, 'line 5: "x3" under H'),
        ("date,H\n2020-01-01,1\n2020-01-02,2\n2020-02-30,3\n2020-03-01,4\n", {}, 'line 4: "2020-02-30"'),
        ("date,H\n13/01/2020,1\n14/01/2020,2\nlost,3\n16/01/2020,4\n", {}, 'line 4: "lost"'),
        ("day,H\n0,1\n1,2\n2-3,3\n4,4\n", {}, 'line 4: "2-3"'),
    ],
)
def test_an_error_names_the_cause(fitted, text, options, message):
    with pytest.raises(al.AlleeError, match=message):
        fitted(text, **options)


def test_a_workbook_with_a_title_and_dates(workbook):
    rows = [[None, datetime.datetime(2020, 3, 1 + t), h, lynx] for t, h, lynx in ROWS]
    path = workbook(
        Notes=[["made up"]], Rain=[["t", "mm"], [1, 2]], Counts=[["Survey"], [], [None, "Date", "H", "L"], *rows]
    )
    result = al.fit(BOTH, path)
    assert_right(result)
    assert result.time == '"Date", in days since 2020-03-01'


def test_a_workbooks_numbers_have_no_doubtful_mark(workbook):
    result = al.fit(ONE, workbook(A=[["t", "N"], [0, 1.125], [1, "2,25"], [2, 4.5], [3, 9]]))
    assert result.observed["N"].tolist() == [1.125, 2.25, 4.5, 9]


def test_two_sheets_that_both_fit_bring_a_question(workbook, capsys):
    path = workbook(A=[["t", "H", "L"], *([t, 1, 1] for t in range(4))], B=[["t", "H", "L"], *ROWS])
    with pytest.raises(al.FileError, match='"A" or "B"'):
        al.fit(BOTH, path)
    assert_right(al.fit(BOTH, path, sheet="B"))
    assert main(["fit", str(BOTH.save(path.with_suffix(".model"))), str(path), "--sheet", "B"]) == 0
    assert "0.693147" in capsys.readouterr().out


@pytest.mark.parametrize(("cell", "message"), [("=B2*2", "result was not saved"), ("#DIV/0!", "not a number")])
def test_a_workbooks_bad_cell_is_no_gap(workbook, cell, message):
    with pytest.raises(al.FileError, match=f'sheet "A", row 3: .* under N .*{message}'):
        al.fit(ONE, workbook(A=[["t", "N"], [0, 1], [1, cell], [2, 4], [3, 8]]))


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda: '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'.encode("utf-16"), "DOCTYPE"),
        (lambda: bytes(201_000_000), "unpacks to over 200 MB"),
    ],
)
def test_a_workbook_keeps_to_the_limits(workbook, part, message):
    path = workbook(A=[["t", "H", "L"], *ROWS])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/more.xml", part())
    with pytest.raises(al.FileError, match=message):
        al.fit(BOTH, path)


def test_a_cut_workbook_is_called_damaged(workbook):
    path = workbook(A=[["t", "H", "L"], *ROWS])
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(al.FileError, match="damaged"):
        al.fit(BOTH, path)


def test_months_that_start_again_for_each_species_are_in_order():
    months = np.tile(np.arange(1, 13), 2)
    counts = 2.0 ** np.concatenate([months[:12], -months[12:]])
    result = al.fit(BOTH, {"month": months, "species": np.repeat(["H", "L"], 12), "count": counts}, scale="log")
    assert list(result.values.values()) == pytest.approx([math.log(2)] * 2)
