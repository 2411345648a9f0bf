"""Rules of the code's layout that neither ruff nor import-linter checks."""

import ast
import inspect
from collections import Counter
from pathlib import Path

import pymc_msctcrw as msc
from pymc_msctcrw.model.ctcrw_arguments import NAMES


def test_no_two_classes_share_a_name():
    trees = [ast.parse(file.read_bytes()) for file in Path(msc.__file__).parent.rglob("*.py")]
    names = [node.name for t in trees for node in ast.walk(t) if isinstance(node, ast.ClassDef)]
    assert "CTCRW" in names
    assert [name for name, count in Counter(names).items() if count > 1] == []


def test_every_declared_parameter_is_a_documented_argument_of_ctcrw():
    others = {"cls", "name", "path", "observed", "tracks", "dims"}
    assert set(inspect.signature(msc.CTCRW.__new__).parameters) - others == set(NAMES)
    assert [name for name in NAMES if name not in msc.CTCRW.__doc__] == []
