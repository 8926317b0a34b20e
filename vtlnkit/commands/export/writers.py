"""The one pass over a set's speech, which writes its features and alignments."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack

from vtlnkit.arrays import Floats
from vtlnkit.commands import names
from vtlnkit.commands.export import htk, kaldi, nist, praat
from vtlnkit.commands.export.aligner import Aligner
from vtlnkit.commands.export.destination import Destination
from vtlnkit.commands.export.finished import Finished
from vtlnkit.commands.export.formats import Format
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.experiment.shard_files import StoredSpeaker
from vtlnkit.hmm.alignment import Words
from vtlnkit.report.delimited import delimited
from vtlnkit.report.text import seconds_text

Sides = Mapping[str, Mapping[str, Words]]
"""The transcripts of `ref`, and for a test those of `hyp`."""

_ARCHIVE = "feats.ark"
_INDEX_COLUMNS = "id", "speaker", "file", "recording", "channel", "start", "end", "audio"


class SpeechWriter:
    """Takes a speaker at a time. Its open files belong to `stack`."""

    def __init__(
        self,
        finished: Finished,
        formats: Collection[Format],
        sides: Sides,
        out: Destination,
        stack: ExitStack,
    ) -> None:
        self._formats, self._out, self._aligner = formats, out, Aligner(finished)
        self._sides = sides if {"ctm", "textgrid"} & {*formats} else {}
        utterances, frontend = finished.data.utterances, finished.system.frontend
        self._utterances = {utterance.id: utterance for utterance in utterances}
        self._stems = names.file_stems(utterances)
        self._recordings = names.recording_names(utterances)
        self._shift = frontend.frame_shift / frontend.sample_rate
        self._archive = None
        if "ark" in formats:
            self._archive = kaldi.Archive(stack.enter_context(out.open(_ARCHIVE)))
        self._ctms = {
            (side, tier): stack.enter_context(nist.spooled_ctm(out.path))
            for side in (sides if "ctm" in formats else ())
            for tier in self._aligner.tier_names
        }
        self.unaligned: dict[str, list[str]] = defaultdict(list)
        """The utterances of each side that have no alignment."""

    def add(self, speaker: StoredSpeaker, features: Sequence[Floats]) -> None:
        for utterance, rows in zip(speaker.utterances, features, strict=True):
            if self._archive:
                self._archive.add(utterance, rows)
            if "htk" in self._formats:
                name = f"htk/{self._stems[utterance]}.htk"
                self._out.write(name, htk.parameter_file(rows, self._shift))
        for side in self._sides:
            self._add_alignments(side, speaker)

    def finish(self) -> None:
        if self._archive:
            self._out.write("feats.scp", self._archive.script(self._out.path / _ARCHIVE))
        for (side, tier), ctm in self._ctms.items():
            with self._out.open(f"{side}.{tier}.ctm") as file:
                ctm.write(file)
        index = delimited(_INDEX_COLUMNS, map(self._row, self._utterances.values()), separator="\t")
        self._out.write("index.tsv", index.encode(errors="surrogateescape"))

    def _add_alignments(self, side: str, speaker: StoredSpeaker) -> None:
        utterances = [self._utterances[name] for name in speaker.utterances]
        transcripts = [self._sides[side][utterance.id] for utterance in utterances]
        clocks = list(map(self._aligner.clock, utterances))
        aligned = self._aligner.align(speaker, transcripts, clocks)
        for utterance, clock, tiers in zip(utterances, clocks, aligned, strict=True):
            if tiers is None:
                self.unaligned[side].append(utterance.id)
                continue
            if "textgrid" in self._formats:
                name = f"textgrid/{side}/{self._stems[utterance.id]}.TextGrid"
                self._out.write(name, praat.text_grid(tiers, clock))
            for tier, intervals in tiers.items() if self._ctms else ():
                self._ctms[side, tier].add(*self._source(utterance), intervals)

    def _source(self, utterance: Utterance) -> tuple[str, int]:
        """The recording and its channel, which NIST counts from 1."""
        return self._recordings[utterance.path], (utterance.channel or 0) + 1

    def _row(self, utterance: Utterance) -> tuple[str | int, ...]:
        clock = self._aligner.clock(utterance)
        called = utterance.id, utterance.speaker, self._stems[utterance.id]
        times = seconds_text(clock.start), seconds_text(clock.end)
        return *called, *self._source(utterance), *times, str(utterance.path)
