"""The option with which a user lets a corpus run commands."""

import click


def _allow_commands(context: click.Context, _: click.Parameter, is_given: bool) -> None:
    if is_given and not context.resilient_parsing:
        from vtlnkit.corpus.commands import commands_allowed

        # The root context is closed even if a later option turns out to be wrong.
        context.find_root().with_resource(commands_allowed())


allow_commands_option = click.option(
    "--allow-commands",
    is_flag=True,
    expose_value=False,
    callback=_allow_commands,
    help="Run the commands in a Kaldi wav.scp in a shell. Only for a corpus that you trust.",
)
