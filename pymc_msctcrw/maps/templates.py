"""Filling the HTML templates. Whatever is put into one is escaped, unless it says otherwise."""

from typing import Any


def fill(template: str, **values: Any) -> str:
    """`template` is a path inside the package."""
    import jinja2  # here, so that importing the package does not pay for it

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pymc_msctcrw", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {}  # Bokeh defines each part where it first occurs
    return environment.get_template(template).render(**values)
