"""Files in and out: profiles, workbooks and saved runs."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import procsim as ps
from plants import flash_plant
from problems import draining_tank

AB = ps.DiluteLiquid("A", "B")


def test_a_profile_reads_a_file(tmp_path):
    (tmp_path / "feed.csv").write_text(
        "Clock;Flow (L/min);T\n23:59:00;0;1\n00:00:00;;1\n00:01:00;7,5;1\n"
    )
    feed = ps.Feed("feed", AB, flow="1 L/min")
    plant = ps.Flowsheet(feed >> ps.MixingTank("tank", AB, area=1, initial={"level": 0}))
    run = plant.simulate(120, events=[ps.Profile(feed.flow, tmp_path / "feed.csv", "flow")])
    assert run.final["tank.volume", "L"] == approx(7.5, rel=1e-5)
    with pytest.raises(ps.ModelError, match=r"no column 'feed\.flow'"):
        plant.simulate(1, events=[ps.Profile(feed.flow, tmp_path / "feed.csv")])


def test_names_stay_text_in_workbooks_and_tables(tmp_path):
    run = ps.Flowsheet(ps.Feed("=1+1", AB, flow=2) >> ps.Product("p")).simulate(
        times=[0, 1], events=[ps.Step("=1+1.flow", to=3, at=1)]
    )
    run.to_excel(tmp_path / "run.xlsx", "=1+1.flow")
    book = openpyxl.load_workbook(tmp_path / "run.xlsx")
    assert list(book["results"].values) == [("t [s]", "=1+1.flow [mol/s]"), (0, 2), (1, 3)]
    assert book["results"]["B1"].data_type == book["events"]["B2"].data_type == "s"
    ps.write_table(pd.DataFrame({"k": [-1.0], "error": ["=cmd()"]}), tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text().splitlines() == ["k,error", "-1.0,'=cmd()"]


def test_a_saved_run_is_whole_and_starts_another(tmp_path):
    events = [ps.Step("feed.flow", to=11, at=600)]
    run = flash_plant().simulate(900, events=events, sensitivities=["vent.conductance"])
    run.save(tmp_path / "flash.run")
    loaded, plant = ps.load(tmp_path / "flash.run"), flash_plant()
    for table in (
        lambda r: r.to_frame(),
        lambda r: r.events,
        lambda r: r.balance(),
        lambda r: r.streams(600),
    ):
        pd.testing.assert_frame_equal(table(loaded), table(run), atol=1e-9)
    drum = plant.units["drum"]
    assert loaded[drum.x] == approx(run["drum.x"]) and loaded[2 * drum.P] == approx(
        2 * run["drum.P"]
    )
    assert loaded.sensitivity("drum.P", "vent.conductance") == approx(
        run.sensitivity("drum.P", "vent.conductance")
    )
    assert len(loaded.plot().axes) == len(run.plot().axes)
    assert plant.simulate(600, start=loaded).final["drum.P"] == approx(133812.3, rel=1e-6)
    loaded.save(tmp_path / "again.run")
    assert plant.simulate(600, start=ps.load(tmp_path / "again.run")).final["feed.flow"] == 11


def late_and_sampled():
    def count(t, T, memory):
        memory["calls"] = memory.get("calls", 0) + 1
        return 4184 * memory["calls"]

    pot = ps.CSTR("pot", AB, volume="1 L", initial={"T": 300})
    heater = ps.SampledController("dc", measure=pot.T, drive=pot.duty, function=count, period=1)
    return ps.Flowsheet(pot, heater, ps.Sensor("tt", measure=pot.T, dead_time=2))


def test_a_file_of_format_1_opens_with_its_history():
    """It is late_and_sampled().simulate(times=[0, 1, 2.5]): T rises by 1, 2, 3... each second."""
    loaded = ps.load(Path(__file__).parents[1] / "data" / "format_1.run")
    assert loaded["pot.T"] == approx([300, 301, 304.5]) and loaded.balance().loc[
        "energy", "in"
    ] == approx(4.5 * 4184)
    final = late_and_sampled().simulate(1.5, start=loaded).final
    assert (final["pot.T"], final["tt.output"]) == approx((310, 303))


def test_a_column_of_the_first_release_goes_on_with_vapour_on_its_trays():
    """The file is this plant's run to its steady state, from when trays held liquid alone."""
    fluid = ps.Fluid("benzene", "toluene")
    column = ps.Column("c", fluid, trays=3, boilup=15, reflux_ratio=2)
    plant = ps.Flowsheet(
        ps.Feed("feed", fluid, flow=10, z=[0.5, 0.5], T=360) >> column,
        column.distillate >> ps.Product("top"),
        column.bottoms >> ps.Product("bottom"),
    )
    run = plant.simulate(
        600, start=ps.load(Path(__file__).parents[1] / "data" / "format_1_column.run")
    )
    assert run["c.xD[benzene]"] == approx(0.79603, abs=1e-3)
    assert run["c.tray2.T"] == approx(366.986, abs=0.1)


def test_a_damaged_or_newer_file_is_refused_by_name(tmp_path):
    path = tmp_path / "tank.run"
    draining_tank().simulate(1).save(path)
    whole = path.read_bytes()
    with np.load(path) as archive:
        arrays = dict(archive)
    for damaged in (
        whole[: len(whole) // 2],
        b"",
        b"t,h\n0,4\n",
        whole[:200] + bytes(300) + whole[500:],
    ):
        path.write_bytes(damaged)
        with pytest.raises(ps.ModelError, match=r"tank\.run is not a whole saved run"):
            ps.load(path)
    meta = json.loads(arrays["meta"].tobytes()) | {"version": 2}
    for changes, complaint in [
        ({"meta": np.frombuffer(json.dumps(meta).encode(), np.uint8)}, "newer"),
        ({"table": np.array([print], dtype=object)}, "not a whole saved run"),
    ]:
        np.savez(tmp_path / "odd.npz", **arrays | changes)
        with pytest.raises(ps.ModelError, match=complaint):
            ps.load(tmp_path / "odd.npz")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(file, **_):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "tank.run").write_text("old")
    monkeypatch.setattr(np, "savez_compressed", fill_the_disk)
    with pytest.raises(ps.ProcsimError, match="No space left"):
        draining_tank().simulate(1).save(tmp_path / "tank.run")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
