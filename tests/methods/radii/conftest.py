import pytest

import kingfit


@pytest.fixture
def load(tmp_path):
    """Loads the text of a table."""

    def load(text, element="Zn", **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return kingfit.load(tmp_path / "t.csv", element=element, **options)

    return load
