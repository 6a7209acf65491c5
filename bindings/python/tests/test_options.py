"""Every option of every task changes the result or is refused, alike in the command, Python and R.

The schema lists the options, so a new one is tried unasked, or fails for want of a value in probes.toml.
"""

import io
import json
import os
import re
import subprocess
import tomllib
import warnings
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import graunt
from graunt._help import SCHEMAS

HERE = Path(__file__).parent
PROBES = tomllib.loads((HERE / "probes.toml").read_text())
COMMANDS = {"draft": "init", "figures": "plot", "standings": "funnel"}
WITHOUT_CSV = {"example", "draft", "report", "figures", "merge", "reconstruct", "counts"}
# Each is right to leave the first call of its task as it is, and changes another or has a test of its own.
HARMLESS = {
    "fit.resume": "there is nothing to resume, and tests/cli/storage.rs kills real runs",
    "*.exact": "so few patients are evaluated exactly anyway, unlike in tests/trust/shortcut.rs",
}
TIMINGS = ["ns_per_row", "ms_per_gradient", "ms_per_value", "peak_mb"]
# Whether these were measured is a result, and their values are not.
OPTIONAL_TIMINGS = ["ess_per_second", "read_s", "prepare_s", "mode_s", "sample_s", "finish_s"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    sizes = {"patients": 300, "hospitals": 3, "stages": "two", "missing_stage": 0.2, "quiet": True}
    graunt.simulate(folder, areas=4, spatial_share=0.5, **sizes)
    graunt.simulate(folder / "other", seed=2, **sizes)
    rates = pd.read_csv(folder / "life-table.csv")
    rates.assign(rate=rates.rate * 0.9).to_csv(folder / "other.csv", index=False)
    data, background, _ = re.split(
        r"(?=\[background]|\[model])", (folder / "model.toml").read_text()
    )
    model = "[model]\nbaseline = 'weibull'\nformula = 'age + sex{}'\n"
    move = "column = 'sex', from = 'male', to = 'female', share = 0.5"
    for name, text in {
        "plain.toml": data + background + model.format(""),
        "overall.toml": data + model.format(""),
        "excess.toml": data + background + model.format(" + (1 | hospital)"),
        "crossing.toml": data + model.format(" + rate").replace("'weibull'", "'rcs'\nknots = 8"),
        "gaps.toml": data + background + model.format(" + stage4") + "missing = { stage4 = 'age' }",
        "scenarios.toml": f"[[scenario]]\nname = 'moved'\nmove = [{{ {move} }}]",
        "curve.csv": "time,survival\n0,1\n0.5,0.75\n0.8,0.72\n1,0.7\n2,0.9\n3,0.9\n4,0.9\n5,0.6\n6,0.45\n",
        "risk.csv": "time,at_risk\n0,30\n",
        "counts.csv": "start,stop,n,r\n1,2,200,160\n",
    }.items():
        (folder / name).write_text(text)
    short = {"chains": 1, "draws": 30, "quiet": True}
    with warnings.catch_warnings(action="ignore"):
        for name in "excess", "overall", "gaps":
            graunt.fit(folder / f"{name}.toml", out=folder / name, **short)
        graunt.fit(folder / "gaps.toml", out=folder / "gaps2", first_chain=2, **short)
    return folder


def variants(call):
    """The call itself, then the call with another value of each option."""
    keywords, values = call["keywords"], PROBES["values"] | call.get("values", {})
    yield None, keywords
    for option in SCHEMAS["tasks"][call["task"]]["options"]:
        name, kind = option["name"], option["kind"]
        if kind["is"] == "flag":
            tried = [not keywords.get(name)]
        elif kind["is"] == "truth":
            tried = [True, False]
        elif kind["is"] == "choice":
            tried = [own for own, _ in kind["of"][1:3] if own != keywords.get(name)]
        else:
            tried = [] if option["usage"] == "operand" else [values[name]]
        yield from ((name, keywords | {name: value}) for value in tried)


def flag_value(value):
    if isinstance(value, dict):
        return ",".join(f"{name}:{share}" for name, share in value.items())
    if isinstance(value, list):
        return ",".join(
            "-".join(map(str, own)) if isinstance(own, list) else str(own) for own in value
        )
    return json.dumps(value) if isinstance(value, bool) else str(value)


def in_the_command(task, keywords):
    words = [os.environ["GRAUNT"], COMMANDS.get(task, task), "--threads=1"]
    for option in SCHEMAS["tasks"][task]["options"]:
        name, kind, value = option["name"], option["kind"]["is"], keywords.get(option["name"])
        flag = "--" + name.replace("overrides", "with").replace("waning", "wane").replace("_", "-")
        if value is None or kind == "flag":
            words += [flag] if value else []
        elif "operand" in option["usage"]:
            words += value if isinstance(value, list) else [value]
        elif kind == "event":
            words += [f"{flag}={value['column']}={flag_value(value['values'])}"]
        elif isinstance(value, dict):
            words += [f"{flag}={key}={flag_value(own)}" for key, own in value.items()]
        else:
            words += [f"{flag}={flag_value(value)}"]
    has_csv = task not in WITHOUT_CSV and task != "fit"
    done = subprocess.run(words + ["--csv"] * has_csv, check=False, capture_output=True, text=True)
    assert done.returncode in (0, 2) and "Usage:" not in done.stderr, (words, done.stderr)
    if task in ("fit", "merge") and not done.returncode:
        return (
            "done",
            Path(keywords["out"], "summary.csv").read_text(),
            done.stdout + str("typical" in done.stderr),
        )
    return "refused" if done.returncode else "done", done.stdout, ""


def in_python(task, keywords):
    keywords = keywords | {"quiet": True, "threads": 1}
    try:
        owner = graunt
        if "fit" in keywords:
            inputs = {
                name: keywords.pop(name, None)
                for name in ("data", "life_table", "graphs", "external")
            }
            owner = graunt.open(keywords.pop("fit"), **inputs)
        with warnings.catch_warnings(action="ignore"):
            result = getattr(owner, task)(**keywords)
    except graunt.GrauntError as error:
        return error.code, ""
    table = getattr(result, "summary", getattr(result, "table", result))
    return "done", table.to_csv(index=False) if isinstance(table, pd.DataFrame) else ""


def written(folder):
    """The files, but for what differs by the clock or by how a face spells an option."""

    def content(path):
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                return [book.read(name) for name in book.namelist() if "worksheets" in name]
        return path.read_bytes()

    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        str(path.relative_to(folder)): content(path)
        for path in files
        if path.name not in ("fit.json", "table.txt")
    }


