from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient
from staffed_lab import bearer, sign_in

from hemopool.web.app import create_app


@pytest.fixture
def new_client(staffed):
    app = create_app(lab=staffed)
    with ExitStack() as stack:
        yield lambda: stack.enter_context(TestClient(app, base_url="http://127.0.0.1", follow_redirects=False))


@pytest.fixture
def signed_in(new_client):
    """Gives the Runs page, in a new browser of this user's."""
    return lambda user: sign_in(new_client(), user)


@pytest.fixture
def api(staffed, new_client):
    def client_of(user):
        client = new_client()
        client.headers.update(bearer(staffed, user))
        return client

    return client_of
