"""The library's `regress`."""

from hemopool.errors import InputError
from hemopool.files.shapes import NamedColumns
from hemopool.files.tables import Source
from hemopool.history.sources import Conditions, Data, Names, names_in, reading_of, sources_of
from hemopool.prevalence.estimators import Method
from hemopool.prevalence.likelihood import Assay
from hemopool.prevalence.regression import Regression, regression


def regress(
    data: Data,
    covariates: Names,
    *,
    link: str = "logit",
    pool_by: Names = (),
    where: Conditions = (),
    columns: NamedColumns = (),
    ignore_columns: Names = (),
    level: float = 0.95,
    sensitivity: float = 1.0,
    specificity: float = 1.0,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Regression:
    """How an individual's risk depends on the columns named in `covariates`.

    `data` is one table, in any form that `estimate` takes. A row is a pool; or, with `pool_by`, an individual.
    """
    method = Method(level=level, assay=Assay(sensitivity, specificity))
    source, *others = sources_of(data, encoding, sheet)
    if others or not isinstance(source, Source):
        raise InputError(
            "needs one table with the covariates in it; for several files or for runs, use --by", "regress"
        )
    return regression(source, reading_of(columns, ignore_columns, pool_by, where), names_in(covariates), link, method)
