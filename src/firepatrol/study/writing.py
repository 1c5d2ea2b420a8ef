"""The study's folder: a Markdown report, a CSV file for each table, and the figures."""

import re
from pathlib import Path

from firepatrol import __version__
from firepatrol.core.output import staged_folder
from firepatrol.study import published, tables
from firepatrol.study.claims import claims
from firepatrol.study.design import Design
from firepatrol.study.figures import figures
from firepatrol.study.results import Results

REPORT = "study.md"
_OPTIONAL_FIGURES = [f"figures/{name}.png" for name in ("dem", "elbow", "regions")]


def _opening(results: Results) -> str:
    area, design = results.area, results.design
    source = re.sub(r"[`\s]+", " ", area.source)  # a file's name must stay inside its code span
    sentences = [
        f"firepatrol {__version__} on `{source}`: {len(results.runs)} runs, with {design.seeds} "
        f"seeds a region and {design.iterations} iterations a run.",
        "" if design == Design() else "**These are not the paper's settings.**",
        "**The ground and its risk are generated.**" if _generated(results) else "",
        "The paper is Xu, Huang, Zhang and Zhang, *Fire* 2026, 9(1), 40. Its data and code are not "
        "public, so compare the order of the methods more than their figures.",
        "Running times are in [time.md](time.md).",
    ]
    return f"# IMOCPO, reproduced\n\n{' '.join(filter(None, sentences))}\n"


def _generated(results: Results) -> bool:
    return results.area.site is not None and results.area.site.generated


def write_study(results: Results, out: Path) -> None:
    shown = [
        claims(results),
        tables.regions(results),
        tables.table_2(results),
        *tables.tables_3_and_4(results),
        *published.TABLES,
        tables.weight_search(results),
        tables.sensitivity(results),
        tables.ablation(results),
        tables.learning(results),
    ]
    timing = tables.timing(results)
    parts = [_opening(results), *(table.markdown() for table in shown), "## Figures\n"]
    with staged_folder(out, _OPTIONAL_FIGURES, results.area.inputs) as folder:
        (folder / "figures").mkdir()
        for name, caption, figure in figures(results):
            figure.suptitle(caption + " (generated site)" * _generated(results))
            figure.savefig(folder / "figures" / f"{name}.png", dpi=110)
            parts.append(f"![{caption}](figures/{name}.png)\n")
        texts = {f"{table.name}.csv": table.csv() for table in (*shown, timing)}
        for name, text in (
            texts | {REPORT: "\n".join(parts), "time.md": timing.markdown()}
        ).items():
            (folder / name).write_text(text, "utf-8", "replace")
