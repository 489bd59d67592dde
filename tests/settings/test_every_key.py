from importlib import import_module
from pathlib import Path

from settings.lab import pairs

from senone import pipeline as p

HERE = Path(__file__).parent


def bare_keys(recipe):
    """The keys without the forms that name a stage first."""
    keys = set(recipe.keys())
    return keys - {f"{stage.name}.{key}" for stage in recipe.stages for key in keys}


def test_every_setting_of_every_built_in_recipe_has_its_effect_tested():
    modules = [import_module(f"settings.{path.stem}") for path in HERE.glob("test_*.py")]
    effects = [effect for module in modules for effect in getattr(module, "EFFECTS", ())]
    tested = {key for effect in effects for key in pairs(effect.change)}
    tested |= {key for module in modules for key in getattr(module, "REFUSED", ())}
    names = [path.stem.replace("_", "-") for path in HERE.parents[1].glob("recipes/*.py")]
    keys = set().union(*(bare_keys(p.built_in(name)) for name in names))
    assert len(keys) > 150
    assert sorted(keys - tested) == [], "Add a row for each to a table in tests/settings"
