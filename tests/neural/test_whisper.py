"""Our forward pass of Whisper against that of `transformers`."""

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs PyTorch, from the extra `neural`")

from neural.tiny import TINY  # noqa: E402

from vtlnkit.frontend.warps import NO_WARP  # noqa: E402
from vtlnkit.neural import whisper as passes  # noqa: E402
from vtlnkit.neural.judge import judges  # noqa: E402
from vtlnkit.neural.listening import Whisper, at_typical_level  # noqa: E402
from vtlnkit.neural.runtime import inference, loaded  # noqa: E402
from vtlnkit.neural.settings import PretrainedSettings  # noqa: E402
from vtlnkit.neural.transcribers import transcribe  # noqa: E402

EXACT = PretrainedSettings(model=TINY, precision="float32")


@pytest.fixture(scope="module")
def whisper(tiny):
    return Whisper(tiny, EXACT)


def their_features(tiny, samples):
    extractor = loaded(tiny, "AutoFeatureExtractor")
    return extractor(samples, sampling_rate=16000, return_tensors="pt").input_features


def test_each_branch_of_a_tree_gets_the_logits_of_its_own_sentence(tiny, whisper):
    samples = np.random.default_rng(0).normal(0, 0.1, 12000).astype(np.float32)
    branches = [[264, 3857, 3829], [264, 3857, 390, 510], [257, 3000]]
    with inference():
        ((tree,),) = whisper.listen([samples], [NO_WARP], borrows_padding=False)
        ends = []
        for tokens in branches:
            ends.append(tree.add([*whisper.opening, *tokens]))
            whisper.advance([tree])
        ours = whisper.logits([tree.states[end] for end in ends])
        heard = whisper.network.model.encoder(their_features(tiny, samples))
        for logits, tokens in zip(ours, branches, strict=True):
            asked = torch.tensor([[*whisper.opening, *tokens]])
            theirs = whisper.network(encoder_outputs=heard, decoder_input_ids=asked).logits[0, -1]
            assert torch.allclose(logits, theirs, atol=5e-3)
    assert len(tree.nodes) == len(whisper.opening) + 7


def test_utterances_that_are_encoded_together_do_not_hear_each_other(whisper):
    random = np.random.default_rng(0)
    first, second = (random.normal(0, 0.3, (n, 80)).astype(np.float32) for n in (90, 41))
    encoder = whisper.network.model.encoder
    with inference():
        together = passes.encode(encoder, [first, second], [2, 4])
        (alone,) = passes.encode(encoder, [second], [2, 4])
    assert [rows.shape for rows in together] == [(45, 2, 384), (21, 2, 384)]
    assert torch.allclose(together[1], alone, atol=1e-3)


def test_greedy_decoding_writes_what_transformers_writes(tiny, whisper, spoken):
    heard = transcribe(tiny, EXACT, spoken, [NO_WARP] * 3)
    for ours, samples in zip(heard, spoken, strict=True):
        features = their_features(tiny, samples)
        tokens = whisper.network.generate(features, language="en", task="transcribe")
        assert ours.words == whisper.tokenizer.decode(tokens[0], skip_special_tokens=True).split()
        assert ours.words


def test_borrowed_padding_is_nearer_to_the_true_padding_than_none_is(tiny, whisper, spoken):
    encoder, padding = whisper.network.model.encoder, []
    lender, own = (at_typical_level(their_features(tiny, x)[0].T.numpy()) for x in spoken[:2])
    short = own[: len(spoken[1]) // 320 * 2 + 20]
    with inference():
        passes.encode(encoder, [lender], [4], keep=padding)
        (true,), (cut,) = (passes.encode(encoder, [x], [4]) for x in (own, short))
        (borrowed,) = passes.encode(encoder, [short], [4], padding=passes.Padding(padding))
    true = true[: len(cut)]
    assert (borrowed - true).norm() < 0.5 * (cut - true).norm()


def test_a_sample_of_silence_is_nearer_to_the_true_padding_than_none_is(tiny, whisper, spoken):
    encoder = whisper.network.model.encoder
    own = at_typical_level(their_features(tiny, spoken[1])[0].T.numpy())
    short = own[: len(spoken[1]) // 320 * 2 + 10]
    with inference():
        padding = passes.silent_padding(encoder, float(own.min()))
        (true,), (cut,) = (passes.encode(encoder, [x], [4]) for x in (own, short))
        (sampled,) = passes.encode(encoder, [short], [4], padding=padding)
    assert padding.memory[0][0].shape[1] < 300
    true = true[: len(cut)]
    assert (sampled - true).norm() < 0.5 * (cut - true).norm()


def test_a_position_of_the_padding_counts_as_often_as_it_says(whisper):
    random, encoder, memory = np.random.default_rng(0), whisper.network.model.encoder, []
    lender, *utterances = (random.normal(0, 0.3, (n, 80)).astype(np.float32) for n in (120, 40, 60))
    counts = np.zeros(60, np.int64)
    counts[[5, 25, 40, 50]] = 9, 1, 7, 2

    def rows(places):
        return [(keys[:, places], values[:, places]) for keys, values in memory]

    with inference():
        passes.encode(encoder, [lender], [2], keep=memory)
        sample = passes.Padding(rows([5, 25, 40, 50]), counts)
        together = passes.encode(encoder, utterances, [2], padding=sample)
        # Whatever lies under an utterance, which has 20 or 30 positions, is not attended to.
        beyond = [0] * 20 + [25] + [40] * 7 + [50] * 2, [0] * 30 + [40] * 7 + [50] * 2
        for found, utterance, places in zip(together, utterances, beyond, strict=True):
            padding = passes.Padding(rows(places))
            (expected,) = passes.encode(encoder, [utterance], [2], padding=padding)
            assert torch.allclose(found, expected, atol=1e-3)


def test_the_judge_gives_the_probability_of_a_sentence_in_any_letter_case(tiny, whisper, spoken):
    (judge,) = judges(whisper, spoken[:1], [NO_WARP])
    ((ours,),) = judge.log_probabilities([[("go", "home")]])
    tokenizer, end = whisper.tokenizer, whisper.tokenizer.eos_token_id
    tokens = tokenizer.encode(" Go home", add_special_tokens=False)
    with inference():
        asked = torch.tensor([[*whisper.opening, *tokens]])
        logits = whisper.network(their_features(tiny, spoken[0]), decoder_input_ids=asked).logits
    texts = [tokenizer.decode([token]).lower() for token in range(end)] + ["."]
    is_plain = [t in [*".?!'"] or t.removeprefix(" ").replace("'", "").isalpha() for t in texts]
    total = 0.0
    wanted = [" go"], [" home"], [".", "?", "!"]
    for row, forms in zip(logits[0, -3:, : end + 1], wanted, strict=True):
        alike = [text in forms for text in texts]
        total += float(row[alike].logsumexp(0) - row[is_plain].logsumexp(0))
    assert ours == pytest.approx(total, abs=0.02)


def test_the_judge_prefers_its_own_proposal_to_another_utterances(whisper, spoken):
    (judge,) = judges(whisper, spoken[:2], [NO_WARP] * 2)
    first, second = (own[0] for own in judge.propose(2, [len(x) for x in spoken[:2]], [0, 0]))
    of_first, of_second = judge.log_probabilities([[first, second], [first, second]])
    assert of_first[0] > of_first[1]
    assert of_second[1] > of_second[0]
    assert all(word.replace("'", "").isalpha() for word in first + second)
    longer, _ = judge.propose(2, [len(x) for x in spoken[:2]], [len(first) + 1, 0])
    assert longer and all(len(sentence) > len(first) for sentence in longer)
