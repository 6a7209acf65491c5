import io
import subprocess
import sys

import pandas as pd
import pytest

import graunt


@pytest.fixture(scope="session")
def command():
    """Runs the package's own command, and reads what it prints as CSV."""

    def run(*words):
        words = [sys.executable, "-m", "graunt", *map(str, words), "--csv"]
        printed = subprocess.run(words, capture_output=True, text=True, check=True).stdout
        return pd.read_csv(io.StringIO(printed))

    return run


@pytest.fixture(scope="session")
def registry(tmp_path_factory):
    return graunt.example("registry", tmp_path_factory.mktemp("registry"))


@pytest.fixture(scope="session")
def trial(tmp_path_factory):
    return graunt.example("trial", tmp_path_factory.mktemp("trial"))


@pytest.fixture
def colon(trial):
    """The trial's patients, with the keywords of its follow-up."""
    return {
        "data": pd.read_csv(trial / "colon.csv"),
        "time": "days",
        "unit": "days",
        "event": "dead",
    }
