"""Data as plant historians and loggers export them. Every file here is made up."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import procsim as ps

NAN = np.nan
BERLIN, NEW_YORK = "Europe/Berlin", "America/New_York"


def read(text, **options):
    """A bar stands for a line's end, and @ for a date and an hour."""
    return ps.read_table(file(text), **options)


def file(text):
    return io.StringIO(text.replace("|", "\n").replace("@", "2023-06-14 09:") + "\n")


def series(table):
    return {name: column.dropna().to_dict() for name, column in table.items()}


def stamped(day, *clocks):
    return "Time,F|" + "|".join(f"{day} {clock},{n}" for n, clock in enumerate(clocks))


TWO_TAGS = {"FC210": {0: 4, 60: 5, 120: 6}, "TT305": {30: 70, 120: 71}}
LAYOUTS = {
    "gaps": "Time,FC210,TT305|@00,4,|@00:30,,70|@01,5,|@02,6,71",
    "pairs": "Time,FC210,Time,TT305|@00,4,@00:30,70|@01,5,@02,71|@02,6,,",
    "pairs, numbered": "t1,FC210,t2,TT305|0,4,30,70|60,5,120,71|120,6",
    "pairs, two units": "t [s],FC210,t [min],TT305|0,4,0.5,70|60,5,2,71|120,6",
    "pairs, by tag": "FC210 Time,FC210,TT305 Time,TT305|0,4,30,70|60,5,120,71|120,6",
    "pairs, unnamed": ",FC210,,,TT305|@00,4,,@00:30,70|@01,5,,@02,71|@02,6",
    "pairs, tag over time": "FC210,,TT305,|@00,4,@00:30,70|@01,5,@02,71|@02,6",
    "pairs, time last": "FC210,Time,TT305,Time,Note|4,@00,70,@00:30,go|5,@01,71,@02|6,@02",
    "pairs, two rows": "FC210,,TT305,|Time,Value,Time,Value|@00,4,@00:30,70|@01,5,@02,71|@02,6",
    "pairs, one empty": "Time,,Time,FC210,Time,TT305|,,@00,4,@00:30,70|,,@01,5,@02,71|,,@02,6",
    "pairs, with dates": "Date,Time,FC210,Date,Time,TT305|2023-06-14,9:00,4,2023-06-14,9:00:30,70"
    "|,9:01,5,,9:02:00,71|,9:02,6",
    "long": "Tag,Time,Value|FC210,@00,4|TT305,@00:30,70|FC210,@01,5|FC210,@02,6|TT305,@02,71",
    "long, by tag": "Time,Point,Val|@00,FC210,4|@01,FC210,5|@02,FC210,6|@00:30,TT305,70"
    "|@02,TT305,71",
    "long, each newest first": "Tag,t,Value|FC210,120,6|FC210,60,5|FC210,0,4|TT305,120,71"
    "|TT305,30,70",
    "long, newest first": "Wo,Zeit,Menge|TT305,120,71|FC210,120,6|FC210,60,5|TT305,30,70|FC210,0,4",
    "long, with a title": "Site,North|Exported,@30||TagName,DateTime,Value,Quality,Description"
    "|FC210,@00,4,Good,Feed|TT305,@00:30,70,Good,Bed|FC210,@01,5,Good,Feed|FC210,@02,6,Good,Feed"
    "|TT305,@02,71,Good,Bed|5 rows",
    "long, Unix": "tag,ts,value|FC210,1686733200000,4|TT305,1686733230000,70"
    "|FC210,1686733260000,5|FC210,1686733320000,6|TT305,1686733320000,71",
    "long, past midnight": "Tag,Time,Value|FC210,23:59:45,4|TT305,00:00:15,70|FC210,00:00:45,5"
    "|TT305,00:01:45,71|FC210,00:01:45,6",
    "long, no header": "FC210,@00,4|TT305,@00:30,70|FC210,@01,5|TT305,@02,71|FC210,@02,6",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_tag_gets_its_own_times(name):
    table = read(LAYOUTS[name])
    assert series(table) == TWO_TAGS
    assert table.index.tolist() == [0, 30, 60, 120]
    pd.testing.assert_frame_equal(ps.read_table(table), table)


@pytest.mark.parametrize("name", ["pairs", "pairs, numbered", "long", "long, Unix"])
def test_a_dataframe_or_a_workbook_of_such_a_file_is_read_alike(name, tmp_path):
    frame = pd.read_csv(file(LAYOUTS[name]))
    frame.to_excel(tmp_path / "log.xlsx", index=False)
    assert series(ps.read_table(frame)) == series(ps.read_table(tmp_path / "log.xlsx")) == TWO_TAGS


def test_a_long_file_gives_each_tag_its_unit_and_keeps_a_jump():
    table = read(
        "Tag;t [s];Value;Unit|F1;0;1,5;KG/H|T1;0;20;DEG C|V1;0;OPEN;|F1;9;2;KG/H|F1;9;3;KG/H"
        "|T1;9;21;DEG C"
    )
    assert table.attrs["units"] == {"t": "s", "F1": "KG/H", "T1": "degC"}
    assert table.index.tolist() == [0, 9, 9] and list(table.attrs["text columns"]) == ["V1"]
    np.testing.assert_array_equal(table, [[1.5, 20], [2, 21], [3, NAN]])


def test_words_that_are_no_tags_leave_one_series():
    assert list(read("t,F,batch|0,1,B101|1,2,B101|2,3,B102|3,4,B102")) == ["F"]
    assert list(read("t,F,tag|0,1,|1,2,start|2,3,")) == ["F"]
    assert list(read("t,F,tau [s],y|0,1,5,2|1,2,6,3")) == ["F", "tau", "y"]
    replicates = "flask,t,c|A,0,1|B,0,2|A,5,3|B,5,4"
    with pytest.warns(ps.ProcsimWarning, match="tags='flask'"):
        assert read(replicates)["c"].tolist() == [1, 2, 3, 4]
    assert list(read(replicates, tags=False)) == ["c"]
    assert series(read(replicates, tags="flask")) == {"A": {0: 1, 5: 3}, "B": {0: 2, 5: 4}}


def test_a_second_column_of_times_with_another_name_is_questioned():
    text = "Time,F,Sampled at,c|@00,1,@05,7|@01,2,@09,8"
    with pytest.warns(ps.ProcsimWarning, match="'Sampled at' holds times too"):
        read(text)
    assert series(read(text, time="Time"))["c"] == {0: 7, 60: 8}
    assert series(read(text, time=["Time", "Sampled at"]))["c"] == {300: 7, 540: 8}


@pytest.mark.parametrize(
    "header",
    [
        "Time,FC210,TT305|,m3/h,degC|,Feed flow,Bed temperature",
        "Time,FC210,TT305|,Feed flow,Bed temperature|,m3/h,degC",
        ",Feed flow,Bed temperature|Time,FC210,TT305|,m3/h,degC",
        ",FC210,TT305|,Feed flow,Bed temperature|,m3/h,degC",
        "Tag,FC210,TT305|Description,Feed,Bed|Eng Units,m3/h,degC|Min,0,0|Max,50,400",
        "Tag name,FC210,TT305|Units,m3/h,degC|Time,Value,Value",
        "Logger,CR6,1234,v2|Time,FC210,TT305|TS,m3/h,degC|,Avg,Smp",
        "Time,FC210,TT305|Time,m3/h,degC",
        "Time,FC210,TT305|s,m3/h,degC|Time of day,Feed flow,Bed temperature",
        "Time,Reactor,|,FC210 m3/h,TT305 degC",
        "Report,Daily,North||Time,FC210 {m3/h},TT305 (degC)|,Feed flow,Bed temperature",
    ],
)
def test_tags_and_units_are_found_among_several_rows_of_header(header):
    table = read(header + "|@00,4,70|@01,5,71")
    assert series(table) == {"FC210": {0: 4, 60: 5}, "TT305": {0: 70, 60: 71}}
    assert list(table.attrs["units"].values()) == ["s", "m3/h", "degC"]


def test_the_header_may_be_absent_or_pointed_at():
    assert series(read("@00,4,70|@01,5,71")) == {
        "column 2": {0: 4, 60: 5},
        "column 3": {0: 70, 60: 71},
    }
    with pytest.raises(ps.ModelError, match="header=None"):
        read("0,4|5,6")
    assert series(read("My test|0 4|5 6", header=None)) == {"column 2": {0: 4, 5: 6}}
    assert series(read("Title|t,101,102|0,4,5", header=1)) == {"101": {0: 4}, "102": {0: 5}}


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("time,F|1686733200,1|1686733260.25,2", [0, 60.25]),
        ("when,F|1686733200000,1|1686733200500,2", [0, 0.5]),
        ("t [s],F|1686733200,1|1686733201,2", [0, 1]),
        ("t [ms],F|1686733200,1|1686733201,2", [1686733200, 1686733201]),
        ("Date,F|20230630,1|20230701,2", [0, 86400]),
        ("Stamp,F|20230630235930,1|20230701000000,2", [0, 30]),
        ("Date [d],F|45091.25,1|45091.5,2", [0, 21600]),
        ("Time,F|14-Jun-23 09:00:00.5,1|14-JUN-23 9:01:00 AM,2", [0, 59.5]),
        ("No.,t (min),F|1,0,1|2,5,2", [0, 5]),
        ("Scan,Elapsed [h],F|41,0.5,1|42,1.5,2", [0.5, 1.5]),
        ("t,F|1e9,1|3e9,2", [1e9, 3e9]),
        ("Record,Logged,F|7,@00,1|8,@02,2", [0, 120]),
        ("F,t [min]|2,5|1,0|0,-5", None),
    ],
)
def test_the_time_is_found_and_counts_from_the_first_date(text, times):
    table = read(text) if times else read(text, time="t")
    assert table.index.tolist() == (times or [-5, 0, 5]) and list(table) == ["F"]


