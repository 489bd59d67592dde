import pytest
from settings.lab import Bench


@pytest.fixture(scope="session")
def check(tmp_path_factory, data):
    """Assert that an `Effect` is as its row says."""
    benches = {}

    def check_effect(effect):
        lab = effect.lab
        if lab not in benches:
            benches[lab] = Bench(lab, tmp_path_factory.mktemp(lab.name), data)
        benches[lab].check(effect)

    return check_effect
