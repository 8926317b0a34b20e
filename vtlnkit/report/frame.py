"""Fill a page's template. Pages extend `frame.html.j2` and import `parts.html.j2`."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from vtlnkit.report import text


def render_page(template: str, **values: object) -> str:
    """A whole HTML document. Every value is escaped."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("vtlnkit.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        number=text.number,
        signed=text.signed,
        interval=text.interval,
        p_value=text.p_value,
        spread=text.spread,
        duration=text.duration,
        counted=text.counted,
    )
    return environment
