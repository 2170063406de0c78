"""What tests of several parts share."""

import os

import pytest


def require(condition, reason):
    """Skip a test whose prerequisite is missing; in CI, fail it."""
    if not condition:
        (pytest.fail if os.environ.get("KINGFIT_REQUIRE_ALL") else pytest.skip)(reason)
