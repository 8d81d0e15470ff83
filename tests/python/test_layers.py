"""The includes keep to the table of layers in docs/architecture.md."""

import re

from conftest import ROOT


def layers():
    """Each folder, with the names of the layers that it may include."""
    rows = re.findall(
        r"(?m)^\| `([a-z/]+)/` \|[^|]*\|([^|]*)\|$", (ROOT / "docs/architecture.md").read_text()
    )
    allowed = {}
    for folder, uses in rows:
        name = (ROOT / folder).name
        # Only a layer above it in the table is known by now, so there can be no circle.
        allowed[name] = {name}.union(*(allowed[used] for used in re.findall(r"\w+", uses)))
    return {ROOT / folder: allowed[(ROOT / folder).name] for folder, _ in rows}


def trespasses(source, allowed):
    return [
        name for name in re.findall(r'#include "(.*)"', source) if name.split("/")[0] not in allowed
    ]


def test_the_table_has_every_folder():
    folders = {path for path in (ROOT / "host").iterdir() if path.is_dir()}
    assert {*layers()} == folders | {ROOT / "include/ddnls", ROOT / "cuda", ROOT / "python"}


def test_no_file_includes_a_layer_that_it_may_not():
    for folder, allowed in layers().items():
        files = [
            file for file in folder.iterdir() if file.suffix in (".cpp", ".hpp", ".cu", ".cuh")
        ]
        assert files
        for file in files:
            assert not trespasses(file.read_text(), allowed), file


def test_a_trespass_is_found():
    source = '#include "model/model.hpp"\n#include "cpu/engines.hpp"\n'
    assert trespasses(source, layers()[ROOT / "cuda"]) == ["cpu/engines.hpp"]
