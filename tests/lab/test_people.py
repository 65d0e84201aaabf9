"""Users, passwords, sessions and tokens."""

import stat
from concurrent.futures import ThreadPoolExecutor

import pytest
from staffed_lab import PASSWORD, SUPERVISOR, TECH

from hemopool.errors import InputError
from hemopool.lab.folder import create_lab
from hemopool.lab.refusals import ConflictError, NotAllowedError, NotFoundError, SlowedError


class Clock:
    now = 1e9

    def __call__(self):
        return self.now


@pytest.fixture
def clock(staffed):
    staffed.sessions.clock = Clock()
    return staffed.sessions.clock


def refusal(lab, name=TECH.name, password="wrong", address="bench 1"):
    with pytest.raises((NotAllowedError, SlowedError)) as caught:
        lab.sessions.sign_in(name, password, address)
    return caught.value


def test_a_new_lab_has_no_account_and_stores_no_secret(tmp_path):
    lab = create_lab(tmp_path)
    assert lab.users.all() == []
    lab.users.add(TECH.name, TECH.role, PASSWORD, by="test")
    secrets = [PASSWORD, lab.tokens.issue(TECH.name, by="test"), lab.sessions.sign_in(TECH.name, PASSWORD, "here")]
    refusal(lab, name="typed in the wrong field")
    stored = lab.database.path.read_bytes()
    assert b"$argon2id$v=19$m=65536,t=3" in stored
    assert not [secret for secret in [*secrets, "wrong field"] if secret.encode() in stored]
    assert stat.S_IMODE(lab.database.path.stat().st_mode) == 0o600


@pytest.mark.parametrize("password", ["", "seven77", "aaaaaaaaaaaa", "New Person", "x y" * 400])
def test_a_weak_password_is_refused(staffed, password):
    with pytest.raises(InputError, match="password"):
        staffed.users.add("new.person", "viewer", password, by="test")


@pytest.mark.parametrize("name", ["TECH-A", "tech a", "tech_a", "ｔｅｃｈ-a"])
def test_one_person_cannot_have_two_spellings(staffed, name):
    with pytest.raises(ConflictError, match="already has the user 'tech-a'"):
        staffed.users.add(name, "supervisor", PASSWORD, by="test")


def test_a_session_ends_when_idle_and_after_twelve_hours(staffed, clock):
    idle, busy = (staffed.sessions.sign_in(TECH.name, PASSWORD, "here") for _ in range(2))
    for minutes in range(14, 720, 14):
        clock.now += 14 * 60
        assert staffed.sessions.user_of(busy) == TECH
        if minutes == 28:
            assert staffed.sessions.user_of(idle) is None
    clock.now += 14 * 60
    assert staffed.sessions.user_of(busy) is None


def test_wrong_passwords_are_slowed_and_logged(staffed, clock, caplog):
    assert [type(refusal(staffed)) for _ in range(4)] == [NotAllowedError] * 4
    for wait in (2, 4, 8):
        assert refusal(staffed, password=PASSWORD, address="bench 2").seconds == wait
        clock.now += wait
        refusal(staffed)
    assert [line.action for line in staffed.database.journal(7)] == ["sign-in failed"] * 7
    assert "Failed sign-in for tech-a from bench 1" in caplog.text
    assert staffed.sessions.sign_in(SUPERVISOR.name, PASSWORD, "bench 1")
    clock.now += 16
    assert staffed.sessions.sign_in(TECH.name, PASSWORD, "bench 1")
    assert type(refusal(staffed)) is NotAllowedError


def test_wrong_passwords_sent_together_are_slowed_too(staffed, clock):
    with ThreadPoolExecutor(8) as pool:
        kinds = [type(error) for error in pool.map(lambda _: refusal(staffed), range(8))]
    assert kinds.count(NotAllowedError) == 4


def test_an_unknown_name_gets_the_same_answer(staffed):
    assert str(refusal(staffed, name="nobody")) == str(refusal(staffed))


def test_a_disabled_user_is_out_at_once_and_for_good(staffed):
    key, token = staffed.sessions.sign_in(TECH.name, PASSWORD, "here"), staffed.tokens.issue(TECH.name, by="test")
    assert staffed.sessions.user_of(key) == staffed.tokens.user_of(token) == TECH
    staffed.users.change(TECH.name, disabled=True, by="test")
    refusal(staffed, password=PASSWORD)
    staffed.users.change(TECH.name, disabled=False, by="test")
    assert staffed.sessions.user_of(key) is staffed.tokens.user_of(token) is None


def test_a_new_role_holds_at_once_and_a_new_password_signs_out(staffed):
    key = staffed.sessions.sign_in(TECH.name, PASSWORD, "here")
    staffed.users.change(TECH.name, "viewer", by="test")
    assert staffed.sessions.user_of(key).role == "viewer"
    staffed.users.change(TECH.name, password="some other words", by="test")
    assert staffed.sessions.user_of(key) is None


def test_a_supervisor_cannot_lock_themselves_out(staffed):
    for change in ({"disabled": True}, {"role": "viewer"}):
        with pytest.raises(NotAllowedError):
            staffed.users.change(SUPERVISOR.name, **change, by=SUPERVISOR.name)


def test_a_token_is_revoked_alone(staffed):
    first, second = (staffed.tokens.issue(TECH.name, by="test") for _ in range(2))
    with pytest.raises(NotFoundError):
        staffed.tokens.revoke(1, by="viewer-a", owner="viewer-a")
    staffed.tokens.revoke(1, by="test")
    assert (staffed.tokens.user_of(first), staffed.tokens.user_of(second)) == (None, TECH)
