"""The library's messages in the words of the shell: flags in place of keywords."""

from __future__ import annotations

import ast
import re
import shlex
from argparse import Namespace
from collections.abc import Iterable

from jarma._cli.arguments import CHOOSING_FLAGS, MODEL_FLAGS

_SWITCHES = {"calendar", "outliers", "include_mean", "combine", "refit"}
_OTHERS = {"id", "time", "value", "exog", "freq", "level", "bounds", "horizon", "windows", "step"}
_KEYWORDS = "|".join(sorted(_SWITCHES | _OTHERS | {*MODEL_FLAGS, *CHOOSING_FLAGS}))
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = rf"(?:{_QUOTED}|\([^()]*\)|\[[^\[\]]*\]|-?\d+(?:\.\d+)?|True|False|None)?"
_FOR_PYTHON = re.compile(r"\. See (?:the fit's )?\.(?:status|message)(?: and \.message|, or print [a-z ]+)?")


def in_flags(text: str, args: Namespace | None = None, names: Iterable[str] = ()) -> str:
    """Turn each keyword of `text` into its flag, and say if it cannot be added to the command of `args`.

    What stands in quotation marks is the user's and stays, as do these `names` of series and regressors.
    """
    own = [re.escape(name) for name in names if "=" in name and name in text]
    pattern = "|".join([*own, rf"(?<!\w)(?:{_QUOTED})(?!\w)", rf"(?<![\w-])({_KEYWORDS})=({_VALUE})"])

    def replaced(found: re.Match[str]) -> str:
        flag = found[1] and _flag(found[1], found[2])
        if flag and found.string[found.end() :].startswith((",", ".", ";")):
            flag = re.sub(r"[^ =]+,$", r"'\g<0>'", flag)  # Its own comma must not run into the sentence's.
        return flag + (_obstacle(flag, args) if args else "") if flag else found[0]

    return re.sub(pattern, replaced, _FOR_PYTHON.sub("", text))


def _flag(keyword: str, written: str) -> str:
    """The flag for a keyword and its value in Python, or "" if that is no plain value."""
    flag = "--" + keyword.removeprefix("include_").replace("_", "-")
    try:
        value = ast.literal_eval(written) if written else True
    except (ValueError, SyntaxError):
        return ""
    if isinstance(value, bool):
        return flag if value else f"--no-{flag[2:]}"
    parts = value if isinstance(value, tuple | list) else [value]
    word = shlex.quote(",".join("" if part is None else str(part) for part in parts))
    return "" if value is None else flag + ("=" if word.lstrip("'").startswith("-") else " ") + word


def _obstacle(flag: str, args: Namespace) -> str:
    name, _, value = flag.removeprefix("--").removeprefix("no-").partition(" ")
    name = name.replace("-", "_")
    if args.load and name in (*MODEL_FLAGS, *CHOOSING_FLAGS):
        return " (in a new fit, without --load)"
    if args.order and (name in CHOOSING_FLAGS or (name == "period" and value and not value.isdigit())):
        return " (without --order)"
    return ""