def test_milliseconds_may_have_a_column_of_their_own():
    rows = "03/13/2024,9:00:00 AM,50,1|03/13/2024,9:00:01 AM,550,2|03/13/2024,9:00:02 AM,,3"
    assert read("Date,Time,Millitm,F|" + rows).index.tolist() == [0, 1.5, 1.95]


def test_a_first_column_that_counts_is_not_the_time_in_silence():
    assert read("n,Seconds,F|1,0,1|2,5,2").index.tolist() == [0, 5]
    with pytest.warns(ps.ProcsimWarning, match="count the rows"):
        read("No.,F|1,7|2,8")


def test_rows_are_reversed_if_newest_first_and_sorted_if_asked():
    assert series(read("Time,F|@03,1|@02,2|@00,3")) == {"F": {0: 3, 120: 2, 180: 1}}
    assert read("t,F|9,1|5,2|5,3|0,4")["F"].tolist() == [4, 3, 2, 1]
    with pytest.raises(ps.ModelError, match=r"row 4.*sort=True"):
        read("t,F|0,1|9,2|5,3")
    assert read("t,F|0,1|9,2|5,3", sort=True)["F"].tolist() == [1, 3, 2]


# The dates of the changes are those of the IANA time zone database.
@pytest.mark.parametrize(
    ("text", "zone", "minutes"),
    [
        (stamped("2023-03-26", "01:40", "01:50", "03:00"), BERLIN, [0, 10, 20]),
        (stamped("2023-03-12", "00:00", "01:00", "03:00", "04:00"), NEW_YORK, [0, 60, 120, 180]),
        (stamped("2023-10-29", "01:00", "02:00", "02:00", "03:00"), BERLIN, [0, 60, 120, 180]),
        (stamped("2023-10-29", "02:20", "02:40", "02:00", "02:20"), BERLIN, [0, 20, 40, 60]),
        (stamped("2023-10-29", "02:20", "02:00", "02:40", "02:20"), BERLIN, [0, 20, 40, 60]),
        (stamped("2023-11-05", "01:50 EDT", "01:10 EST"), NEW_YORK, [0, 20]),
        (stamped("2023-10-29", "02:50", "02:10"), BERLIN, [0, 20]),
        (stamped("2023-04-02", "02:40", "02:50", "02:00"), "Australia/Sydney", [0, 10, 20]),
    ],
)
def test_a_change_of_the_clocks_is_undone_by_timezone_and_hinted_at_without(text, zone, minutes):
    assert (read(text, timezone=zone).index / 60).tolist() == minutes
    for sort in (False, True):
        with pytest.raises((ps.ModelError, ps.ProcsimWarning), match=f'timezone="{zone}"'):
            read(text, sort=sort)


