"""The files that `python -m tests.contract` records."""

from tests.shared_data import ROOT

DOCUMENT = ROOT / "docs/openapi.json"
STORED_DATABASE = ROOT / "tests/contract/stored.sqlite"
EXPECTED = ROOT / "tests/contract/expected.json"
