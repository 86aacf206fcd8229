"""Markdown output: tables, and figures with their targets."""

import math
import platform
from collections.abc import Iterable, Mapping
from pathlib import Path

from benchmarks import processes

ABSENT = "–"


def table(title: str, rows: Iterable[Mapping[str, object]], note: str = "") -> None:
    """Print rows of column name → cell. A column that a row lacks is shown as a dash."""
    rows = list(rows)
    if not rows:
        return
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, ["---"] * len(columns), *([str(row.get(c, ABSENT)) for c in columns] for row in rows)]
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    print("\n\n".join(part for part in (f"### {title}", body, note) if part), end="\n\n", flush=True)


def number(value: float) -> str:
    """Three significant digits, with no exponent."""
    if not math.isfinite(value):
        return ABSENT
    decimals = max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0
    return f"{value:,.{decimals}f}"


def _judged(value: float, unit: str, met: bool, target: str) -> str:
    return f"{number(value)}{unit} ({target}{unit}: {'met' if met else '**missed**'})"


def at_least(value: float, target: float, unit: str = "") -> str:
    return _judged(value, unit, value >= target, f"≥ {target:g}")


def at_most(value: float, target: float, unit: str = "") -> str:
    return _judged(value, unit, value <= target, f"≤ {target:g}")


def machine() -> str:
    """The processor and the number of its cores that this process may use."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor() or platform.machine()
    return f"{processor}, {processes.available_cores()} cores, {platform.system()}"
