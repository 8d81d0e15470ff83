"""The site that scripts/docs has built is whole, and a strict build refuses a broken page."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "build/site"


def test_every_public_python_name_is_in_the_reference():
    names = re.findall(r'(?m)^    "(\w+)",$', (ROOT / "python/ddnls/__init__.py").read_text())
    page = (SITE / "python-api.html").read_text()
    assert "run" in names
    assert [name for name in names if f'id="ddnls.{name}"' not in page] == []


def test_every_public_cpp_type_is_in_the_reference():
    headers = "".join(header.read_text() for header in (ROOT / "include/ddnls").glob("*.hpp"))
    types = re.findall(r"(?m)^(class|struct) (\w+) [:{]", headers)
    assert ("class", "Simulation") in types
    for kind, name in types:
        assert (SITE / f"cpp-api/{kind}ddnls_1_1{name}.html").exists()


def test_the_site_loads_nothing_from_the_network():
    pages = list(SITE.rglob("*.html"))
    assert pages
    for page in pages:
        assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', page.read_text())


def build(directory, page):
    """Build a small repository with the manual's own hooks and checks."""
    settings = yaml.safe_load((ROOT / "mkdocs.yml").read_text())
    config = {name: settings[name] for name in ("site_name", "validation", "markdown_extensions")}
    config["hooks"] = [str(ROOT / hook) for hook in settings["hooks"]]
    (directory / "mkdocs.yml").write_text(yaml.safe_dump(config))
    (directory / "docs").mkdir()
    (directory / "docs/page.md").write_text(f"# Page\n\n{page}\n")
    (directory / "example.py").write_text("print('<b>$1</b>')\n")
    for name in runpy.run_path(ROOT / "scripts/site/outside_pages.py")["TOP_PAGES"]:
        (directory / name).write_text("# Top\n\n[down](docs/page.md#page)\n")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--no-directory-urls"]
    return subprocess.run(command, cwd=directory, capture_output=True, text=True)


def test_formulas_are_typeset_and_links_are_bent(tmp_path):
    done = build(tmp_path, r"$a < \frac{1}{2}$ [up](../README.md#top) [code](../example.py)")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "site/page.html").read_text()
    assert "<mfrac>" in page
    assert 'href="index.html#top"' in page
    assert 'href="source/example.py.html"' in page
    assert "&lt;b&gt;$1" in (tmp_path / "site/source/example.py.html").read_text()


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        ("[gone](../gone.py)", "gone.py"),
        ("[gone](../README.md#gone)", "#gone"),
        (r"$\alhpa$", "unknown command"),
        ("$ x$", "does not delimit"),
    ],
)
def test_a_broken_page_fails_the_build(tmp_path, page, complaint):
    done = build(tmp_path, page)
    assert done.returncode != 0
    assert complaint in done.stderr
