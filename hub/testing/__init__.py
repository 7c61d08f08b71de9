"""A pytest kit for the authors of plugins and device descriptions. See docs/guides/plugins.md.

It is no automatic pytest plugin, and nothing in the hub imports it. Tests ask for it with
`addopts = "-p hub.testing"`.
"""

from pathlib import Path

import pytest

from hub.testing.trial import TrialHub, check_samples

__all__ = ["TrialHub", "check_samples", "trial_hub"]


@pytest.fixture
def trial_hub(tmp_path: Path) -> TrialHub:
    """An empty hub with all the installed plugins."""
    return TrialHub(tmp_path / "data")
