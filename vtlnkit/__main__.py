"""`python -m vtlnkit`"""

from vtlnkit.cli.main import main

main(prog_name="vtlnkit")