def test_one_tag_shows_the_repeated_hour_for_the_others():
    rows = [("A1", "02:30"), ("B1", "02:40"), ("A1", "02:50"), ("A1", "02:10"), ("C1", "02:20")]
    rows += [("A1", "02:30"), ("C1", "03:00")]
    text = "Tag,Time,Value|" + "|".join(f"{tag},2023-10-29 {clock},1" for tag, clock in rows)
    table = read(text, timezone=BERLIN)
    assert series(table)["B1"] == {600: 1} and series(table)["C1"] == {3000: 1, 5400: 1}
    assert table.attrs["start"] == "2023-10-29T02:30:00+02:00"


def test_times_that_are_not_local_need_no_hint_and_take_no_zone():
    skipping = stamped("2023-03-26", "01:40", "01:50", "03:00")
    frame = pd.read_csv(file(skipping), index_col=0, parse_dates=True).tz_localize(dt.UTC)
    for table in (
        read(skipping, timezone="UTC"),
        read(skipping.replace("Time", "Time (UTC)")),
        ps.read_table(frame, timezone=BERLIN),
    ):
        assert table.index[-1] == 4800
    assert read(stamped("2023-06-14", "01:00 CST", "02:00 CST")).index[-1] == 3600


def test_status_words_are_missing_values_with_one_warning_that_counts_them():
    text = (
        "Time,F,T|@00,Bad Input,1|@01,2.5,I/O Timeout|@02,Bad Input,[-11059] No Good Data|@03,3,4"
    )
    with pytest.warns(ps.ProcsimWarning, match=r"4 values as missing: 'Bad Input' \(2\)") as told:
        table = read(text)
    assert len(told) == 1 and series(table) == {"F": {60: 2.5, 180: 3}, "T": {0: 1, 180: 4}}
    words = ["bad input", "I/O Timeout", "[-11059] No Good Data"]
    assert series(read(text, missing=words)) == series(table)


