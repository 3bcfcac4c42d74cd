"""The public cases that tests read from beside the checkout. They are not ours to ship."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """The path of a shared file; the calling test is skipped where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs the public test data, and ../shared/{relative} is absent")
    return path
