import gc
import os

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in a run; idle ones would spin

import pytest
from hypothesis import HealthCheck, settings

import halibut_engine as engine

pytest.register_assert_rewrite("on_screen", "support")
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", settings.get_profile("quick"), max_examples=1500, derandomize=False
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_finish():
    gc.freeze()  # or every sweep would go through all the libraries' objects


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HALIBUT_HOME", str(tmp_path / "home"))


@pytest.fixture
def one_thread(monkeypatch):
    """For long chains, whose threads would mostly wait for each other. The draws are the same."""
    monkeypatch.setenv("HALIBUT_THREADS", "1")


@pytest.fixture(scope="session")
def sample():
    return engine.open_project("sample:greenland-halibut-2015")


@pytest.fixture(scope="session")
def base_fit(sample):
    from support import shared_fit  # here, so that its assertions are rewritten

    return shared_fit(sample, "M1_O3")
