from pathlib import Path

import click

from hemopool.cli import options
from hemopool.cli.output import emit, note, progress_bar
from hemopool.files.output import csv_text, make_folder, write_file
from hemopool.paper.reproduction import Reproduction, reproduce
from hemopool.paper.verdict import PUBLISHED_COMPONENTS, checks
from hemopool.present.paper.approximations import verdict_document
from hemopool.present.records import flat_table
from hemopool.progress import portion, steps


@click.command("paper")
@click.argument("folder", type=options.PATH)
@options.as_json
def command(folder: Path, as_json: bool) -> None:
    """Reproduce the paper's tables and figures in FOLDER."""
    make_folder(folder)
    with progress_bar("Reproducing") as progress:
        from hemopool.present.paper.charts import paper_charts

        reproduction = reproduce(portion(progress, 0, 0.6))
        files: dict[str, str | bytes] = dict(_tables(reproduction))
        for (name, chart), _ in steps(list(paper_charts(reproduction).items()), portion(progress, 0.6, 1)):
            files |= {f"{name}.{suffix}": chart.render(suffix) for suffix in ("png", "svg")}
    for name, content in files.items():
        write_file(folder / name, content)
    record = {"files": list(files), "checks": [check._asdict() for check in checks(reproduction)]}
    emit(verdict_document(reproduction), lambda: record, as_json)
    note(f"Wrote {len(files)} files to {folder}.")


def _tables(reproduction: Reproduction) -> dict[str, str]:
    tables = {
        "table1.csv": [row._asdict() for row in reproduction.table],
        "estimates.csv": [row._asdict() for row in reproduction.estimates],
        "approximation_error.csv": [row._asdict() for row in reproduction.errors],
    }
    for demand, parts in reproduction.components.items():
        names = ("profit", *(f"P{number}" for number in range(1, 7)))
        tables[f"components_demand_{demand}.csv"] = [
            {"component": name, "computed": computed, "published": published}
            for name, computed, published in zip(
                names, (parts.profit, *parts), PUBLISHED_COMPONENTS[demand], strict=True
            )
        ]
    return {name: csv_text(*flat_table(rows)) for name, rows in tables.items()}
