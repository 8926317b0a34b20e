"""The joint search, with a judge and a hybrid that each know half of the sentence."""

from vtlnkit.recognizer.joint_search import Candidates, JointSettings, Scores, joint_search

TRUE = ("the", "cat", "sat", "on", "mats")
HYBRIDS = ("a", "cat", "sat", "on", "mats")
WHISPERS = ("the", "cat", "sat", "on", "cats")


def right_words(sentence, places):
    fits = len(sentence) == len(TRUE)
    return sum(10.0 * (fits and sentence[i] == TRUE[i]) for i in places)


class Judge:
    """It knows the first three words."""

    def __init__(self, proposal, next_words=()):
        self.proposal, self.suggested = proposal, next_words

    def propose(self, width, samples, fewest_words):
        return [[self.proposal]]

    def log_probabilities(self, sentences):
        return [[right_words(sentence, range(3)) for sentence in own] for own in sentences]

    def next_words(self, index, sentence):
        return self.suggested


def best(judge, forbidden="", **settings):
    def score(sentence):
        return None if forbidden in sentence else Scores(right_words(sentence, [3, 4]), 0)

    settings = JointSettings(acoustic_weight=1.5, **settings)
    return joint_search(judge, [Candidates([HYBRIDS], score, 1)], settings, lambda _: None)[0]


def test_it_finds_a_sentence_that_neither_model_proposed():
    assert best(Judge(WHISPERS), rounds=0) == HYBRIDS
    assert best(Judge(WHISPERS)) == TRUE


def test_a_word_that_whisper_only_expects_is_tried():
    assert best(Judge(HYBRIDS)) == HYBRIDS
    assert best(Judge(HYBRIDS, [(0, "the", -1.0)])) == TRUE


def test_the_grammar_has_the_last_word():
    assert best(Judge(WHISPERS), forbidden="the") == HYBRIDS
