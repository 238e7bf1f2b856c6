"""Data files as people save them give the clean file's result, or a message with the cause."""

import datetime as dt
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import procsim as ps
from procsim.tables import column_named, delimited, read_table, workbook
from procsim.tables.cells import MOST_BYTES

CLEAN = "t [s],T [°C],P [Pa]\n0,22.5,101325\n1.5,,99800.5\n3,-4.125,1250\n"
BODY = CLEAN.partition("\n")[2]
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [["t [s]", "T [°C]", "P [Pa]"], [0, 22.5, 101325], [1.5, None, 99800.5], [3, -4.125, 1250]]


@pytest.fixture
def read(tmp_path):
    def read(content, saved_as="utf-8", **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(saved_as))
        return read_table(path, **options)

    return read


@pytest.fixture
def book(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")

    def book(formats=None, **sheets):
        made = openpyxl.Workbook()
        made.remove(made.active)
        for title, rows in sheets.items():
            sheet = made.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell, shown in (formats or {}).items():
                sheet[cell].number_format = shown
        made.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return book


def assert_clean(table):
    assert table.index.name == "t"
    assert table.index.tolist() == [0, 1.5, 3]
    assert table.attrs["units"] == {"t": "s", "T": "°C", "P": "Pa"}
    np.testing.assert_array_equal(table, [[22.5, 101325], [np.nan, 99800.5], [-4.125, 1250]])
    assert_unchanged_by_reading_again(table)


def assert_unchanged_by_reading_again(table):
    again = read_table(table)
    pd.testing.assert_frame_equal(again, table, check_exact=True)
    assert again.attrs == table.attrs


def timed(*times, header="Time"):
    return f"{header};x\n" + "".join(f"{time};1\n" for time in times)


SPELLINGS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",NaN,").replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CONTINENTAL,
    "decimal commas and tabs": CONTINENTAL.replace(";", "\t"),
    "quoted decimal commas": '"' + CONTINENTAL.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": CONTINENTAL.replace("101325", "101.325").replace("99800", "99.800"),
    "spaced thousands": CONTINENTAL.replace("101325", "101\u00a0325"),
    "sep line": "sep=;\n" + CONTINENTAL,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "title": "Run 5, heater; second try\nOperator,Bob\nInterval,1.5\n2024-01-31\n\n" + CLEAN,
    "comments": "# a, b, c\n" + CLEAN.replace("\n3,", '\n# "paused, 2 min\n3,'),
    "commented header": "# made by savetxt\n# " + CLEAN,
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n,,\n  \n"),
    "empty columns": "".join(f",{line.replace(',', ',,', 1)},\n" for line in CLEAN.splitlines()),
    "footer": CLEAN + "End of log\n\x1a",
    "minus sign": CLEAN.replace("-", "−"),
    "parentheses": "t (s),T (°C),P(Pa)\n" + BODY,
    "slashes": "t / s,T / °C,P/Pa\n" + BODY,
    "words": 't in s,"T, °c","P\n[Pa]"\n' + BODY,
    "row of units": "t,T,P\ns,°C,Pa\n" + BODY,
    "row of bracketed units": "Operator,Bob,\nt,T,P\n[s],[°C],(Pa)\n" + BODY,
    "row numbers": ",t [s],T [°C],P [Pa]\n0,0,22.5,101325\n1,1.5,,99800.5\n2,3,-4.125,1250\n",
    **{word: CLEAN.replace(",,", f",{word},") for word in ["NaN", "NA", "#N/A", "-", " n/a "]},
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_way_of_saving_gives_the_clean_result(read, name):
    assert_clean(read(SPELLINGS[name]))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"],
)
def test_usual_encodings_need_no_option(read, encoding):
    assert_clean(read(CLEAN, encoding))


