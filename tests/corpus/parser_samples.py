"""A small valid input for each parser, which the tests and `scripts/fuzz_parsers.py` then spoil.

`SAMPLES` gives each parser a function and its files. The function is called with the first file.
"""

import io
from pathlib import Path

import numpy as np
import soundfile
from corpus.shorten_encoder import shorten_sphere
from corpus.test_folder import DIALOGUE, textgrid
from corpus.transcripts.samples import SAMPLES as TRANSCRIPTS
from experiment.test_phones import LEXICON, arpa
from experiment.workbench import RECIPE

from vtlnkit.commands.measure.metadata import read_metadata
from vtlnkit.commands.measure.recoding import read_rules
from vtlnkit.corpus.audio import probe_audio, read_audio
from vtlnkit.corpus.formant_table import read_formant_table
from vtlnkit.corpus.hypotheses.matching import read_hypotheses
from vtlnkit.corpus.load import guess_corpus, load_corpus
from vtlnkit.corpus.references import Reference, read_reference
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.experiment.warp_table import read_warp_table
from vtlnkit.language.arpa import read_ngram_table
from vtlnkit.language.lexicon import read_lexicon, read_vocabulary
from vtlnkit.language.texts import read_sentences
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_any_recipe


def prose_of(path):
    return read_sentences([path], Progress(), prose=True)


def utterances(path):
    spec = CorpusSpec(corpus=guess_corpus(path), path=path)
    return load_corpus(spec, cache=path.parent / "cache").utterances


def beside_audio(path):
    return utterances(path.parent)


def reference_in(path):
    return read_reference(path, path.parent / "cache")


def hypotheses_in(path):
    spoken = [Utterance(f"u{n}", "s", Path("talk.wav"), (), start=n, end=n + 1) for n in (1, 2)]
    return read_hypotheses(path, spoken, Reference(Corpus(tuple(spoken))))


def rules_in(path):
    return read_rules(str(path))


def encoded(samples, kind):
    if kind == "shorten":
        return shorten_sphere(samples, 8000)
    file = io.BytesIO()
    soundfile.write(file, np.int16(samples), 8000, format=kind)
    return file.getvalue()


def samples_of(path):
    return read_audio(Utterance("a", "a", path), probe_audio(path).sample_rate)


AUDIO_KINDS = ("WAV", "FLAC", "NIST", "AIFF", "shorten")


