"""Settings of a recipe that none of its systems reads, because another setting turns them off."""

from collections.abc import Callable

from vtlnkit.recipe.schema import ModelSpec
from vtlnkit.recipe.sweeps import Expanded
from vtlnkit.unused import say_unused

# The keys of `model`, whether a model reads them, why not, and the remedy.
_CONDITIONS: list[tuple[tuple[str, ...], Callable[[ModelSpec], bool], str, str]] = [
    (
        ("lexicon", "drop_stress"),
        lambda model: model.units == "phone",
        "the model has `units: word` and knows only the words of the training set",
        "Add `units: phone` to `model`, or remove this key.",
    ),
    (
        ("lda_context", "lda_size"),
        lambda model: model.lda,
        "the model has no LDA",
        "Add `lda: true` to `model`, or remove this key.",
    ),
]


def say_unused_settings(recipe: Expanded) -> None:
    """Systems share the recipe's `model`, so a value counts as used if any one of them reads it."""
    for keys, is_read, cause, remedy in _CONDITIONS:
        for key in keys:
            values = {name: getattr(system.model, key) for name, system in recipe.systems.items()}
            settled = {ModelSpec.model_fields[key].default}
            settled |= {values[name] for name in values if is_read(recipe.systems[name].model)}
            for name, value in values.items():
                if value not in settled:
                    settled.add(value)
                    place = recipe.place("systems", name, "model", key)
                    say_unused(place, f"has no effect, because {cause}", remedy)
