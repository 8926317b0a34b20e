"""AN4 from audio to word error with Debian's SphinxTrain: monophones of 8 Gaussians a state.

    python benchmarks/sphinxtrain.py AN4_FOLDER EMPTY_FOLDER

Needs the packages sphinxtrain, sphinxbase-utils and pocketsphinx. Prints the word error.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

_PROGRAMS = ("sphinx_fe", "pocketsphinx_batch")
_STEPS = ("000.comp_feat/slave_feat.pl", "20.ci_hmm/slave_convg.pl", "decode/slave.pl")


def installed(name: str) -> Path | None:
    """The package's file of that name."""
    if not shutil.which("dpkg") or not all(map(shutil.which, _PROGRAMS)):
        return None
    listing = subprocess.run(["dpkg", "-L", "sphinxtrain"], capture_output=True, text=True)
    return next((path for path in map(Path, listing.stdout.split()) if path.name == name), None)


def set_up(an4: Path, work: Path, template: Path, trainer: Path) -> None:
    """`sphinxtrain setup` cannot find its templates on Debian."""
    shutil.copytree(an4 / "etc", work / "etc", copy_function=shutil.copyfile)
    (work / "etc").chmod(0o755)
    shutil.copyfile(template.with_name("feat.params"), work / "etc/feat.params")
    (work / "wav").symlink_to(an4 / "wav")
    (work / "bin").mkdir()
    for program in [*trainer.parent.iterdir(), *(Path(shutil.which(p) or p) for p in _PROGRAMS)]:
        (work / "bin" / program.name).symlink_to(program)
    blanks = {
        "DB_NAME": "an4",
        "BASE_DIR": work,
        "SPHINXTRAIN_DIR": template.parent.parent,
        "SPHINXTRAIN_BIN_DIR": work / "bin",
    }
    settings = {
        "CFG_CI_MGAU": "yes",
        "CFG_CD_TRAIN": "no",
        "DEC_CFG_MODEL_NAME": "an4.ci_cont",
        "CFG_LANGUAGEMODEL": work / "etc/an4.lm",
        "DEC_CFG_LANGUAGEMODEL": work / "etc/an4.lm",
    }
    config = re.sub(r"___([A-Z_]+?)___", lambda name: str(blanks[name[1]]), template.read_text())
    for name, value in settings.items():
        config = re.sub(rf"(?m)^\${name}\s*=.*$", f"${name} = '{value}';", config)
    (work / "etc" / template.name).write_text(config)


def main(an4: Path, work: Path) -> None:
    template, trainer = installed("sphinx_train.cfg"), installed("bw")
    if not template or not trainer:
        raise SystemExit("Install the packages sphinxtrain, sphinxbase-utils and pocketsphinx.")
    set_up(an4, work, template, trainer)
    scripts = template.parent.parent / "scripts"
    environment = os.environ | {"PERL5LIB": f".:{scripts / 'lib'}"}
    for step in _STEPS:
        command = ["perl", str(scripts / step)]
        subprocess.run(command, cwd=work, env=environment, stdout=sys.stderr, check=True)
    print(re.findall(r"TOTAL.* Error = ([\d.]+)%", (work / "result/an4.align").read_text())[0])


if __name__ == "__main__":
    main(*(Path(argument).absolute() for argument in sys.argv[1:]))
