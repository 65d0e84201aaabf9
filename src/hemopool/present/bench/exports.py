"""A run's units, donors and worklists as files."""

from collections.abc import Sequence

from hemopool.bench.outputs.robots import Robot, WorklistFile, tecan_gwl, transfer_csv
from hemopool.bench.outputs.worklists import Worklist
from hemopool.bench.snapshot import Snapshot
from hemopool.files.output import Cell, csv_text, xlsx_bytes
from hemopool.present.records import Record

WORKLIST_FORMATS = ("csv", "xlsx", "html", "gwl", "transfer")


def table_file(headers: Sequence[str], rows: Sequence[Sequence[Cell]], file_format: str) -> bytes:
    return xlsx_bytes(headers, rows) if file_format == "xlsx" else csv_text(headers, rows).encode()


def units_file(now: Snapshot, file_format: str, with_release: bool = False) -> bytes:
    headers = ("unit_id", "status", "reason")
    if not with_release:
        return table_file(headers, [(unit.unit_id, unit.status, unit.reason) for unit in now.units], file_format)
    rows = [(u.unit_id, u.status, u.reason, "true" if u.released else "false", u.group) for u in now.units]
    return table_file((*headers, "released", "group"), rows, file_format)


def units_record(now: Snapshot) -> Record:
    return {"units": [unit._asdict() for unit in now.units]}


def donors_file(now: Snapshot, file_format: str) -> bytes:
    rows = [(*notice[:-1], " ".join(notice.pool_units)) for notice in now.donors]
    return table_file(("unit_id", "group", "marker", "pool_id", "finding", "pool_units"), rows, file_format)


def donors_record(now: Snapshot) -> Record:
    return {
        "donors": [notice._asdict() for notice in now.donors if notice.unit_id],
        "pools_without_donor": [notice._asdict() for notice in now.donors if not notice.unit_id],
    }


def worklist_file(worklist: Worklist, file_format: str, robot: Robot) -> WorklistFile:
    if file_format == "gwl":
        return tecan_gwl(worklist, robot)
    if file_format == "transfer":
        return transfer_csv(worklist, robot)
    if file_format == "html":
        from hemopool.present.bench.pages import worklist_page

        return WorklistFile(worklist_page(worklist).encode(), [])
    return WorklistFile(table_file(worklist.headers, worklist.rows, file_format), [])