def test_a_value_of_bad_quality_is_missing():
    for text in (
        "Tag,t,Value,Quality|F,0,1,Good|F,1,0,Bad|F,2,3,Uncertain",
        "t,F,Quality|0,1,Good|1,0,BadNotConnected|2,3,Uncertain",
        "t,F,F Status,T|0,1,OK,5|1,0,Comm Fail,5|2,3,Uncertain,5",
    ):
        with pytest.warns(ps.ProcsimWarning, match="1 value as missing"):
            assert series(read(text))["F"] == {0: 1, 2: 3}
        assert series(read(text, missing=["Bad", "BadNotConnected", "Comm Fail", "Uncertain"]))[
            "F"
        ] == {0: 1}
    assert series(read("t,F,Status|0,1,Running|1,0,Shutdown")) == {"F": {0: 1, 1: 0}}
    assert series(read("t,F10,F1 Status|0,1,Bad")) == {"F10": {0: 1}}
    with pytest.warns(ps.ProcsimWarning, match="codes 0, 192"):
        read("Tag,t,Value,Quality|F,0,1,192|F,1,0,0")


def test_a_loggers_number_for_no_value_is_questioned():
    with pytest.warns(ps.ProcsimWarning, match=r"missing=\[-9999.0\]"):
        read("t,F|0,1|1,-9999")
    assert series(read("t,F,G|0,1,kaputt|1,-9999,2", missing=[-9999, "kaputt"])) == {
        "F": {0: 1},
        "G": {1: 2},
    }


LABVIEW = (
    "LabVIEW Measurement\t|Separator\tTab|Decimal_Separator\t,|Date\t2023/06/14"
    "|***End_of_Header***\t|\t|Channels\t2|Y_Unit_Label\tVolts{0}Deg C|X_Dimension\tTime{0}Time"
    "|X0\t0,0E+0{0}0,0E+0|Delta_X\t0,100000{0}0,200000|***End_of_Header***\t\t|"
)


@pytest.mark.parametrize(
    ("gap", "body"),
    [
        ("\t", "X_Value\tU\tT\tComment|\t1,500\t20,000|\t2,500\t21,000|\t3,500"),
        ("\t\t", "X_Value\tU\tX_Value\tT\tComment|\t1,500\t\t20,000|\t2,500\t\t21,000|\t3,500"),
        ("\t\t", "X_Value\tU\tX_Value\tT\tComment|0\t1,5\t0\t20\tgo|0,1\t2,5\t0,2\t21|0,2\t3,5"),
    ],
)
def test_a_labview_file_takes_blank_times_from_its_intervals(gap, body):
    table = read(LABVIEW.format(gap) + body)
    assert series(table) == {"U": {0: 1.5, 0.1: 2.5, 0.2: 3.5}, "T": {0: 20, 0.2: 21}}
    assert table.attrs["units"] == {"X_Value": "s", "U": "Volts", "T": "degC"}


