import pytest

import kingfit


@pytest.fixture
def load(tmp_path):
    """Loads a table of Ca, whose lines are given one by one."""

    def load(*lines, **options):
        (tmp_path / "t.csv").write_text("\n".join([*lines, ""]), encoding="utf-8")
        options = {"element": "Ca", "hyperfine_warning": False, **options}
        return kingfit.load(tmp_path / "t.csv", **options)

    return load
