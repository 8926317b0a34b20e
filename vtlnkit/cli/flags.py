"""The flag for each setting that the library's messages name."""

# Any other setting has the flag of its own name, as `reference_where` has --reference-where.
_IRREGULAR = {
    "overrides": "--set",
    "systems": "--system",
    "tests": "--test",
    "sweeps": "--sweep",
    "grammar": "--isolated",
    "same_speaker": "--speakers folder or all",
}


def as_flag(name: str, value: str | bool | None) -> str:
    """Spell a setting for `vtlnkit.errors.setting`. A switch is written without its value."""
    flag = _IRREGULAR.get(name, f"--{name.replace('_', '-')}")
    return f"{flag} {value}" if isinstance(value, str) else flag
