"""What the library's tables say of each option, and its site tables."""

from typing import NamedTuple

from . import _core


class Option(NamedTuple):
    """As in host/options/option_table.hpp."""

    name: str
    help: str
    flag: bool
    of_model: bool
    of_run: bool
    output: bool
    described: str


OPTIONS = [Option(*row) for row in _core.options()]
SITE_TABLES = _core.site_tables()
BONDS, FURTHER_TABLES = SITE_TABLES[1:4], SITE_TABLES[4:]
