"""`help()` on a public name says all that the reference does."""

import inspect
import re
import subprocess
import sys

import pytest

import rcof
from rcof.codes.code import Code

MODULES = [rcof, rcof.codes, rcof.lattice, rcof.link]
PUBLIC = [vars(Code)["encode"], vars(Code)["decode"]] + [
    item for module in MODULES for name in module.__all__ if callable(item := getattr(module, name))
]


def entries(item, section):
    text = inspect.getdoc(item).partition(f"\n{section}:\n")[2].partition("\n\n")[0]
    return re.findall(r"^ {4}(\w+): \S", text, re.MULTILINE)


@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: item.__name__)
def test_every_argument_the_result_and_an_example(item):
    text = inspect.getdoc(item)
    assert ">>> import" in text and (inspect.isclass(item) or "\nReturns:\n" in text)
    if item not in (rcof.Design, rcof.InputError):
        arguments = [name for name in inspect.signature(item).parameters if name != "self"]
        assert entries(item, "Args") == arguments


def test_every_field_of_a_design():
    designs = [
        rcof.design(scheme, [[1.0]], snr_db=9, fronthaul=2, direction=direction)
        for scheme, direction in (("mr", "downlink"), ("mmse", "uplink"))
    ]
    saved = {name for design in designs for name in design.public_fields()}
    described = set(entries(rcof.Design, "Attributes"))
    properties = {"status", "model", "codes", "mcs", "repetitions"}
    assert saved - described == {*properties, "data_share"}  # that is a file's alone
    assert all(any(hasattr(design, name) for design in designs) for name in described)


def test_it_imports_without_docstrings():
    code = "import rcof; assert rcof.load_channels.__doc__ is None"
    assert subprocess.run([sys.executable, "-OO", "-c", code]).returncode == 0
