"""The one pass over a set's speech, which writes its features and alignments."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from vtlnkit.arrays import Floats
from vtlnkit.commands import names
from vtlnkit.commands.export import htk, nist
from vtlnkit.commands.export.completed import CompletedStages
from vtlnkit.commands.export.formats import Format
from vtlnkit.commands.export.tiers import Interval, Tiers, aligned_tiers, span_of
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.shard_files import read_lattices
from vtlnkit.hmm.alignment import Words
from vtlnkit.report import kaldi
from vtlnkit.report.delimited import delimited
from vtlnkit.report.text import seconds_text
from vtlnkit.report.textgrid import Tier, textgrid_bytes
from vtlnkit.store.output_folder import OutputFolder

Sides = Mapping[str, Mapping[str, Words]]
"""The transcripts of `ref`, and for a test those of `hyp`."""

_ARCHIVE = "feats.ark"
_INDEX_COLUMNS = "id", "speaker", "file", "recording", "channel", "start", "end", "audio"


class Prepared(NamedTuple):
    """What is written of one shard, by utterance."""

    features: dict[str, Floats]
    alignments: dict[str, dict[str, Tiers | None]]
    """The alignments of the hypotheses (`hyp`) and references (`ref`), each by utterance."""


class SpeechWriter:
    """Any thread may `prepare` a shard; one `add`s them in order. Open files belong to `stack`."""

    def __init__(
        self,
        completed: CompletedStages,
        formats: Collection[Format],
        sides: Sides,
        out: OutputFolder,
        stack: ExitStack,
    ) -> None:
        self._completed, self._formats, self._out = completed, formats, out
        self._sides = sides if {"ctm", "textgrid"} & {*formats} else {}
        self._recognizer = completed.recognizer(self._sides.get("hyp", {}).values())
        self._has_phones = completed.system.model.units == "phone"
        utterances, frontend = completed.data.utterances, completed.system.frontend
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
            for tier in self._named(Tiers())
        }
        self.unaligned: dict[str, list[str]] = defaultdict(list)
        """The utterances of each side that have no alignment."""

    def prepare(self, shard: Shard) -> Prepared:
        prepared, decoded = (
            Prepared({}, {side: {} for side in self._sides}),
            self._completed.hypotheses,
        )
        lattices = read_lattices(decoded.folder, shard) if decoded and self._ctms else {}
        for speaker in self._completed.source.files.speakers(shard):
            ids = speaker.utterances
            if {"ark", "htk"} & {*self._formats}:
                prepared.features.update(zip(ids, self._recognizer.features(speaker), strict=True))
            utterances, data = [self._utterances[name] for name in ids], self._completed.data
            for side, transcripts in self._sides.items():
                own = lattices if side == "hyp" else {}
                found = aligned_tiers(self._recognizer, speaker, utterances, transcripts, data, own)
                prepared.alignments[side].update(zip(ids, found, strict=True))
        return prepared

    def add(self, prepared: Prepared) -> None:
        for utterance, rows in prepared.features.items():
            if self._archive:
                self._archive.add(utterance, rows)
            if "htk" in self._formats:
                name = f"htk/{self._stems[utterance]}.htk"
                self._out.write(name, htk.parameter_file(rows, self._shift))
        for side, alignments in prepared.alignments.items():
            for utterance, alignment in alignments.items():
                if alignment is None:
                    self.unaligned[side].append(utterance)
                else:
                    self._add_alignment(side, self._utterances[utterance], alignment)

    def finish(self) -> None:
        if self._archive:
            self._out.write("feats.scp", self._archive.script(self._out.path / _ARCHIVE))
        for (side, tier), ctm in self._ctms.items():
            with self._out.open(f"{side}.{tier}.ctm") as file:
                ctm.write(file)
        index = delimited(_INDEX_COLUMNS, map(self._row, self._utterances.values()), separator="\t")
        self._out.write("index.tsv", index.encode(errors="surrogateescape"))

    def _named(self, tiers: Tiers) -> dict[str, Sequence[Interval]]:
        """The tiers to write, by name. A model of whole words has no phones."""
        return {"words": tiers.words} | ({"phones": tiers.phones} if self._has_phones else {})

    def _add_alignment(self, side: str, utterance: Utterance, tiers: Tiers) -> None:
        if "textgrid" in self._formats:
            named = [Tier(*tier) for tier in self._named(tiers).items()]
            grid = textgrid_bytes(named, *span_of(utterance, self._completed.data))
            self._out.write(f"textgrid/{side}/{self._stems[utterance.id]}.TextGrid", grid)
        for name, intervals in self._named(tiers).items() if self._ctms else ():
            confidences = tiers.confidences if name == "words" else ()
            self._ctms[side, name].add(*self._source(utterance), intervals, confidences)

    def _source(self, utterance: Utterance) -> tuple[str, int]:
        """The recording and its channel, which NIST counts from 1."""
        return self._recordings[utterance.path], (utterance.channel or 0) + 1

    def _row(self, utterance: Utterance) -> tuple[str | int, ...]:
        called = utterance.id, utterance.speaker, self._stems[utterance.id]
        times = map(seconds_text, span_of(utterance, self._completed.data))
        return *called, *self._source(utterance), *times, str(utterance.path)
