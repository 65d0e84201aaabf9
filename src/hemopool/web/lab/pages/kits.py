"""The lab's kits and saved plans."""

from datetime import date

from fastapi import Response

from hemopool.bench.intake.kits.examples import EXAMPLES, example_kit
from hemopool.files.text import decode
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.views.layouts import in_words
from hemopool.web.lab.visit import Visit, address, go_to

pages = Pages()


@pages.get("/kits", "viewer")
def show(visit: Visit) -> Response:
    plans = {name: in_words(layout) for name, layout in visit.lab.plans.all().items()}
    return visit.show("kits", kits=visit.lab.kits.all(), plans=plans, examples=EXAMPLES, today=date.today())


@pages.get("/kit", "viewer")
def edit(visit: Visit) -> Response:
    if "text" not in visit.texts:
        content = example_kit(visit["example"]) if visit["example"] in EXAMPLES else b""
        if visit["kit"]:
            content = visit.lab.kits.source(visit["kit"]).content
        visit.fill_in(text=decode(content, visit["kit"]), form="kit")
    return visit.show("kit")


@pages.post("/kit", "supervisor", back=edit)
def save(visit: Visit) -> Response:
    if file := visit.files.get("file"):
        visit.fill_in(text=decode(file.content, file.name))
    content = visit["text"].replace("\r\n", "\n").encode(errors="replace")
    name = visit["kit"] or visit["name"].strip()
    visit.lab.kits.save(name, content, by=visit.user.name, replace=bool(visit["kit"]))
    return go_to(address("/kits", done="kit saved"))


@pages.post("/kit/remove", "supervisor", back=show)
def remove_kit(visit: Visit) -> Response:
    visit.lab.kits.remove(visit["kit"], by=visit.user.name)
    return go_to(address("/kits", done="kit removed"))


@pages.post("/plan/remove", "supervisor", back=show)
def remove_plan(visit: Visit) -> Response:
    visit.lab.plans.remove(visit["plan"], by=visit.user.name)
    return go_to(address("/kits", done="plan removed"))
