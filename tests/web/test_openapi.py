"""The API's description, against the specification and against real requests and answers."""

import json
import re
from pathlib import Path

import pytest
from cases import centre, paper
from fastapi import FastAPI
from fastapi.testclient import TestClient
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate
from pydantic import BaseModel

from hemopool.files.scenario_file import EXAMPLES, load_example
from hemopool.web import api, openapi
from hemopool.web.app import create_app

SMALL = paper({"limits.max_pool": 8, "supply.units": 100, "elisa.sensitivity": {1: 0.99, 8: 0.9}}).to_dict()
CENTRE = centre({"limits.max_pcr_pool": 4, "limits.max_pool": 4}).to_dict()
POOLS = {"first_time": [1], "repeat": "4,1"}


@pytest.fixture(scope="module")
def client():
    with TestClient(create_app(), base_url="http://127.0.0.1") as client:
        yield client


@pytest.fixture(scope="module")
def description(client):
    return client.get("/openapi.json").json()


def closed(schema):
    """So that a key which the description leaves out is a fault."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    shut = {"additionalProperties": False} if schema.get("type") == "object" else {}
    return shut | {name: closed(value) for name, value in schema.items()}


def faults(description, holder, instance):
    schema = holder["content"]["application/json"]["schema"] | {"components": description["components"]}
    return [error.message[:200] for error in Draft202012Validator(closed(schema)).iter_errors(instance)]


def operation(description, route):
    return description["paths"][f"/api/{route}"]["post"]


def test_the_description_is_valid_openapi(description):
    validate(description)


@pytest.mark.parametrize(
    ("route", "body"),
    [
        *(("plan", load_example(name).to_dict() | {"top": 1}) for name in EXAMPLES),
        ("plan", {"scenario": paper({"limits.max_tests": 180, "elisa.specificity": 0.99}).to_dict(), "periods": 30}),
        ("evaluate", CENTRE | {"pools": POOLS, "pcr_pool": {"repeat": 4}}),
        ("evaluate", SMALL | {"pools": "8,2", "supply": {"units": 9, "demand": 1, "prevalence": "1%"}}),
        ("simulate", CENTRE | {"periods": 20}),
        ("simulate", {"scenario": "paper", "policy": True, "periods": 20}),
        ("compare", {"scenario": "paper"}),
        ("compare", CENTRE),
        ("frontier", CENTRE),
        ("frontier", SMALL | {"limits": {"max_pool": 8, "max_tests": 18}, "periods": 20}),
        ("policy", paper({"limits.max_tests": 150}).to_dict()),
        ("sweep", SMALL),
        ("sweep", SMALL | {"vary": "limits.max_tests=5,18,400", "periods": 20}),
        ("sweep", CENTRE | {"vary": {"markers.HIV.prevalence": ["0.01%", 0.2]}, "pools": POOLS}),
    ],
)
def test_real_requests_and_answers_are_described(client, description, route, body):
    response, described = client.post(f"/api/{route}", json=body), operation(description, route)
    assert response.status_code == 200, response.text
    assert faults(description, described["requestBody"], body) == []
    assert faults(description, described["responses"]["200"], response.json()) == []


@pytest.mark.parametrize("route", api.ROUTES)
def test_each_routes_own_example_is_accepted(client, description, route):
    request = operation(description, route)["requestBody"]
    example = request["content"]["application/json"]["example"]
    assert faults(description, request, example) == []
    assert client.post(f"/api/{route}", json=example).status_code == 200


def test_the_manuals_examples_are_accepted(client, description):
    manual = (Path(__file__).parents[2] / "docs" / "web.md").read_text(encoding="utf-8")
    examples = re.findall(r"/api/(\w+) --data '(.*)'", manual)
    assert examples
    for route, text in examples:
        assert faults(description, operation(description, route)["requestBody"], json.loads(text)) == []
        assert client.post(f"/api/{route}", content=text).status_code == 200


@pytest.mark.parametrize(
    "body",
    [{}, {"scenario": "nowhere"}, {"scenario": "paper", "tpo": 1}, SMALL | {"markers": {"HIV": {"cost": 1}}}],
)
def test_what_the_server_refuses_the_description_refuses(client, description, body):
    response, described = client.post("/api/plan", json=body), operation(description, "plan")
    assert (response.status_code, bool(faults(description, described["requestBody"], body))) == (422, True)
    assert faults(description, described["responses"]["422"], response.json()) == []


def test_other_routes_and_their_schemas_are_left_alone():
    class Parcel(BaseModel):
        name: str

    app = FastAPI()
    app.include_router(api.router)

    @app.post("/api/parcels")
    def post(parcel: Parcel) -> Parcel:
        return parcel

    outline = app.openapi()
    description = openapi.described(outline)
    validate(description)
    assert description["paths"]["/api/parcels"] == outline["paths"]["/api/parcels"]
    assert description["components"]["schemas"].items() >= outline["components"]["schemas"].items()
