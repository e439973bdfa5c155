"""The tests use the installed package. Run by .ci/python-package."""

import math
import os
from pathlib import Path

import pytest

import amci

PROGRAMS = Path(os.environ["AMCI_PROGRAMS"])


def tail_truth(y, theta):
    return 0.5 * math.erfc(theta - 0.5 * y)


@pytest.fixture
def open_model(tmp_path):
    """Opens one of the small models that share a program."""

    def open_model(name):
        script = tmp_path / name
        script.write_text(f'#!/bin/sh\nMODEL={name} exec "{PROGRAMS / "cli_models"}" "$@"\n')
        script.chmod(0o755)
        return amci.open(script)

    return open_model


@pytest.fixture(scope="session")
def tail():
    return amci.open(PROGRAMS / "tail_1d")


@pytest.fixture(scope="session")
def estimator(tail):
    return tail.train(steps=300)