def numbers(csv):
    table = pd.read_csv(io.StringIO(csv)).drop(columns=TIMINGS, errors="ignore")
    for name in table.columns.intersection(OPTIONAL_TIMINGS):
        table[name] = table[name].notna() * 1
    return table.select_dtypes("number").dropna(axis=1, how="all").astype(float)


def test_every_task_has_a_call():
    assert {call["task"] for call in PROBES["call"]} == set(SCHEMAS["tasks"])


@pytest.mark.parametrize("task", SCHEMAS["tasks"])
def test_each_option_changes_the_result_or_is_refused_alike(task, folder, monkeypatch):
    calls = [own for call in PROBES["call"] if call["task"] == task for own in variants(call)]

    def place(face, number):
        (path := folder / f"{face}-{task}-{number}").mkdir(exist_ok=True)
        monkeypatch.chdir(path)
        return path

    listed = [
        {"task": task, "keywords": own, "folder": str(place("r", at))}
        for at, (_, own) in enumerate(calls)
    ]
    (folder / "calls.json").write_text(json.dumps(listed))
    in_r = subprocess.Popen(
        ["Rscript", HERE / "options.R", folder / "calls.json"], stdout=subprocess.PIPE, text=True
    )
    results, idle, acting = [], set(), set()
    for at, (name, keywords) in enumerate(calls):
        ours = place("command", at)
        status, table, more = in_the_command(task, keywords)
        theirs = place("python", at)
        results.append((status, table, written(ours), *in_python(task, keywords), written(theirs)))
        shown = numbers(table).to_csv() if task == "bench" and table else table
        outcome = (status, shown, more, written(ours))
        if name is None:
            first, compared = outcome, {}
            assert status == "done" or task == "devices", keywords
        else:
            # Of true and false, one is the default.
            compared[name] = compared.get(name, False) or status != "done" or outcome != first
            (acting if compared[name] else idle).add(name)
    r_codes = in_r.communicate()[0].split()
    assert len(r_codes) == len(calls)
    for at, (status, table, files, code, frame, python_files) in enumerate(results):
        r_folder, keywords = place("r", at), calls[at][1]
        assert (status == "done") == (code == "done") and code == r_codes[at], keywords
        assert files.keys() == python_files.keys() == written(r_folder).keys(), keywords
        if table and frame:
            for other in frame, (r_folder / "table.txt").read_text():
                pd.testing.assert_frame_equal(numbers(table), numbers(other), rtol=1e-12)
    assert not {
        name for name in idle - acting if not {f"{task}.{name}", f"*.{name}"} & set(HARMLESS)
    }