def test_a_code_page_is_not_guessed_in_silence(read):
    with pytest.raises(ps.ModelError, match="encoding="):
        read("t,Давление\n0,1\n", "cp1251")
    assert list(read("t,Давление\n0,1\n", "cp1251", encoding="cp1251")) == ["Давление"]
    with pytest.warns(ps.ProcsimWarning, match="cp1252"):
        assert list(read("t,Höhe\n0,1\n", "cp1252")) == ["Höhe"]
    assert read("t,T [°C],note\n0,1,".encode() + b"caf\xe9\n").attrs["units"]["T"] == "°C"


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("drum.x[hexane]", "drum.x[hexane]", None),
        ("tank.c[A]", "tank.c[A]", None),
        ("tank.c[A] [mol/L]", "tank.c[A]", "mol/L"),
        ("x[hexane]", "x[hexane]", None),
        ("x[1]", "x[1]", None),
        ("T[K]", "T", "K"),
        ("'-r [mol/(m3*s)]", "-r", "mol/(m3*s)"),
        ("cp (J/(mol*K))", "cp", "J/(mol*K)"),
        ("c / mol/L", "c", "mol/L"),
        ("x [-]", "x", ""),
        ("Q [%]", "Q", "%"),
        ("T [Kelv]", "T [Kelv]", None),
        ("signal (a.u.)", "signal (a.u.)", None),
        ("NA", "NA", None),
    ],
)
def test_a_header_splits_into_name_and_unit(read, header, name, unit):
    table = read(f"t,{header}\n0,1\n")
    assert table.attrs["units"] == {"t": None, name: unit}
    assert table.attrs["headers"][name] == header.lstrip("'")
    assert_unchanged_by_reading_again(table)


def test_columns_that_differ_only_in_their_brackets_keep_them(read):
    table = read("t,c[A],c[C],T [K],T [°C]\n0,1,2,3,4\n")
    assert table.attrs["units"] == {
        "t": None,
        "c[A]": None,
        "c[C]": None,
        "T [K]": "K",
        "T [°C]": "°C",
    }
    assert_unchanged_by_reading_again(table)


def test_names_that_are_also_units_are_not_a_row_of_units(read):
    assert read("Operator,Bob\nt,h\n0,1\n").attrs["units"] == {"t": None, "h": None}
    assert read("t,x,y\nmin,-,-\n0,1,2\n").attrs["units"] == {"t": "min", "x": None, "y": None}
    assert read("t,c[A]\ns,mol/L\n0,1\n").attrs["units"] == {"t": "s", "c[A]": "mol/L"}


def test_an_unknown_time_unit_warns(read):
    with pytest.warns(ps.ProcsimWarning, match="'Std' is not a unit"):
        read("Zeit [Std],x\n0,1\n")


def test_a_name_finds_its_column(read):
    table = read("t,c[A],Flow Rate [kg/s],Ab,aB\n0,1,2,3,4\n")
    assert column_named(table, "c[A]") == "c"
    assert column_named(table, "flowrate") == "Flow Rate"
    assert column_named(table, "aB") == "aB"
    assert column_named(table, "level") is None
    with pytest.raises(ps.ModelError, match="'Ab', 'aB'"):
        column_named(table, "ab")


def test_text_columns_are_set_aside_with_their_message(read):
    table = read('t,x,status,on\n0,1,,TRUE\n,,"a note,\nin two lines",\n0,2,ok,FALSE\n')
    assert table.to_dict("list") == {"x": [1, 2], "on": [1, 0]}
    assert "row 3, column 'status'" in table.attrs["text columns"]["status"]
    assert_unchanged_by_reading_again(table)


def test_percentages_carry_their_unit(read, book):
    formats = {"B2": "0%", "B3": "0.0%"}
    sheet = book(formats, log=[["t", "Q"], [0, 0.5], [1, 0.07]])
    for table in (read("t,Q\n0,50%\n1,7 %\n"), read_table(sheet)):
        assert table["Q"].tolist() == [50, 7]
        assert table.attrs["units"]["Q"] == "%"