@pytest.mark.parametrize("times", [["0", "0,1", "5", "5,1"], [""] * 4])
def test_a_labview_files_segments_are_joined(times):
    head = LABVIEW.format("\t")
    again = head[head.index("Channels") :].replace("0,0E+0", "5,0E+0")
    names = "X_Value\tU\tComment|"
    text = f"{head}{names}{{}}\t1|{{}}\t2|\t|{again}{names}{{}}\t3|{{}}\t4".format(*times)
    assert series(read(text)) == {"U": {0: 1, 0.1: 2, 5: 3, 5.1: 4}}
    with pytest.raises(ps.ModelError, match="row 23: this segment has other channels"):
        read("\tV\t".join(text.rsplit("\tU\t", 1)))
    if not any(times):
        with pytest.raises(ps.ModelError, match="X0 that rises"):
            read(text.replace("5,0E+0", "0"))


def test_a_refusal_counts_every_bad_cell():
    with pytest.raises(ps.ModelError) as refusal:
        read("t,F,T|0,1,2|1,x,2|2,y,?!|3,x,2|4,x,2|later,1,2")
    assert "row 7, column 't': 'later' is not a time" in str(refusal.value)
    assert str(refusal.value).endswith(
        "In all, 6 cells are refused: column 't' (row 7), column 'F' (rows 3, 4, 5 and 1 more), "
        "column 'T' (row 4)."
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t,F|0,1|1,kaputt", {}, r"row 3, column 'F'.*missing=\['kaputt'\]"),
        ("X_Value,U,T|,1,2|,2,3", {}, "row 2, column 'X_Value'.*no time"),
        ("Tag,t,Value|A,0,1|,1,2", {}, "row 3, column 'Tag'.*no tag"),
        ("Tag,t,Value,Unit|A,0,1,bar|A,1,2,psi", {}, "row 3, column 'Unit': 'psi'"),
        ("Tag,t,Value|A,0,1|B,0,1|A,9,2|A,5,3", {}, "row 5, column 't': time goes back"),
        ("Time,F,Time,T|@00,1,09:00:00,2", {}, "not in the same form"),
        (stamped("2023-03-26", "01:30", "02:30"), {"timezone": BERLIN}, "row 3.*never was"),
        (stamped("2023-10-29", "01:00", "02:30", "04:00"), {"timezone": BERLIN}, "row 3.*twice"),
        (stamped("2023-11-05", "01:50 EDT"), {"timezone": BERLIN}, "row 2.*not in Europe/Berlin"),
        ("t,F|0,1", {"timezone": "Berlin"}, "Did you mean 'Europe/Berlin'"),
        ("t,F|0,1", {"time": "clock"}, "time= names 'clock'"),
        ("t,F|0,1", {"tags": "tag"}, "tags= names 'tag'"),
        ("t,F|0,1", {"units": {"G": "kg"}}, "units= names 'G'"),
        ("t,F|0,1", {"units": {"F": "kgph"}}, "'kgph' is not a unit"),
        ("t,F|0,1", {"units": "kg"}, "units= takes a dict"),
        ("t,F|0,1", {"header": True}, "header= takes"),
        ("t,F|0,1", {"sort": "yes"}, "sort= takes"),
        ("t,F|0,1", {"missing": [None]}, "missing= takes"),
    ],
)
def test_what_cannot_be_settled_is_refused_with_its_place(text, options, message):
    with pytest.raises(ps.ModelError, match=message):
        read(text, **options)


def drawn(data, unit="kg/s", *, end=10, time_unit="s", **options):
    """What a parameter in `unit` is at the end of a run that follows the data."""
    m = ps.Model(time_unit=time_unit)
    m.add(ps.der(m.variable("y", initial=0)) == m.parameter("k", 0, unit=unit))
    table = read(data, **options) if isinstance(data, str) else data
    return m.simulate(end, events=[ps.Profile("k", table)]).final["k"]


def test_a_file_in_capitals_drives_a_feed(tmp_path):
    (tmp_path / "feed.csv").write_text("TIME,FLOW,TEMP\nS,KG/H,DEG F\n0,3600,77\n60,7200,77\n")
    feed = ps.Feed("feed", ps.DiluteLiquid("A"), flow="5 kg/s")
    events = [
        ps.Profile(f"feed.{p}", tmp_path / "feed.csv", c)
        for p, c in [("flow", "flow"), ("T", "temp")]
    ]
    run = ps.Flowsheet(feed >> ps.Product("out")).simulate(times=[0, 60], events=events)
    assert run["feed.flow"] == approx([1, 2]) and run.final["feed.T"] == approx(298.15)


