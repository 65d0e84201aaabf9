"""The Identify page. Its question has nothing to do with the scenario, which it only carries along."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse, RedirectResponse

from hemopool.errors import InputError, Problem, TooLargeError
from hemopool.files.output import csv_text, xlsx_bytes
from hemopool.files.tables import Source
from hemopool.identification.identify import identify
from hemopool.identification.results import Identification
from hemopool.identification.risk_file import read_risks
from hemopool.present.document import Document
from hemopool.present.identification.layouts import identification_document
from hemopool.present.identification.records import assignment_rows
from hemopool.web import fields
from hemopool.web.guards import OverloadError, limited_work
from hemopool.web.rendering import Form, Visit, render
from hemopool.web.state import State

router = APIRouter()
LONGEST_LIST = 900_000  # bytes: the list comes back in a form's field, and the server takes 1 MB for each
_SCRIPT = Path(__file__).parent.parent / "static" / "identify.js"
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# Each field's argument of `identify`, and its reader. The Estimate page has the plain names of the accuracies.
_FIELDS: dict[str, tuple[str, Callable[[str], object]]] = {
    "prevalence": ("prevalence", fields.chance),
    "joint": ("joint", str),
    "risks": ("risks", lambda text: Source(text.encode(errors="replace"), "the list")),
    "stage-sensitivity": ("sensitivity", str),
    "stage-specificity": ("specificity", str),
    "layout": ("layout", str),
    "stages": ("stages", fields.whole),
    "max-pool": ("max_pool", fields.whole),
    "side": ("side", fields.whole),
    "max-side": ("max_side", fields.whole),
    "top": ("top", fields.whole),
    "min-sensitivity": ("min_sensitivity", fields.chance),
}
_FIELD_OF = {argument: name for name, (argument, _) in _FIELDS.items()} | {"design": "design", "master_pool": "design"}


@dataclass
class _Question:
    """What was typed, and what came of it. form.html reads it as it reads a `State`."""

    texts: dict[str, str]
    errors: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    answer: Identification | None = None
    longest_list = LONGEST_LIST

    @classmethod
    def typed(cls, given: Mapping[str, str]) -> "_Question":
        return cls({name: given[name] for name in (*_FIELDS, "design") if given.get(name, "").strip()})

    def __getitem__(self, name: str) -> str:
        return self.texts.get(name, "")

    def uses(self, *names: str) -> bool:
        return any(self[name] or name in self.errors for name in names)

    @property
    def document(self) -> Document | None:
        return identification_document(self.answer, "Download the pools for them all.") if self.answer else None

    def arguments(self) -> dict[str, Any]:
        arguments: dict[str, Any] = {"design": self["design"] or None}
        if self["design"] == "master":
            arguments = {"design": "array", "master_pool": True}
        problems = []
        for name, (argument, reader) in _FIELDS.items():
            try:
                if self[name]:
                    arguments[argument] = reader(self[name].strip())
            except ValueError as error:
                problems.append(Problem(argument, str(error)))
        if problems:
            raise InputError(problems)
        return arguments

    def take(self, upload: Source) -> None:
        """A browser cannot refill a file field, so the list stays on as text, in place of any other population."""
        out = io.StringIO()
        csv.writer(out).writerows([("unit_id", "risk"), *read_risks(upload).units])
        if len(out.getvalue().encode()) > LONGEST_LIST:
            raise TooLargeError("is too long for this page; split it, or use the command line", source=upload.name)
        self.texts |= {"prevalence": "", "joint": "", "risks": out.getvalue()}


def _ask(question: _Question, state: State, upload: Source | None = None) -> None:
    try:
        with limited_work() as progress:
            if upload:
                question.take(upload)
            arguments = question.arguments()
            if upload:  # so that the result can say what was passed over in the file
                arguments["risks"] = upload
            question.answer = identify(**arguments, progress=progress)
    except InputError as error:
        state.status = 422
        for problem in error.problems:
            if error.source:
                question.errors["risks-file" if upload else "risks"].append(f"{error.source}: {problem}")
            else:
                question.errors[_FIELD_OF.get(problem.place, "")].append(problem.message)
    except OverloadError as error:
        state.status = error.status
        question.errors[""].append(str(error))


@router.get("/identify")
def show(request: Request, state: Visit) -> Response:
    question = _Question.typed(request.query_params)
    if question.texts:
        _ask(question, state)
    return render("identify", state, question)


@router.post("/identify")
def submit(form: Form, state: Visit) -> Response:
    question, upload = _Question.typed(form.buttons), form.files.get("risks-file")
    if question.texts and not (upload or question["risks"]):
        return RedirectResponse(state.address("/identify", question.texts) + "#result", 303)
    _ask(question, state, upload)
    suffix = form.buttons.get("download")
    if question.answer is None or suffix not in ("csv", "xlsx"):
        return render("identify", state, question)
    table = assignment_rows(question.answer)
    content, media_type = (csv_text(*table), "text/csv") if suffix == "csv" else (xlsx_bytes(*table), _XLSX)
    headers = {"Content-Disposition": f'attachment; filename="pools.{suffix}"'}
    return Response(content, media_type=media_type, headers=headers)


@router.get("/identify/page.js")
def script() -> Response:
    return FileResponse(_SCRIPT, media_type="text/javascript")
