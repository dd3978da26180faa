import pytest

from edfcore.contract import registry


@pytest.fixture
def fresh_registry(monkeypatch):
    """What a test registers or installs is forgotten after it."""
    monkeypatch.setattr(registry, "_REGISTRY", registry._Registry())
