"""Fixtures for tests of the whole program. The helpers behind them are in harness.py."""

import pytest
from harness import Daemon


@pytest.fixture
def start(tmp_path):
    """start(*options) gives a ready daemon, which is stopped after the test."""
    daemons = []

    def start_one(*options, **keywords):
        daemons.append(Daemon(tmp_path, options, **keywords))
        return daemons[-1]

    yield start_one
    for daemon in daemons:
        daemon.close()
