"""What a notebook shows of a function that takes its options as keywords."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

from . import _core
from ._options import in_python_terms

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ONLY_IN_PYTHON = {"config": "The same options in a TOML file"}


def with_keywords(options: type) -> Callable[[_Function], _Function]:
    """Spell out the keywords of that TypedDict in the signature, and among the `Args`."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        texts = _core.options("") | _ONLY_IN_PYTHON
        names = [
            name for name in texts | options.__annotations__ if name in options.__annotations__
        ]
        keywords = [
            inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None) for n in names
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *keywords])

        head, raises, tail = inspect.cleandoc(function.__doc__ or "").partition("\nRaises:")
        told = {
            w for line in re.findall(r"(?m)^    (\w.*?):", head) for w in re.findall(r"\w+", line)
        }
        if "Args:" in head:
            more = (n for n in names if n in texts and n not in told)
            head += "".join(f"    {name}: {in_python_terms(texts[name])}.\n" for name in more)
            function.__doc__ = head + raises + tail
        return function

    return decorate
