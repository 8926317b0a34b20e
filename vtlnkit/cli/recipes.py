"""Commands for writing recipes: `recipes`, `init`, `schema` and `completion`."""

import json
import shlex
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from vtlnkit.cli.completers import complete_shipped
from vtlnkit.cli.permissions import allow_commands_option
from vtlnkit.errors import UserError


@click.command(short_help="List the shipped recipes, or print one.")
@click.argument("name", required=False, shell_complete=complete_shipped)
def recipes(name: str | None) -> None:
    """List the shipped recipes and configs, or print the one called NAME."""
    from vtlnkit.recipe.shipped import locate, shipped

    if name:
        click.echo(locate(name, Path(), ("recipes", "configs")).read_text("utf-8"), nl=False)
        return
    click.echo("Recipes, for `vtlnkit run NAME`:")
    _list(shipped("recipes"))
    click.echo("\nConfigs, for `include: [NAME]` in a recipe:")
    _list(shipped("configs"))


def _list(files: dict[str, Path]) -> None:
    """A shipped file begins with a comment that says what it is."""
    for name, path in files.items():
        about = path.read_text("utf-8").partition("\n")[0].lstrip("# ")
        click.echo(
            textwrap.fill(about, 100, initial_indent=f"  {name:<20}", subsequent_indent=" " * 22)
        )


@click.command(short_help="Write a commented recipe for your corpus.")
@click.argument("corpus", type=click.Path(path_type=Path))
@click.option("--test", type=click.Path(path_type=Path), help="A separate corpus to test on.")
@click.option(
    "--lexicon",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Pronunciations, to train phones instead of whole words.",
)
@click.option(
    "--arpa",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="An n-gram model, to recognise sentences with.",
)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    default="recipe.yaml",
    show_default=True,
    help="The file to write.",
)
@allow_commands_option
def init(
    corpus: Path, test: Path | None, lexicon: Path | None, arpa: Path | None, out: Path
) -> None:
    """Write a recipe that trains on CORPUS: a Kaldi or Sphinx folder, a CSV manifest, LibriSpeech,
    speechocean762, or a folder of audio with a .txt, .lab or .TextGrid beside each file.

    Without --test, it tests on the corpus's own test split, such as a manifest's `split` column
    gives, or else on a quarter of its speakers. A test of digits is decoded with the digits alone.
    For sentences it looks in the corpus for a lexicon, else letters serve as phones, and for an
    ARPA file, else an n-gram is trained on the training transcripts.
    """
    from vtlnkit.recipe.template import recipe_text
    from vtlnkit.store.atomic import write_text

    if out.exists() or out.is_symlink():
        raise UserError(f"{out}: exists already. Choose another name with --out.")
    with TemporaryDirectory(prefix="vtlnkit-") as cache:
        text, choices = recipe_text(corpus, test, lexicon, arpa, out, Path(cache))
        write_text(out, text)
        flag = " --allow-commands" * any(Path(cache).iterdir())
    click.echo("\n".join(choices))
    click.echo(f"Wrote {out}. Look it over, then: vtlnkit run {shlex.quote(str(out))}{flag}")


@click.command(short_help="Print a JSON schema of recipes, for editors.")
def schema() -> None:
    """Print a JSON schema with which an editor completes, explains and checks recipes.

    \b
    Save it beside your recipe:
      vtlnkit schema > recipe.schema.json
    and begin the recipe with:
      # yaml-language-server: $schema=recipe.schema.json
    """
    from vtlnkit.recipe.json_schema import recipe_schema

    click.echo(json.dumps(recipe_schema(), indent=1))


@click.command(short_help="Print a script that completes commands in a shell.")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a script that completes commands, options and the names of recipes, systems and tests.

    \b
    bash, in ~/.bashrc:                  eval "$(vtlnkit completion bash)"
    zsh, in ~/.zshrc after compinit:     eval "$(vtlnkit completion zsh)"
    fish, in ~/.config/fish/config.fish: vtlnkit completion fish | source
    """
    from click.shell_completion import get_completion_class

    script = get_completion_class(shell)
    assert script
    click.echo(script(context.find_root().command, {}, "vtlnkit", "_VTLNKIT_COMPLETE").source())
