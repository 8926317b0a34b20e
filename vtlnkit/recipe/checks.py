"""What is wrong with a system, as far as its settings alone can tell."""

from collections.abc import Callable, Iterator, Mapping

from vtlnkit.errors import Problems
from vtlnkit.frontend.filterbank import has_empty_filter
from vtlnkit.normalize.interface import Normalizer, ScoringNormalizer
from vtlnkit.recipe.paths import require_set
from vtlnkit.recipe.schema import System


def replaces_features(normalizer: Normalizer) -> bool:
    return isinstance(normalizer, ScoringNormalizer) and normalizer.replaces_features


def is_pooled(normalizer: Normalizer) -> bool:
    """Whether it makes one estimate from all of a test's speakers."""
    return str(normalizer.per) == "test"


def _stacking_problems(earlier: Normalizer, later: Normalizer) -> Iterator[str]:
    """Why the `later` normaliser cannot build on the `earlier` one."""
    first, second = f"`{earlier.method}`", f"`{later.method}`"
    if isinstance(earlier, ScoringNormalizer):
        yield f"{first} scores the frames itself, so {second} cannot follow it. Put it last"
    if earlier.transforms_features and later.reads_spectra:
        yield (
            f"{second} works on the spectra, beneath the matrix that {first} has fitted. "
            f"Put {second} first, or remove one of the two"
        )
    if earlier.adapts_model and replaces_features(later):
        yield (
            f"{second} replaces the features, so the means that {first} adapts are not those of "
            "its model. Remove one of the two"
        )
    elif earlier.adapts_model and later.training_rounds and not earlier.needs_network:
        yield (
            f"{second} trains a new model, whose means are not those that {first} adapts. "
            f"Put {second} first, or set its training_rounds to 0"
        )
    if earlier.adapts_model and earlier.per not in ("speaker", "test", later.per):
        yield f"{first} adapts the model to parts of a speaker's speech. Give both the same `per`"
    elif earlier.adapts_model and is_pooled(later) and not is_pooled(earlier):
        yield f"{second} needs one model for all speakers, but {first} adapts it to each. Swap them"


def _units(system: System) -> object:
    return system.model.units, system.model.lexicon, system.model.drop_stress


def _borrowing_problems(
    system: System, systems: Mapping[str, System]
) -> Iterator[tuple[tuple[str, ...], str]]:
    """What is wrong with the systems that this one takes alignments or warps from, by key."""
    network, teacher = system.network, system.network and system.network.alignments_from
    taught = systems.get(teacher or "", system)
    lenders = {("warp_from",): system.warp_from, ("network", "alignments_from"): teacher}
    for key, name in lenders.items():
        if not name:
            continue
        if not (lender := systems.get(name)):
            yield key, f"`{name}` is not a system. Choose from {', '.join(systems)}"
        elif lender.is_neural or lender.warp_from or lender.waveform or lender.hypotheses:
            yield key, f"`{name}` is not a system of mixtures that stands alone. Choose one that is"
        elif key == ("warp_from",) and not lender.normalize:
            yield (
                key,
                f"`{name}` estimates no warp. Choose a system that normalises, as with `emss`",
            )
        elif key == ("warp_from",) and lender.is_supervised:
            yield key, f"`{name}` reads the test's transcripts. Choose one that is not supervised"
        elif key == ("warp_from",) and not system.writes_text and _units(lender) != _units(taught):
            yield key, f"`{name}` has other units or another lexicon. Give both the same"
        elif any(isinstance(normalizer, ScoringNormalizer) for normalizer in lender.normalize):
            yield key, f"`{name}` scores its frames in a way of its own. Choose another system"
    if network:
        if 100 * taught.frontend.frame_shift != taught.frontend.sample_rate:
            yield (
                ("network",),
                "a network needs frames of 10 ms. Use `shift_ms: 10`, at 8 or 16 kHz",
            )
        trains_warps = teacher and any(n.training_rounds for n in taught.normalize)
        if network.train_warped and not trains_warps:
            yield ("network",), "`train_warped` needs `alignments_from` a system that warps"


def check_system(name: str, systems: Mapping[str, System], place: Callable[..., str]) -> None:
    """What can be told from the settings alone, and so even if the corpora cannot be read."""
    problems, system = Problems(), systems[name]
    model = system.model
    for key, problem in _borrowing_problems(system, systems):
        problems.add(f"{place('systems', name, *key)}: {problem}.")
    for lender in (system.warp_from, system.network and system.network.alignments_from):
        if lender and not problems.found:
            with problems.collect():
                check_system(lender, systems, place)
    crosses_words = model.context == "cross-word"
    if has_empty_filter(system.frontend):
        problems.add(
            f"{place('systems', name, 'frontend')}: some of the {system.frontend.filters} mel "
            "filters fall between two FFT bins. Use fewer filters, a higher low_hz or a larger "
            "fft_size."
        )
    for position, normalizer in enumerate(system.normalize):
        found = normalizer.check(system.frontend)
        found += normalizer.check_model(projected=model.lda, crosses_words=crosses_words)
        if system.network and (normalizer.needs_mixtures or normalizer.learns):
            found.append(
                f"`{normalizer.method}` needs Gaussian mixtures. A network takes `grid` and "
                "`self-training`, or another system's warp through `warp_from`"
            )
        if normalizer.needs_network and not system.network:
            found.append(f"`{normalizer.method}` adapts a network. Add `network`, or use `mllr`")
        for earlier in system.normalize[:position]:
            found += _stacking_problems(earlier, normalizer)
        if replaces_features(normalizer) and normalizer.training_rounds != 1:
            found.append(f"`{normalizer.method}` needs its own model. Set training_rounds to 1")
        for problem in found:
            problems.add(f"{place('systems', name, 'normalize', position)}: {problem}.")
    if system.model.units == "phone" and not (system.writes_text and not system.warp_from):
        with problems.collect():
            require_set(system.model.lexicon, place("systems", name, "model", "lexicon"))
    problems.raise_if_any()
