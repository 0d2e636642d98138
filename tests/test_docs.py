"""Every example in the docstrings and the manual runs, and prints what it shows."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import rootsolve

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
SUBMODULES = [x.name for x in pkgutil.iter_modules(rootsolve.__path__) if x.name[0] != "_"]


def public_objects():
    for module in [rootsolve, *(importlib.import_module(f"rootsolve.{x}") for x in SUBMODULES)]:
        yield module.__name__, module
        yield from ((f"{module.__name__}.{x}", getattr(module, x)) for x in module.__all__)
    for name in ("rows", "columns", "apply"):
        yield f"rootsolve.Decomposition.{name}", getattr(rootsolve.Decomposition, name)


def failures(text, name):
    examples = doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
    return doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed


@pytest.mark.parametrize("name", dict(public_objects()))
def test_docstring(name):
    assert failures(dict(public_objects())[name].__doc__, name) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text = page.read_text(encoding="utf-8")
    assert failures(text.replace("```", ""), page.name) == 0
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()


def test_the_api_page_lists_every_public_name():
    text = (CHECKOUT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name, _ in public_objects() if name.split(".")[-1] not in text] == []
