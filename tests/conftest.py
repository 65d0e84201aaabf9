import json
import os
import shlex
import shutil

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, settings

# Before NumPy loads: the test workers already use every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=1000)
settings.register_profile("unshrunk", settings.get_profile("seeded"), phases=[Phase.generate])
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


class Shell:
    """Runs hemopool commands in this process, in a scratch folder."""

    def __call__(self, line, status=0):
        from hemopool.cli.main import cli

        result = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, line):
        return json.loads(self(f"{line} --json").stdout)

    def refuses(self, line):
        result = self(line, status=2)
        assert not result.stdout
        return result.stderr


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell()


@pytest.fixture(scope="session")
def staffed_folder(tmp_path_factory):
    from staffed_lab import staffed_lab

    return staffed_lab(tmp_path_factory.mktemp("staffed")).folder


@pytest.fixture
def staffed(staffed_folder, tmp_path):
    """A lab with a kit and a user of each role, and no runs."""
    from hemopool.lab.folder import Lab

    return Lab(shutil.copytree(staffed_folder, tmp_path / "lab"))
