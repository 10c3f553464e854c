"""Putting a benchmark's tables between their markers in the manual, and a few rows in the README.

<!-- benchmark: NAME 1 -->
the first table that benchmarks/NAME.py prints
<!-- end -->
"""

import os
import platform
import re
import sysconfig
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGE, README = ROOT / "docs" / "benchmarks.md", ROOT / "README.md"
PEERS = ("polars", "duckdb", "datasketches", "HLL", "datasketch", "pyspark", "pyarrow")
VECTOR_FLAGS = ("avx2", "avx512f", "vpclmulqdq", "asimd")


class Table(NamedTuple):
    title: str
    lines: list[str]

    def __str__(self) -> str:
        return "\n".join([f"*{self.title}*", "", *self.lines])

    def row(self, *start: str) -> list[str]:
        """The first whose cells begin with these."""
        rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in self.lines)
        return next(row for row in rows if all(map(str.startswith, row, start)))


def read() -> dict[Path, str]:
    return {path: path.read_text(encoding="utf-8") for path in (PAGE, README)}


def write(texts: dict[Path, str]) -> None:
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8")


def updated(texts: dict[Path, str], name: str, output: str) -> dict[Path, str]:
    """With the tables that the named benchmark has printed."""
    page, readme, tables = texts[PAGE], texts[README], _tables(output)
    markers = page.count(f"<!-- benchmark: {name} ")
    if not 0 < markers <= len(tables):
        raise ValueError(f"{name} printed {len(tables)} tables, and the page has {markers} markers")
    for number in range(1, markers + 1):
        # The last marker also takes the tables that have none yet.
        shown = tables[number - 1 : number if number < markers else None]
        page = _between(page, f"{name} {number}", "\n\n".join(map(str, shown)))
    for label, cells in _headlines(name, tables[0]).items():
        readme = _with_row(readme, label, cells)
    return {PAGE: _between(page, "machine", machine()), README: readme}


def machine() -> str:
    import sketches

    cpuinfo = Path("/proc/cpuinfo")
    told = cpuinfo.read_text() if cpuinfo.exists() else ""
    facts = dict(re.findall(r"^(.+?)\s*: (.*)", told, re.MULTILINE))
    processor = facts.get("model name", platform.machine())
    if "cpu family" in facts:
        processor += f", family {facts['cpu family']}"
    flags = facts.get("flags", facts.get("Features", "")).split()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    rows = {
        "Processor": f"{processor}; {os.cpu_count()} {'virtual ' * ('hypervisor' in flags)}cores",
        "Vector instructions": ", ".join(flag for flag in VECTOR_FLAGS if flag in flags),
        "Memory": f"{memory / 2**30:.0f} GiB",
        "System": f"{sysconfig.get_platform()}, Python {platform.python_version()}",
        "Kernels": sketches.backend(),
        "Peers": ", ".join(f"{name} {version(name)}" for name in PEERS),
    }
    return "\n".join(["| | |", "|---|---|", *(f"| {k} | {v} |" for k, v in rows.items())])


def _tables(output: str) -> list[Table]:
    """Other lines, such as a library's log, are passed over."""
    parts = (part.splitlines() for part in output.split("\n### ")[1:])
    return [Table(title, [line for line in rest if line[:1] == "|"]) for title, *rest in parts]


def _between(text: str, marker: str, content: str) -> str:
    before, start, rest = text.partition(f"<!-- benchmark: {marker} -->\n")
    if not start:
        raise ValueError(f"the manual has no marker {marker!r}")
    return f"{before}{start}{content}\n{rest[rest.index('<!-- end -->') :]}"


def _with_row(readme: str, label: str, cells: list[str]) -> str:
    """A comment would end the table, so each row has its marker in its last cell."""
    marker = f"<!-- benchmark: {label} -->"
    row = f"| {' | '.join(cells)} {marker} |"
    return re.sub(rf"^\|.*{marker}.*", lambda _: row, readme, flags=re.MULTILINE)


def _headlines(name: str, table: Table) -> dict[str, list[str]]:
    """The README's rows: the work, our time, and the fastest peer's."""

    def fastest(duckdb: str, polars: str) -> str:
        both = f"{duckdb}: DuckDB", f"{polars}: Polars"
        return min(both, key=lambda cell: float(cell.split()[0].replace(",", "")))

    def without_error(cell: str) -> str:
        return cell.rpartition(", ")[0]

    if name == "library_speed":
        works = {"int64": "`update`, int64", "str": "`update`, a list"}
        rows = {label: table.row(work) for label, work in works.items()}
        return {
            label: [f"{work}: for each value", ours, peers.partition("; ")[0]]
            for label, (work, ours, _, peers, *_) in rows.items()
        }
    if name == "group_speed":
        groups, _, ours, duckdb, polars, *_ = table.row("80,000")
        size = re.search(r"[\d,]+ rows", table.title)[0]
        work = f"{size} in {groups} groups, on one thread"
        return {"groups": [work, ours, fastest(duckdb, polars)]}
    if name == "count_files":
        file, ours, duckdb, polars, _ = table.row("events.csv")
        work = f"counting a column of a {file.split(', ')[1]} CSV file"
        return {"csv": [work, without_error(ours), fastest(*map(without_error, (duckdb, polars)))]}
    return {}
