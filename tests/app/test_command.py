import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

from plants import worst_balance
from procsim.app import progress
from procsim.app.cli import app
from procsim.app.scripts import ready_flowsheets
from procsim.modeling.dimensions import unit_faults

MODEL = "import procsim as ps\nm = ps.Model()\ny = m.variable('y', initial=1)\n"


def command(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    if result.stderr_bytes is None:  # before version 8.2, Click mixes the two streams
        result.stderr_bytes = result.stdout_bytes
    return result


def script(folder, text):
    (folder / "mine.py").write_text(text)
    return folder / "mine.py"


def test_importing_loads_no_heavy_library():
    code = "import sys, procsim; print({'matplotlib', 'pandas', 'thermo', 'pint'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("name", ready_flowsheets())
def test_every_ready_flowsheet_is_listed_and_closes_its_balances(name):
    assert name in command("list").stdout
    run = runpy.run_path(str(ready_flowsheets()[name]), run_name="__main__")["run"]
    assert worst_balance(run) < 1e-6
    system = run._trajectory.dae.system
    assert not list(unit_faults(system.equations, system))


def test_run_writes_its_files_though_nobody_reads_its_summary(tmp_path):
    line = [sys.executable, "-m", "procsim", "run", "cstr", "--out", tmp_path]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cstr.csv", "cstr.png"]


def test_run_writes_a_table_and_a_plot(tmp_path):
    result = command("run", "isothermal_flash", "--out", tmp_path / "new")
    assert result.exit_code == 0 and "drum.P: 1.348991 -> 1.338123 bar" in result.stdout
    table = pd.read_csv(tmp_path / "new" / "isothermal_flash.csv")
    assert table["drum.level [m]"].iloc[-1] == approx(1.286575, rel=1e-5)
    assert (tmp_path / "new" / "isothermal_flash.png").read_bytes().startswith(b"\x89PNG")


def test_a_shown_flowsheet_can_be_copied_and_run(tmp_path):
    copy = script(tmp_path, command("show", "mixing_tank").stdout)
    assert command("run", copy, "--out", tmp_path).exit_code == 0
    assert (tmp_path / "mine.csv").exists()


def test_a_file_with_only_a_plant_runs_until_told(tmp_path):
    path = script(tmp_path, MODEL + "m.add(ps.der(y) == 2)")
    assert "--until" in command("run", path, "--out", tmp_path).stderr
    assert "y: 1 -> 7" in command("run", path, "--out", tmp_path, "--until", 3).stdout


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("import procsim as ps\nps.Product('p', P='2 kg')", "mine.py, line 2: p.P"),
        ("x = 1\ny = z", "line 2: NameError"),
        ("def (", "SyntaxError"),
        ("x = 1", "defines no Flowsheet"),
    ],
)
def test_a_users_error_has_no_traceback_and_leaves_no_file(tmp_path, text, complaint):
    result = command("run", script(tmp_path, text), "--out", tmp_path / "out")
    assert result.exit_code == 1 and complaint in result.stderr and "Traceback" not in result.output
    assert not list((tmp_path / "out").iterdir())


def test_a_wrong_name_or_folder(tmp_path):
    assert "Did you mean 'cstr'" in command("run", "cst", "--out", tmp_path).stderr
    assert "no file" in command("run", "absent.py", "--out", tmp_path).stderr
    assert "cannot be made a folder" in command("run", "cstr", "--out", script(tmp_path, "")).stderr


def test_a_failed_run_keeps_its_trajectory(tmp_path):
    path = script(tmp_path, MODEL + "m.add(ps.der(y) == y**2)\nm.simulate(2)")
    result = command("run", path, "--out", tmp_path / "out")
    assert result.exit_code == 1 and "y is growing without bound" in result.stderr
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["mine-partial.csv"]
    assert pd.read_csv(tmp_path / "out" / "mine-partial.csv")["t"].iloc[-1] == approx(1, abs=1e-3)


def test_an_interrupted_run_keeps_its_trajectory(tmp_path, monkeypatch):
    def interrupt(self, fraction):
        if fraction >= 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(progress.Follower, "progress", interrupt)
    assert command("run", "mixing_tank", "--out", tmp_path).exit_code == 130
    assert 2700 <= pd.read_csv(tmp_path / "mixing_tank-partial.csv")["t [s]"].iloc[-1] < 5400


def test_a_long_run_shows_its_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0.0)
    assert "simulating: 100%" in command("run", "mixing_tank", "--out", tmp_path).stderr


@pytest.mark.parametrize("verb", [[], ["run"], ["serve"], ["show"]])
def test_help_is_shown(verb):
    result = command(*verb, "--help")
    assert result.exit_code == 0 and "Usage" in result.output


def test_the_lowest_versions_declared_are_ones_that_work():
    """Before these, pint knows no unit and Typer's help crashes. `.ci/lowest` tries them all."""
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    lowest = dict(each.split(">=") for each in project["project"]["dependencies"])
    for name, least in (("pint", (0, 24, 4)), ("typer", (0, 15, 4))):
        assert tuple(map(int, lowest[name].split("."))) >= least
