"""Griffe extensions that adjust how mkdocstrings shows the public functions and classes."""

from itertools import groupby

import griffe


class SignatureFromNew(griffe.Extension):
    """A distribution takes its arguments in `__new__`, but mkdocstrings shows only `__init__`."""

    def on_class_members(self, *, cls, **_):
        new = cls.members.get("__new__")
        if new is not None and "dist" in cls.members:
            _, *arguments = new.parameters
            parameters = griffe.Parameters(griffe.Parameter("self"), *arguments)
            cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))


def _joined(parameters, docstring):
    for _, group in groupby(parameters, lambda p: p.description or p.name):
        first, *others = group
        if others:
            first.name, first.value = ", ".join(p.name for p in [first, *others]), None
            if f"{first.name} :" not in docstring:  # the first one's type need not suit the rest
                first.annotation = None
        yield first


class SharedDescriptions(griffe.Extension):
    """Keep `x, y : str` as one entry. By default its description is repeated for each name."""

    def on_object(self, *, obj, **_):
        if obj.docstring is not None and "Parameters\n---" in obj.docstring.value:
            for section in obj.docstring.parsed:
                if section.kind is griffe.DocstringSectionKind.parameters:
                    section.value = list(_joined(section.value, obj.docstring.value))
