import pytest

from warehouse.loading.formats import delimited


@pytest.fixture(params=["small", "large"])
def either_reader(request, monkeypatch):
    """Large files go straight to DuckDB's reader, and small ones through Python's."""
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE_FILE", 0)
