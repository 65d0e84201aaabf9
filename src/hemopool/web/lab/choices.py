"""The options that a page's form and the API's query share. They are named as the command line's flags are."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeVar, cast, get_origin

from pydantic import BaseModel, ConfigDict, Field

from hemopool.bench.options import RecordOptions, TableOptions
from hemopool.bench.outputs.robots import Robot
from hemopool.bench.outputs.worklists import Selection
from hemopool.bench.racks import RackShape
from hemopool.lab.kits import Kits
from hemopool.web.lab.refusing import validated

Kind = TypeVar("Kind", bound="Choices")


def about(description: str, default: Any = None) -> Any:
    return Field(default=default, description=description)


class Choices(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def from_texts(cls: type[Kind], texts: Mapping[str, Sequence[str]]) -> Kind:
        """An empty text is a choice that was not made."""
        given: dict[str, object] = {}
        for name, all_values in texts.items():
            values, field = [value for value in all_values if value.strip()], cls.model_fields.get(name)
            is_a_list = field is not None and get_origin(field.annotation) is list
            if values:
                given[name] = values if is_a_list or len(values) > 1 else values[0].strip()
        return validated(cls, given)


class TableChoices(Choices):
    column: list[str] = about("COLUMN=HEADER: which header a column has.", [])
    ignore_column: list[str] = about("The header of a column that is harmless.", [])
    encoding: str | None = about("The text's encoding, such as cp1250.")
    sheet: str | None = about("The workbook's sheet.")

    def table_options(self) -> TableOptions:
        return TableOptions(
            columns=self.column, ignore_columns=self.ignore_column, encoding=self.encoding, sheet=self.sheet
        )


class RecordChoices(TableChoices):
    kit: str | None = about("One of the lab's kits, to judge an instrument's file by.")
    plate: str | None = about("The run's plate, where the file does not name it.")
    lot: str | None = about("The kit's lot, if the kit has another or none.")
    expiry: str | None = about("That lot's expiry, as 2027-03-31.")
    marker: str | None = about("The marker that the results are for.")
    assay: Literal["elisa", "pcr"] | None = about("The assay that the results are from.")
    file_plate: str | None = about("Which of the file's plates to judge, if it holds several.")
    grid: str | None = about("Which grid holds the raw signals, where that is unclear.")
    cutoff: str | None = about("Numbers are reactive from this value up.")
    grey_zone: str | None = about("LOW:HIGH. Numbers in this range are no result.")
    codes: str | None = about("As in 1=reactive,0=non-reactive.")
    reactive_below: bool = about("Numbers are reactive at or below the cut-off.", False)
    reactive_above: bool = about("PCR numbers that look like Ct values are not.", False)
    other_samples: bool = about("The file also holds samples from outside this run.", False)
    repeat: bool = about("The file holds new tests for withdrawn results, or must be read again.", False)

    def record_options(self, kits: Kits) -> RecordOptions:
        own = RecordChoices.model_fields.keys() - TableChoices.model_fields.keys()
        given = self.model_dump(include=set(own)) | {"kit": kits.source(self.kit) if self.kit else None}
        return cast(RecordOptions, given | self.table_options())


class SelectionChoices(Choices):
    assay: Literal["elisa", "pcr"] | None = about("Only this assay's tests.")
    follow_up: bool = about("The single tests that name the donor in a discarded pool.", False)
    plate: str | None = about("Only this plate, which the log then notes as handed out.")
    new: bool = about("Only what has not been handed out, which the log then notes.", False)
    full_plates: bool = about("Leave out a plate that can still fill up.", False)
    dry_run: bool = about("Only look: hand nothing out. A viewer's request is always a dry run.", False)

    def selection(self) -> Selection:
        return cast(Selection, self.model_dump(include=set(Selection.__annotations__)))


class LabelChoices(SelectionChoices):
    format: Literal["pdf", "zpl"] = about("Sheets of labels, or ZPL for a label printer.", "pdf")


class WorklistChoices(SelectionChoices):
    format: Literal["csv", "xlsx", "html", "gwl", "transfer"] = about("gwl and transfer are for robots.", "csv")
    volume: float = about("µL from each unit.", Robot.volume)
    pool_volume: float | None = about("µL in each pool, shared equally, in place of volume.")
    well_volume: float = about("µL that a well holds.", Robot.well_volume)
    tip_volume: float = about("A larger transfer is split.", Robot.tip_volume)
    min_volume: float = about("A smaller transfer is warned of.", Robot.min_volume)
    rack_shape: str | None = about("The tube racks' rows and columns, such as 4x6.")
    headers: str = about("The transfer CSV's five headers.", Robot.headers)

    def robot(self) -> Robot:
        shape = RackShape.parse(self.rack_shape) if self.rack_shape else None
        volumes = (self.volume, self.pool_volume, self.well_volume, self.tip_volume, self.min_volume)
        return Robot(*volumes, shape, self.headers)
