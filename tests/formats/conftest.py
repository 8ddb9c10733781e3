"""These tests run in the environment that has `bpy`, for the OpenVDB inside it."""

import os
from pathlib import Path

import bpy
import pytest

from build_hook import build_library

bpy.utils.expose_bundled_modules()


@pytest.fixture(scope="session", autouse=True)
def library():
    if "GLUG_LIBRARY" not in os.environ:
        os.environ["GLUG_LIBRARY"] = str(build_library(str(Path(__file__).resolve().parents[2])))
