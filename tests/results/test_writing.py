"""Every writer goes through links, pipes and buffers, and leaves no half-written file."""

import errno
import io
import os
import stat
import subprocess
import sys
import threading

import pandas as pd
import pytest

import procsim as ps
from procsim.results import files

pytestmark = pytest.mark.skipif(os.name != "posix", reason="links, pipes and modes are POSIX's")
CSV = "t [s],T [°C]\n0.0,20.0\n1.0,20.0\n"
WRITERS = {
    "out.csv": lambda run, to: run.to_csv(to),
    "out.xlsx": lambda run, to: run.to_excel(to),
    "out.run": lambda run, to: run.save(to),
    "table.csv": lambda run, to: ps.write_table(run.to_frame(), to),
}


@pytest.fixture(scope="module")
def run():
    m = ps.Model(time_unit="s")
    m.add(ps.der(m.variable("T", initial=20, unit="°C")) == 0)
    return m.simulate(times=[0, 1])


def assert_whole(path):
    table = ps.load(path).to_frame() if path.suffix == ".run" else ps.read_table(path)
    assert table["T"].to_dict() == {0: 20, 1: 20}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_stays_and_its_file_keeps_its_mode(run, tmp_path, name, link):
    real, other = tmp_path / f"real-{name}", tmp_path / name
    real.write_text("old" * 10_000)
    real.chmod(0o640)
    link(real, other)
    WRITERS[name](run, other)
    assert other.samefile(real) and stat.S_IMODE(real.stat().st_mode) == 0o640
    assert_whole(real)
    assert sorted(tmp_path.iterdir()) == sorted([real, other])


def test_a_new_file_has_the_usual_mode_also_behind_a_link(run, tmp_path):
    (tmp_path / "usual").touch()
    (tmp_path / "link.csv").symlink_to("new.csv")
    run.to_csv(tmp_path / "link.csv")
    assert (tmp_path / "new.csv").stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize("name", WRITERS)
def test_a_pipe_and_a_buffer_get_the_whole_file(run, tmp_path, name):
    pipe, copy, buffer = tmp_path / "pipe", tmp_path / name, io.BytesIO()
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: copy.write_bytes(pipe.read_bytes()), daemon=True)
    reader.start()
    WRITERS[name](run, pipe)
    reader.join(10)
    assert pipe.is_fifo()
    assert_whole(copy)
    WRITERS[name](run, buffer)
    copy.write_bytes(buffer.getvalue())
    assert_whole(copy)


def test_a_text_buffer_takes_text_alone_and_stays_open(run):
    buffer = io.StringIO()
    buffer.write("# a title\n")
    run.to_csv(buffer)
    with pytest.raises(ps.ProcsimError, match="BytesIO"):
        run.to_excel(buffer)
    assert buffer.getvalue() == "# a title\n" + CSV
    buffer.close()
    with pytest.raises(ps.ProcsimError, match="closed"):
        run.to_csv(buffer)


def test_a_report_and_a_diagram_go_to_a_buffer():
    plant = ps.Flowsheet(ps.Feed("feed", ps.DiluteLiquid(), flow=1) >> ps.Product("out"))
    page, picture = io.StringIO(), io.BytesIO()
    ps.report(plant, plant.simulate(1), page, title="Shift 3")
    ps.diagram(plant).save(picture)
    assert "Shift 3" in page.getvalue() and picture.getvalue() == ps.diagram(plant).svg.encode()


def test_standard_output_that_goes_to_a_file_is_added_to(tmp_path):
    code = (
        "from procsim.results.files import replacing\nprint('before')\n"
        "with replacing('/dev/stdout') as draft: draft.write_text('table')\nprint(' after')"
    )
    with (tmp_path / "log").open("w") as log:
        subprocess.run([sys.executable, "-c", code], stdout=log, check=True)
    assert (tmp_path / "log").read_text() == "before\ntable after\n"


@pytest.mark.parametrize("linked", [False, True])
def test_a_full_disk_is_named_and_the_old_file_stays(run, tmp_path, monkeypatch, linked):
    def fill(*arguments):
        if linked:
            arguments[1].write(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = tmp_path / "out.csv"
    path.write_text("old")
    if linked:
        os.link(path, tmp_path / "other.csv")
    monkeypatch.setattr(*((files.shutil, "copyfileobj") if linked else (os, "fsync")), fill)
    with pytest.raises(ps.ProcsimError, match=r"out\.csv.*The disk is full"):
        run.to_csv(path)
    assert path.read_text() == "old" and len([*tmp_path.iterdir()]) == 1 + linked


def test_a_wrong_destination_is_named(run, tmp_path):
    for target, message in [
        (tmp_path, "a file in that folder"),
        (tmp_path / "none" / "out.csv", "folder exists"),
        (None, "a path or an open file"),
    ]:
        with pytest.raises(ps.ProcsimError, match=message):
            run.to_csv(target)
    with pytest.raises(ps.ModelError, match="a DataFrame and then a path"):
        ps.write_table(tmp_path / "out.csv", pd.DataFrame())
