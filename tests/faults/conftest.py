from contextlib import closing

import pytest

pytest.register_assert_rewrite("faults.promises", "faults.wearers")


@pytest.fixture
def ward(rig, tmp_path, monkeypatch):
    """On the `rig` of the test's module."""
    from faults.wearers import Ward

    monkeypatch.setenv("SITUA_CONFIG_DIR", str(tmp_path))
    with closing(Ward(rig)) as own:
        yield own
