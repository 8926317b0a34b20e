"""The workbench's corpora as Kaldi directories."""

from pathlib import Path

FEW = "--system", "grid", "--test", "women", "--jobs", 1


def as_kaldi(bench, name, entry=str):
    """Points the recipe at the directory, and returns that. `entry` writes a path for wav.scp."""
    rows = {Path(row["path"]).stem: row for row in bench.rows(name)}
    tables = {
        "wav.scp": {key: entry(bench.root / row["path"]) for key, row in rows.items()},
        "text": {key: row["text"] for key, row in rows.items()},
        "utt2spk": {key: row["speaker"] for key, row in rows.items()},
    }
    folder = bench.root / f"kaldi {name}"
    folder.mkdir()
    for table, values in tables.items():
        (folder / table).write_text("".join(f"{key} {value}\n" for key, value in values.items()))
    bench.edit("tiny.yaml", f"csv, path: {name}.csv", f"kaldi, path: {folder.name}")
    return folder


def outcome(bench):
    return bench.hypotheses("grid", "women"), bench.warps("grid", "women")
