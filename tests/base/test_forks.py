"""A child that is forked while another thread is at work can run the same test."""

import os
from pathlib import Path

import pytest

from programs import run_program

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

PLACES = ["table", "fit", "cached_property", "discovery", "compiler", "blas", "cache", "import"]


@pytest.mark.parametrize("place", PLACES)
def test_a_child_finishes_what_a_thread_of_its_parent_was_doing(place):
    script = Path(__file__).with_name("fork_script.py")
    done = run_program(script, place)
    assert done.returncode == 0, done.stderr
    child, parent = done.stdout.splitlines()
    assert child == parent
