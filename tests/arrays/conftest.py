import pytest


@pytest.fixture
def compile_serial_after(monkeypatch):
    """Sets how many numpy slices the serial algorithms do before they turn to their compiled loop."""

    def set_limit(slices):
        monkeypatch.setattr("arrays.serial._stream._MOST_CHEAP_SLICES", slices)
        monkeypatch.setattr("arrays.serial._stream._MOST_COSTLY_SLICES", slices)

    return set_limit
