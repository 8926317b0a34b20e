#!/bin/sh
# Install this checkout into $VENV, with the extra named in $1, unless that is done already.
set -eu

extra=${1:-}
stamp="$VENV/installed${extra:+-$extra}.txt"
# The install is editable, so it also goes stale when the checkout moves.
wanted=$(pwd -P; cat pyproject.toml)

is_recent() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
}

if is_recent "$VENV/bin/python" && [ -f "$stamp" ] && [ "$(cat "$stamp")" = "$wanted" ]; then
    exit 0
fi

if ! is_recent "$VENV/bin/python" || ! "$VENV/bin/python" -m pip --version >/dev/null 2>&1; then
    if ! is_recent "$PYTHON"; then
        echo "vtlnkit needs Python 3.11 or later, and $PYTHON is older or missing." >&2
        echo "Name another, as in: make demo PYTHON=python3.12" >&2
        exit 1
    fi
    # Only a folder that is a virtual environment may be emptied.
    if [ -f "$VENV/pyvenv.cfg" ]; then clear=--clear; else clear=; fi
    if ! "$PYTHON" -m venv $clear "$VENV"; then
        echo "$VENV: cannot make a virtual environment. On Debian, install python3-venv." >&2
        exit 1
    fi
fi

echo "Installing vtlnkit${extra:+[$extra]} into $VENV" >&2
"$VENV/bin/python" -m pip install --quiet --disable-pip-version-check --editable ".${extra:+[$extra]}"
printf '%s\n' "$wanted" >"$stamp"
