import pytest
from settings.lab import Effect, table
from settings.test_training import LADDER


def another_model_as_good(before, after):
    return before != after and after == pytest.approx(before, abs=0.2)


EFFECTS = table(
    LADDER, "tri", Effect("training.seed=1", lambda trial: trial.curve()[-1], another_model_as_good)
)


@pytest.mark.parametrize("effect", EFFECTS, ids=str)
def test_it_has_its_effect(check, effect):
    check(effect)
