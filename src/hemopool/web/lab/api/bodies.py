"""What the API's requests hold."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from hemopool.bench.ledger.facts import Resolution, Unit
from hemopool.lab.plans import Layout
from hemopool.lab.roles import Role
from hemopool.web.lab.choices import Choices, RecordChoices, about

_OPERATOR = "Not used. The log takes the token's user, whom the answer names."
_ENDS_IN = "The run's hash as last seen. If the run has moved on since, the answer is 409."
_DRY_RUN = "Say what would happen, and change nothing."


class Body(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True)


class Tube(Body):
    unit_id: str
    group: str = ""
    rack: str = ""
    position: str = ""


class Batch(Body):
    units: list[str | Tube] = Field(description="Donation IDs as text, or objects that also give groups and places.")
    reason: str = about("A supervisor's, for donations that another run holds.", "")
    operator: str | None = about(_OPERATOR)

    def listed(self) -> list[Unit]:
        return [Unit(u) if isinstance(u, str) else Unit(u.unit_id, u.rack, u.position, u.group) for u in self.units]


class Start(Layout, Batch):
    name: str = Field(description="The run's name, and that of its file.")
    plan: str | None = about("A saved plan. Choices given beside it take the place of its own.")
    dry_run: bool = about(_DRY_RUN, False)


class Signed(Body):
    reason: str = Field(description="Why, for the record.")
    ends_in: str | None = about(_ENDS_IN)
    operator: str | None = about(_OPERATOR)


class OnUnit(Signed):
    unit: str


class Resolve(Signed):
    pool: str
    action: Resolution


class Correct(Signed):
    pool: str
    result: str = Field(description="reactive, non-reactive, or invalid to withdraw it.")
    marker: str | None = None


class Void(Signed):
    plate: str
    marker: str | None = None


class Release(Signed):
    units: list[str] | None = about("Only these. By default, all that are ready.")
    reason: str = about("A remark for the record.", "")
    dry_run: bool = about(_DRY_RUN, False)


class Reason(Body):
    reason: str = Field(description="Why, for the lab's journal.")


class DealtWith(Reason):
    units: list[str] | None = about("Only these. By default, all that are under recall.")


class Scanned(Body):
    plate: str
    unit: str = Field(description="As the scanner sends it.")


class NewUser(Body):
    name: str
    role: Role
    password: str


class UserChange(Body):
    role: Role | None = None
    disabled: bool | None = None
    password: str | None = None


class Results(RecordChoices):
    filename: str = about("The file's name, for the log. It may name the plate.", "results")
    dry_run: bool = about(_DRY_RUN, False)
    ends_in: str | None = about(_ENDS_IN)
    operator: str | None = about(_OPERATOR)


class Page(Choices):
    limit: int = Field(default=1000, ge=1, le=100_000, description="How many to list.")
    offset: int = Field(default=0, ge=0, le=10**9, description="How many to skip.")


class RunSearch(Page):
    donation: str | None = about("List only the runs that hold this donation.")


class Table(Choices):
    format: Literal["json", "csv", "xlsx"] = "json"


class OneUnit(Choices):
    unit: str


class OnePlate(Choices):
    plate: str


class AtEntry(Choices):
    entry: int | None = about("As the run stood at this log entry, such as a release.")


class OneKit(Choices):
    kit: str | None = about("As the kit names itself. By default, every kit.")