def test_the_decimal_mark_comes_from_the_option_or_from_any_other_number(read):
    assert read("t;x\n0;1,234\n", decimal=",")["x"][0] == 1.234
    assert read("t;x\n0;1,234\n", decimal=".")["x"][0] == 1234
    assert read("t;x\n0,5;1,234\n")["x"][0.5] == 1.234
    assert read('t,x\n0.5,"1,234"\n')["x"][0.5] == 1234
    assert read("t,x\n0,1.234\n")["x"][0] == 1.234
    late = read("t\tx\ty\n" + "0\t1.234\t1\n" * 2000 + "1\t998\t0,5\n")
    assert late["x"].iloc[0] == 1234


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        (["23:59:30", "00:00:00", "0:00:45,25"], [0, 30, 75.25]),
        (["8:00", "16:00", "0:00", "8:00", "16:00", "0:00"], 28800 * np.arange(6)),
        (["11:59 AM", "12:00 PM", "1:00 pm", "12:00 AM"], [0, 60, 3660, 43260]),
        (["23:00:00", "25:00:00", "49:00:00"], [0, 7200, 93600]),
        (["00:59.5", "01:00.0"], [0, 0.5]),
        (["0 days 00:05:00", "1 days 00:00:00"], [300, 86400]),
        (["2024-02-28", "2024-03-01 00:00:00.01"], [0, 172800.01]),
        (["2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00"], [0, 3600]),
        (["12/01/2024", "13/01/2024"], [0, 86400]),
        (["1/12/24 11:00 PM", "1/13/24 1:00 AM"], [0, 7200]),
        (["01.02.2024", "02.02.2024"], [0, 86400]),
        (["01/02/2024 08:00", "01/02/2024 09:00"], [0, 3600]),
        (["31-Jan-2024", "Feb 1, 2024", "2 February 2024"], [0, 86400, 172800]),
    ],
)
def test_clock_times_and_dates_become_seconds(read, times, seconds):
    table = read(timed(*times))
    np.testing.assert_array_equal(table.index, seconds)
    assert table.attrs["units"]["Time"] == "s"


def test_options_and_headers_settle_times(read):
    days = timed("01/02/2024", "02/02/2024")
    assert read(days, dayfirst=True).index[1] == 86400
    assert read(days, dayfirst=False).index[1] == 31 * 86400
    assert read(timed("00:00", "00:30", header="t [mm:ss]")).index[1] == 30
    assert read(timed("00:00", "00:30", header="t (hh:mm)")).index[1] == 1800


