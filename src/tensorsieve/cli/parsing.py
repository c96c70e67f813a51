"""Groups of options that several commands share, which Typer itself does not have."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import partial
from typing import Any


def parser_of(command: Callable[..., None]) -> Callable[..., Any]:
    """A function for Typer that returns the command with its options bound, without running it.

    A command's first parameter, the terminal, is left open. A parameter whose type is a
    dataclass stands for one option for each field.
    """
    own = list(inspect.signature(command).parameters.values())[1:]
    fields = {
        each.name: inspect.signature(each.annotation).parameters
        for each in own
        if isinstance(each.annotation, type) and is_dataclass(each.annotation)
    }

    def parse(**values: Any) -> Callable[..., None]:
        for each in own:
            if each.name in fields:
                values[each.name] = each.annotation(**{n: values.pop(n) for n in fields[each.name]})
        return partial(command, **values)

    flat = [
        option.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for each in own
        for option in fields.get(each.name, {each.name: each}).values()
    ]
    parse.__name__, parse.__doc__ = command.__name__, command.__doc__
    parse.__annotations__ = {option.name: option.annotation for option in flat}
    parse.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    return parse
