import pytest

from kingfit.planning import steps


@pytest.fixture
def no_study_of_the_masses(monkeypatch):
    """It takes most of the time of a ranking, and has tests of its own."""
    monkeypatch.setattr(steps, "mass_needs", lambda *arguments: None)
