"""Options of the form FIELD=VALUE, which select a part of a corpus."""

from vtlnkit.errors import UserError


def parse_conditions(option: str, conditions: tuple[str, ...]) -> dict[str, list[str]]:
    """What follows each FIELD=. Only the corpus can tell whether a comma in it parts two values."""
    where: dict[str, list[str]] = {}
    for condition in conditions:
        field, _, values = condition.partition("=")
        if not field or not values:
            raise UserError(f"{option} {condition}: write FIELD=VALUE, as in group=man.")
        where.setdefault(field, []).append(values)
    return where