def test_time_may_fill_two_columns_or_stand_later(read):
    table = read("Date,Time,x\n2024-01-31,23:00,1\n,23:30,2\n2024-02-02,00:00,3\n")
    assert table["x"].to_dict() == {0: 1, 1800: 2, 90000: 3}
    assert read("sample,x,Time\nA,1,0\nB,2,5\n")["x"].to_dict() == {0: 1, 5: 2}
    with pytest.warns(ps.ProcsimWarning, match="'x', is taken as the time"):
        read("x,taken\n1,2024-01-31\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "Title\n\nt,T [K]\n0,1\n\n# note\n1,oops\n",
            r"row 7, column 'T \[K\]': 'oops' is not a n",
        ),
        ("sep=;\nt;x\n0;#DIV/0!\n1;2\n", "row 3, column 'x': '#DIV/0!'"),
        ("t,x\n#REF!,1\n1,2\n", "row 2, column 't': '#REF!' is not a time"),
        ("t,x,y\nstart,NA,NA\n1,2,3\n", "row 2, column 't': 'start' is not a time"),
        ("t,x\n0,1\nMean,1\n", "row 3, column 't': 'Mean' is not a time"),
        ("t,x\n0,1\nt,x\n0,1\n", "row 3, column 't': 't' is not a time"),
        ("t,x\n0,1\n1,inf\n", "row 3, column 'x': inf is not a finite"),
        ("t,x\n0,1\n1,1_000\n", "row 3, column 'x': '1_000'"),
        ("t,x\n0,1\n1,TRUE\n", "row 3, column 'x': 'TRUE'"),
        ("t,x\n0,1\n,2\n", "row 3, column 't': the row has data but no time"),
        ("t,x\n0,1\n2,1\n1,1\n", "row 4, column 't': time goes back, from 2 to 1"),
        ("t;x\n0;1,234\n", "row 2, column 'x': the comma in '1,234'.*decimal="),
        ("t;x\n0;1.234\n", "the point in '1.234'.*decimal="),
        ("t;x\n0;0,987\n1;1.012\n", "row 3, column 'x': the point in '1.012'"),
        ("t;x\n0,5;1,5\n1;2.5\n", "row 3, column 'x': '2.5' is not written with a decimal comma"),
        ("t,x\n0,22,5\n", "row 2, column 3: 5 has no name.*semicolons"),
        pytest.param("t,x\n" + "0,1\n" * 2000 + "1,22,5\n", "row 2002, column 3", id="late cell"),
        ("t x y\n0 1 2\n1 2\n", "row 3: it has 2 cells under 3 names"),
        ("t,x\n0,5%\n1,5\n2,6\n", "row 2, column 'x'.*percent"),
        ('t,x,note\n0,1,a\n1,2,"b\n2,3,c\n', "row 3: a quotation mark"),
        ('t,x,note\n0,1,a\n1,2,"\n2,3,"\n3,4,\n', "row 3, column 'note': a quotation mark"),
        ("t,x,x\n0,1,2\n", "columns 2 and 3 are both named 'x'"),
        ("t,T [K]\ns,°C\n0,1\n", "row of units says '°C'"),
        (",x\n0,5\n1,6\n", "times or row numbers"),
        ("0,1\n1,2\n", "no header"),
        ("t,x\n", "no table"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"\xd0\xcf\x11\xe0", "old xls"),
        (b"PK\x03\x04cut short", "damaged"),
        (timed("01/02/2024", "02/02/2024"), "row 3, column 'Time'.*dayfirst="),
        (timed("24-01-02", "24-01-03"), "begin or end with its year"),
        (timed("2024-02-28", "2024-02-30"), "row 3.*is not a date"),
        (timed("00:00", "00:30"), r"\[mm:ss\]"),
        (timed("10:00", "09:59"), "row 3.*goes back"),
        (timed("23:59", "00:01", "23:58", "00:02"), "row 4.*out of order"),
        (timed("10:00", "10:61"), "row 3.*not a time of day"),
        (timed("10:00", "10:01", "5"), "row 4.*not a time like the others"),
        (timed("2024-01-31 10:00", "11:00"), "row 3.*has no date"),
        (timed("45321.5", "45321.75"), "lost its format"),
    ],
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(ps.ModelError, match=message):
        read(content)


def test_wrong_arguments_are_named(read, tmp_path):
    for option in ({"decimal": ";"}, {"dayfirst": "yes"}, {"encoding": "nil"}, {"sheet": 1}):
        with pytest.raises(ps.ModelError, match=f"{next(iter(option))}="):
            read(CLEAN, **option)
    with pytest.raises(ps.ModelError, match=r"Did you mean 'data\.csv'"):
        read_table(tmp_path / "dta.csv")
    with pytest.raises(ps.ModelError, match="Could not read"):
        read_table(tmp_path)
    with pytest.raises(ps.ModelError, match="path or a DataFrame"):
        read_table([[0, 1]])


def test_files_beyond_the_limits_are_refused(read, tmp_path, monkeypatch):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(ps.ModelError, match=r"too large.*500,000,000"):
        read_table(path)
    monkeypatch.setattr(delimited, "MOST_ROWS", 2)
    with pytest.raises(ps.ModelError, match="3 rows"):
        read(CLEAN)
    monkeypatch.setattr(workbook, "MOST_BYTES", 10_000)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 20_000)
    with pytest.raises(ps.ModelError, match="20,000 bytes when unpacked"):
        read_table(path)


def test_a_workbook_gives_the_clean_result(book):
    assert_clean(read_table(book(log=ROWS)))
    shifted = [["Heater test"], [], *([None, *row] for row in ROWS)]
    assert_clean(read_table(book(notes=[["Read me"]], log=shifted)))
    assert_clean(read_table(book(log=[line.split(";") for line in CONTINENTAL.splitlines()])))


