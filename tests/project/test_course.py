"""The notebooks of the courses. Their asserts hold the expected values, and name their sources.

Running them all takes minutes, so each commit runs a few of each course, chosen by its hash.
PROCSIM_NOTEBOOKS=all runs every one.
"""

import json
import os
import random
import re
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
NOTEBOOKS = sorted(EXAMPLES.glob("*/*.ipynb"))
LESSONS = [path for path in NOTEBOOKS if path.stem != "solutions"]
COURSES = sorted({path.parent for path in NOTEBOOKS})
LESSONS_RUN_OF_A_COURSE = 2


def name(path):
    return path.relative_to(EXAMPLES).with_suffix("").as_posix()


def cells(path, kind):
    found = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [
        {**cell, "source": "".join(cell["source"])} for cell in found if cell["cell_type"] == kind
    ]


def solutions(course):
    """The code cells that go on from each lesson, by the lesson's path."""
    sections = {}
    for cell in cells(course / "solutions.ipynb", "code"):
        if opening := re.fullmatch(r"%%capture\n%run (\S+)", cell["source"]):
            section = sections[course / opening[1]] = []
        else:
            section.append(cell)
    return sections


def has_solutions(course):
    return (course / "solutions.ipynb").exists()


def this_commits_share():
    if os.environ.get("PROCSIM_NOTEBOOKS") == "all":
        return LESSONS
    try:
        commit = subprocess.run(["git", "rev-parse", "HEAD"], cwd=EXAMPLES, capture_output=True)
        chooser = random.Random(commit.stdout)
    except FileNotFoundError:  # git is not installed
        chooser = random.Random(0)
    by_course = [[path for path in LESSONS if path.parent == course] for course in COURSES]
    return [path for paths in by_course for path in chooser.sample(paths, LESSONS_RUN_OF_A_COURSE)]


def pictures(cell):
    return sum("image/png" in output.get("data", {}) for output in cell["outputs"])


@pytest.mark.parametrize("path", this_commits_share(), ids=name)
def test_a_lesson_and_its_solutions_run_and_draw_what_they_show(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    answers = solutions(path.parent)[path] if has_solutions(path.parent) else []
    names = {"__name__": "__main__"}
    for cell in cells(path, "code") + answers:
        exec(compile(cell["source"], f"{name(path)}, {cell['id']}", "exec"), names)
        assert len(plt.get_fignums()) == pictures(cell), cell["source"]
        plt.close("all")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_a_notebook_holds_the_outputs_of_one_clean_run(path):
    code = cells(path, "code")
    renew = "Run tests/support/renew_notebooks.py."
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1)), renew
    assert sum(map(pictures, code)) > 0, renew
    for output in (output for cell in code for output in cell["outputs"]):
        assert output["output_type"] != "error" and output.get("name") != "stderr"
        text = "".join(output.get("text", output.get("data", {}).get("text/plain", "")))
        assert not re.search(r" at 0x|/(tmp|home|Users)/", text)
    assert not any(cell["metadata"] for cell in code)  # where Jupyter keeps its times
    assert path.stat().st_size < 200_000


@pytest.mark.parametrize("course", COURSES, ids=name)
def test_the_index_lists_every_notebook(course):
    index = (course / "README.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"\]\((\w+\.ipynb)\)", index))
    assert listed == {path.name for path in course.glob("*.ipynb")}


@pytest.mark.parametrize("course", list(filter(has_solutions, COURSES)), ids=name)
def test_each_lesson_is_checked_and_each_exercise_has_a_checked_solution(course):
    sections = solutions(course)
    assert list(sections) == [path for path in LESSONS if path.parent == course]
    for path, answers in sections.items():
        assert any("assert " in cell["source"] for cell in cells(path, "code")), name(path)
        exercises = cells(path, "markdown")[-1]["source"].partition("## Exercises")[2]
        asked = len(re.findall(r"^\d\. ", exercises, re.MULTILINE))
        assert sum("assert " in cell["source"] for cell in answers) == asked > 0, name(path)