@pytest.mark.parametrize(
    ("header", "unit", "value"),
    [
        ("F [LB/HR]", "kg/s", 0.45359237),
        ("FC210.PV[KG/H]", "kg/s", 1),
        ("F KG/H", "kg/s", 1),
        ("L (M)", "m", 3600),
        ("c (M)", "mol/m3", 3.6e6),
        ("x[1]", "m", 3600),
        ("v [m/h]", "m/s", 1),
        ("x [PCT]", "", 36),
        ("F [furlongs a fortnight]", None, 3600),
    ],
)
def test_a_column_is_converted_to_its_parameters_unit(header, unit, value):
    assert drawn(f"t,{header}|0,3600|10,3600", unit) == approx(value)


@pytest.mark.parametrize(
    "header",
    ["t,F [KGPH]", "t,F(KGPH)", "t,F / KGPH", "t,F KGX/HX", "t,F.PV[KGPH]", "t,F|s,KGPH",
     "t,F|,KGPH", "t,F [TON/H]", "t,F [wt%]"],
)  # fmt: skip
def test_a_unit_that_is_not_understood_is_never_taken_as_si(header):
    text, name = f"{header}|0,3600|10,3600", "F.PV" if ".PV" in header else "F"
    with pytest.raises(ps.ModelError, match=rf"units=\{{'{name}': \.\.\.\}}"):
        drawn(text)
    assert drawn(text, units={name: "kg/h"}) == approx(1)


def test_an_unknown_unit_is_refused_in_a_fit_and_for_time():
    m = ps.Model(time_unit="s")
    h, k = m.variable("h", initial=1, unit="m"), m.parameter("k", 1, unit="1/s")
    m.add(ps.der(h) == -k * h)
    with pytest.raises(ps.ModelError, match="'FUSS' is not a unit"):
        ps.fit(m, read("t,h [FUSS]|0,1|1,0.5"), parameters=[k])
    with pytest.raises(ps.ModelError, match="'Std' is not a unit"), pytest.warns(ps.ProcsimWarning):
        drawn("Zeit [Std],F|0,1|1,2")


def test_a_name_that_ends_like_a_unit_is_questioned():
    with pytest.warns(ps.ProcsimWarning, match="ends in 'kg/h'"):
        drawn("t,flow_kg_h|0,1|10,1")
    with pytest.warns(ps.ProcsimWarning, match="ends in 'min'"):
        drawn("time_min,F|0,1|10,1")
    with pytest.warns(ps.ProcsimWarning, match="ends in 'KGPH'"):
        drawn("t,F in KGPH|0,1|10,1")
    assert drawn("t_s,F_kg_s|0,1|10,2") == approx(2)


def test_a_profile_wholly_outside_a_run_warns():
    with pytest.warns(ps.ProcsimWarning, match="from 600 s to 660 s.*first value"):
        assert drawn("t,F|600,1|660,2") == 1
    with pytest.warns(ps.ProcsimWarning, match="last value"):
        assert drawn("t,F|-9,1|-5,2") == 2
    assert drawn("t,F|5,1|660,1") == 1


def test_a_column_with_no_unit_is_questioned_where_another_was_typed():
    feed = ps.Feed("feed", ps.DiluteLiquid(), flow="36 m3/h")
    valve = ps.Valve("valve", Kv=50, opening="40 %")
    supply = ps.Feed("supply", ps.DiluteLiquid(), P="2 bar")
    plant = ps.Flowsheet(feed >> ps.Product("out"), supply >> valve >> ps.Product("drain"))
    text = "time,FI,SI,OP,WI [t/h]\n0,36,0.01,40,36\n10,72,0.02,48,72\n"

    def last(parameter, column, **options):
        profile = ps.Profile(parameter, read(text, **options), column)
        return plant.simulate(10, events=[profile]).final[parameter]

    with pytest.warns(ps.ProcsimWarning, match="'FI' has no unit.* m3/s.*'FI': 'm3/h'") as caught:
        assert last(feed.flow, "FI") == 72
    assert len(caught) == 1
    assert last(feed.flow, "FI", units={"FI": "m3/h"}) == approx(0.02)
    assert last(feed.flow, "SI") == approx(0.02)
    with pytest.raises(ps.ModelError, match=r"at most 1.*'OP' has no unit.*'OP': '%'"):
        last(valve.opening, "OP")
    with pytest.raises(ps.ModelError, match=r"t/h, which does not convert .* unit of feed\.flow"):
        last(feed.flow, "WI")
