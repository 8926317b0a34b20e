"""`vtlnkit schema` and `vtlnkit completion`: help for editors and shells."""

import json

import click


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