KALDI = {
    "wav.scp": "r sph2pipe -f wav -c 1 'a b.sph' |\ns ~/b.wav\n",
    "segments": "u r 0 1.5\nv s 1.5 -1 0\n",
    "text": "u <s> A B(2)\nv C\n",
    "spk2utt": "x u\ny v\n",
    "spk2gender": "x m\ny f\n",
    "spk2age": "x 7\ny 30\n",
}
SPHINX = {
    "a.fileids": "man/x/u\ny/u\ny/v\n",
    "a.transcription": "<s> A </s> (x/u)\nC (y.u)\nB (v)\n",
    "a.filler": "N S",
}
MANIFEST = 'path,"text",start,end,channel,age,sex\na.wav,"A, B",0,1.5,0,7,f\n'
AGES = "path|sex|Age (months)\na|f|5;06.14\nb|M|7 y, 2 mo\nc||18-24 weeks\nd|x|<18\ne|f|66\n"
MP3 = encoded(np.arange(2000), "MP3")
VOWDATA = "Notes\n" + "m01ae 250 200 450 1200 3100 0 0 0 0 0 0 0 0 0 0\n" * 2
SWEPT = RECIPE + "sweeps: {b: {key: decode.beam, values: [50, 99]}}\ninclude: [mfcc39]\n"
HYPOTHESES = {
    "hyp.txt": "u1 a b\nu2\n",
    "hyp.trn": "a b (u1 -30)\nc (s_u2)\n",
    "hyp.ctm": "talk A 1.2 0.3 a 0.9\ntalk A 2.5 .25 b\n",
    "hyp.csv": 'id,hypothesis\nu1,"a, b"\nu2,\n',
    "hyp.jsonl": '{"id": "u1", "text": "a b"}\n{"id": "u2", "text": null}\n',
    "talk.json": '{"text": "a b", "segments": [{"start": 1, "end": 3, "words": [{"word": "a"}]}, '
    '{"text": "b", "timestamp": [2.5, null]}]}',
}
SAMPLES = {
    "lexicon": (read_lexicon, {"dic": LEXICON}),
    "lexicon with commas": (
        read_lexicon,
        {"dic": 'A(1), /AH/\n"NO",0.5,N OW,x\nI,AY\n'},
    ),
    "lexicon with headings": (read_lexicon, {"dic": 'Title\nphones;word\n"N OW";NO\nAY;I\n'}),
    "lexicon with outputs": (
        read_lexicon,
        {"dic": "A\t[a]\t1\t0.5\tAH\nB C\t[]\tB 1\n<unk>\tspn\n"},
    ),
    "word list": (read_vocabulary, {"words": "red 5\ngreen blue\n<s>\n# note\n"}),
    "text for an n-gram": (prose_of, {"text": "u1 Mr. A (b) came. <s> He went! </s>\n\nu2 On\n"}),
    "ages": (utterances, {"m.csv": AGES}),
    "arpa": (read_ngram_table, {"lm": arpa(order=3)}),
    "formants": (read_formant_table, {"f": "speaker;vowel;F1 (Hz);f2;type\na;i;300,5;2 200;m\n"}),
    "vowdata": (read_formant_table, {"f": VOWDATA}),
    "manifest": (utterances, {"m.csv": MANIFEST}),
    "tsv": (
        utterances,
        {"m.tsv": 'path\tsentence\toffset\tdur\na\t"A [b c]\t0\t0:01\na\tD"\t1\t2\n'},
    ),
    "json lines": (utterances, {"m.jsonl": '{"audio": "a.wav", "text": "A.", "offset": 1}\n'}),
    "r table": (
        read_formant_table,
        {"f": '"name" "label" "F1" "F2"\n"1" a i 300 900\n"2" a u 300 NA\n'},
    ),
    "textgrid": (beside_audio, {"a.TextGrid": textgrid(DIALOGUE), "a.wav": ""}),
    "short textgrid": (beside_audio, {"a.TextGrid": textgrid(DIALOGUE, short=True), "a.wav": ""}),
    "lab": (beside_audio, {"a.lab": "0 5000 'Tis (so) <a b> {c}, one—two.\n", "a.wav": ""}),
    "turns": (beside_audio, {"a.txt": "[0:01] A: one\nDr. B: two. A: di- xxx\n", "a.wav": ""}),
    "speaker table": (beside_audio, {"a.txt": 'Al;one\n"Bo";"two\nsix"\nAl;ten\n', "a.wav": ""}),
    "headed table": (beside_audio, {"a.txt": 'n,speaker,text\n1,Al,"a, b"\n2,,c\n', "a.wav": ""}),
    "milliseconds": (beside_audio, {"a.txt": "start\tend (ms)\ttext\n0\t900\ta\n", "a.wav": ""}),
    "headed turns": (beside_audio, {"a.txt": "Al  0:01\none\nAl  0:05\ntwo\n", "a.wav": ""}),
    **{name: (beside_audio, {name: text, "talk.wav": ""}) for name, text in TRANSCRIPTS.items()},
    **{name: (hypotheses_in, {name: text}) for name, text in HYPOTHESES.items()},
    "reference": (
        reference_in,
        {"ref.trn": "a b (u1)\n;; note\nc (u2)\n", "utt2spk": "u1 s\nu2 s\n"},
    ),
    "speakers": (read_metadata, {"s.csv": "speaker,file,sex,age,channel\na,t.wav,f,5;06,0\n"}),
    "vowel classes": (rules_in, {"r.csv": "class,vowel,stress,after,word\nPIN,IH,1,M N !#,p*\n"}),
    "warps": (read_warp_table, {"w.tsv": "id\talpha\tkappa\na\t0.9\t-20\nb\t1,1\t\n"}),
    "kaldi": (utterances, KALDI),
    "sphinx": (utterances, SPHINX),
    "recipe": (load_any_recipe, {"r.yaml": SWEPT}),
    **{kind: (samples_of, {"a.wav": encoded(np.arange(300), kind)}) for kind in AUDIO_KINDS},
    "RF64": (samples_of, {"a.wav": encoded(np.arange(300), "RF64")}),
    "joined MP3": (samples_of, {"a.mp3": MP3 + b"ID3\4\0\0\0\0\0\2.." + MP3}),
}
SYNTAX = [*"\n\t ,;\"'()[]{}|#:&*!-/\\~0", "-1", "nan", "1e999", "9" * 5000, "null", '"\\0"', "²"]
