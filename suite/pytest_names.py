"""What the plugin and its tests share. The plugin loads with every pytest run, so this is light."""

from collections.abc import Callable
from typing import Any

import pytest

Resampler = Callable[..., Any] | str

#: A run's name and its report as JSON, on the test that made it.
FRESH_REPORT = pytest.StashKey[tuple[str, str]]()


class ConformanceWarning(UserWarning):
    """A check's verdict was ``warn``, or an expected failure is stale."""
