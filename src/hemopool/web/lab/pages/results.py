"""Recording a file: it is judged and shown first, and saved only if the run and the kit are still as shown."""

from fastapi import Response

from hemopool.bench.ledger.evidence import PlateRecord
from hemopool.bench.ledger.store import digest
from hemopool.bench.run_file import Change, RunMovedError
from hemopool.errors import InputError
from hemopool.present.bench import changes, status
from hemopool.web.lab.choices import RecordChoices
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.views.plate_maps import PlateMap, Plates, stage_of
from hemopool.web.lab.visit import Visit

pages = Pages()
_NO_KIT = "/"  # which no kit can be called
_PLATES_SHOWN = 12


@pages.get("/runs/{name}/results", "technician")
def show(visit: Visit) -> Response:
    now = visit.lab.runs.read(visit.name)
    return visit.show_run(
        "results", now, kits=visit.lab.kits.all(), no_kit=_NO_KIT, owed=Plates(now).owed(), stage_of=stage_of
    )


def _choices(visit: Visit) -> RecordChoices:
    choices = visit.choices(RecordChoices)
    return choices.model_copy(update={"kit": None}) if choices.kit == _NO_KIT else choices


def _kit_digest(visit: Visit) -> str:
    kit = _choices(visit).kit
    return digest(visit.lab.kits.source(kit).content) if kit else ""


def _record(visit: Visit, dry_run: bool) -> Change:
    source = visit.upload()
    if source is None:
        raise InputError("is missing; choose the instrument's file, or drop it on the page", "file")
    options, ends_in = _choices(visit).record_options(visit.lab.kits), None if dry_run else visit["ends_in"]
    return visit.lab.record(visit.name, source, visit.operator, ends_in, dry_run, **options)


def _preview(visit: Visit, moved: str = "") -> Response:
    kit_digest = _kit_digest(visit)
    change = _record(visit, dry_run=True)
    intake, plates = change.intake, Plates(change.after)
    new = intake.new if intake else []
    maps: list[tuple[PlateMap, PlateRecord | None]]
    if intake and intake.plates:
        maps = [(plates.judged(plate), plate.record) for plate in intake.plates]
    else:
        touched = list(dict.fromkeys(change.after.run.tests[result.test].plate for result in new))
        maps = [(plates.map_of(plate), None) for plate in touched[:_PLATES_SHOWN]]
    return visit.show_run(
        "results-preview",
        visit.lab.runs.read(visit.name),
        change=change,
        sentence=changes.recorded_sentence(change),
        remarks=list(changes.remarks_on_a_file(intake)) if intake else [],
        maps=maps,
        reactive=[(result, change.after.run.tests[result.test]) for result in new if result.reactive],
        issued=status.tally(change.issued),
        can_save=bool(intake and (intake.new or intake.plates)),
        kit_digest=kit_digest,
        moved=moved,
    )


@pages.post("/runs/{name}/results", "technician", back=show)
def submit(visit: Visit) -> Response:
    visit.keep_file()
    if visit["step"] == "change":
        return show(visit)
    if visit["step"] != "confirm":
        return _preview(visit)
    moved = "The kit has been edited"
    if visit["kit_digest"] == _kit_digest(visit):
        try:
            return visit.after(_record(visit, dry_run=False))
        except RunMovedError:
            moved = "The run has changed"
    visit.status = 409
    return _preview(visit, moved)
