"""Every example in the docstrings and the manual runs, and prints what it shows."""

import doctest
import importlib
import importlib.util
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import rootsolve

CHECKOUT = Path(__file__).resolve().parents[2]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
SUBMODULES = [x.name for x in pkgutil.iter_modules(rootsolve.__path__) if x.name[0] != "_"]
ABSENT = {x for x in ("jax", "torch", "numba", "xarray") if importlib.util.find_spec(x) is None}


def public_objects():
    present = [x for x in SUBMODULES if x not in ABSENT]
    for module in [rootsolve, *(importlib.import_module(f"rootsolve.{x}") for x in present)]:
        yield module.__name__, module
        yield from ((f"{module.__name__}.{x}", getattr(module, x)) for x in module.__all__)
    for name in ("rows", "columns", "apply"):
        yield f"rootsolve.Decomposition.{name}", getattr(rootsolve.Decomposition, name)


def run_examples(text, name):
    examples = doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed == 0
    return examples.examples


def page_text(name):
    return (CHECKOUT / "docs" / name).read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings}


def quoted_names(text):
    """The names that stand alone between backticks, or are called there."""
    return set(re.findall(r"`([\w.]+)[`(]", text))


@pytest.mark.parametrize("name", dict(public_objects()))
def test_docstring(name):
    public = dict(public_objects())[name]
    examples = run_examples(public.__doc__, name)
    if inspect.isfunction(public):
        assert any(re.search(rf"\b{public.__name__}\(", x.source) for x in examples)
        assert any(x.want for x in examples)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    """Its examples share their names. One that imports a missing optional package is left out."""
    blocks = page.read_text(encoding="utf-8").split("```")
    runnable = [x for x in blocks if ABSENT.isdisjoint(re.findall(r">>> import (\w+)", x))]
    run_examples("\n".join(runnable), page.name)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_reach_a_file_and_a_heading(page):
    text = page.read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_and_the_site_list_every_page():
    names = {page.stem for page in PAGES} - {"README", "index"}
    assert set(re.findall(r"docs/([\w-]+)\.md", PAGES[0].read_text(encoding="utf-8"))) == names
    assert names <= set(re.findall(r"(?m)(?:^|<)([\w-]+)>?$", page_text("index.md")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_named_files_exist(page):
    """A path starts at the checkout or at the package."""
    for path in re.findall(r"[\w.]+/[\w/]+\.pyx?\b", page.read_text(encoding="utf-8")):
        assert (CHECKOUT / path).exists() or (CHECKOUT / "rootsolve" / path).exists(), path


@pytest.mark.parametrize("name", list(dict(public_objects()))[1:])
def test_the_api_page_lists(name):
    """A submodule's names count only on a line that names the submodule."""
    home, _, short = name.rpartition(".")
    lines = [quoted_names(line) for line in page_text("api.md").splitlines()]
    in_submodule = home.removeprefix("rootsolve.") in SUBMODULES
    assert any(name in x or (short in x and (home in x or not in_submodule)) for x in lines)


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"(?m)^   (\w+)$", page_text("reference.rst"))
    assert sorted(listed) == sorted([*rootsolve.__all__, *SUBMODULES])


def test_the_map_lists_every_folder():
    listed = set(re.findall(r"(?m)^\| `(rootsolve/.*?)/?` \|", page_text("development.md")))
    present = {
        path.parent.relative_to(CHECKOUT).as_posix()
        for path in (CHECKOUT / "rootsolve").rglob("*/*")
        if path.suffix in (".py", ".pyx")
    }
    assert listed - {"rootsolve/"} == present
