"""Names that every doctest may use, and a rule for every test: the prover and its second opinion must agree."""

import gc

import pytest
import sympy

import symfilt
from symfilt.proof import verifier


def pytest_collection_finish():
    """SymPy makes many small objects, and each full collection would walk all the modules again."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(sf=symfilt, sp=sympy)


@pytest.fixture(autouse=True)
def disagreements(monkeypatch):
    met, usual = [], verifier.disagreement
    monkeypatch.setattr(verifier, "disagreement", lambda what: met.append(what) or usual(what))
    yield met
    assert met == []