def test_one_of_several_sheets_must_be_chosen(book):
    path = book(first=[["t", "x"], [0, 1]], second=ROWS)
    assert_clean(read_table(path, sheet="second"))
    assert_clean(read_table(path, sheet=1))
    with pytest.raises(ps.ModelError, match="sheet='first'"):
        read_table(path)
    with pytest.raises(ps.ModelError, match="Did you mean 'second'"):
        read_table(path, sheet="Second")


@pytest.mark.parametrize(
    "times",
    [
        [dt.time(23, 59), dt.time(0, 1)],
        [dt.time(23, 59), dt.datetime(1900, 1, 1, 0, 1)],
        [dt.datetime(2024, 1, 31, 23, 58), dt.datetime(2024, 2, 1)],
        [dt.timedelta(0), dt.timedelta(minutes=2)],
    ],
)
def test_a_workbooks_times_become_seconds(book, times):
    table = read_table(book(log=[["Time", "x"], *([time, 1] for time in times)]))
    assert table.index.tolist() == [0, 120]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("oops", "not a number"), ("=1+1", "no saved result"), (dt.date(2024, 5, 1), "not a number")],
)
def test_a_workbooks_faulty_cell_is_named(book, cell, message):
    with pytest.raises(ps.ModelError, match=f"row 5, column 'x'.*{message}"):
        read_table(book(log=[["Title"], ["t", "x"], [0, 1], [], [1, cell]]))


def test_a_formula_gives_its_saved_result(book, tmp_path):
    path = book(log=[["t", "x"], [0, 1], [1, "=B2+1"]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<v></v>", b"<v>2</v>").replace(b"<v />", b"<v>2</v>")
            new.writestr(name, xml)
    assert read_table(tmp_path / "saved.xlsx")["x"].tolist() == [1, 2]


def test_a_missing_openpyxl_gets_its_command(book, monkeypatch):
    path = book(log=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ps.ModelError, match="pip install openpyxl"):
        read_table(path)


def test_a_dataframe_is_read_like_a_file():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    assert_clean(read_table(frame))
    assert_clean(read_table(frame.set_index("t [s]")))
    assert_clean(read_table(frame.set_axis([3, 7, 8])))  # as filtering leaves it
    assert_clean(read_table(frame.astype("Float64")))
    assert_clean(read_table(frame.astype(str)))
    with pytest.raises(ps.ModelError, match="row 1, column 'x': 'oops'"):
        read_table(pd.DataFrame({"t": [0, 1], "x": [1, "oops"]}))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-31 01:59", periods=2, freq="min", tz="UTC"),
        pd.to_timedelta([0, 1], unit="min"),
        [0, 60],
        [0.0, 60.0],
    ],
)
def test_a_dataframe_may_hold_time_in_an_unnamed_index(index):
    assert read_table(pd.DataFrame({"x": [1, 2]}, index=index))["x"].to_dict() == {0: 1, 60: 2}


def test_an_index_that_may_be_row_numbers_is_not_guessed():
    with pytest.raises(ps.ModelError, match="rename_axis"):
        read_table(pd.DataFrame({"z": [0.1, 0.2], "x": [1, 2]}, index=[3, 7]))


def test_a_runs_own_table_and_file_come_back(tmp_path):
    m = ps.Model(time_unit="s")
    h = m.variable("h", initial=4, unit="m")
    m.add(ps.der(h) == -h / m.parameter("tau", 1, unit="s"))
    run = m.simulate(1)
    run.to_csv(tmp_path / "run.csv")
    for table in (read_table(run.to_frame()), read_table(tmp_path / "run.csv")):
        assert table.attrs["units"] == {"t": "s", "h": "m"}
        np.testing.assert_array_equal(table.index, run.t)
        np.testing.assert_array_equal(table["h"], run["h"])


def test_importing_the_reader_loads_neither_pandas_nor_openpyxl():
    code = "import sys, procsim.tables; assert not {'pandas', 'openpyxl'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code], check=True)
