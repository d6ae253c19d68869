"""CUBT: clusters you can read. These three names are the whole public interface."""

from cubt_core.common import DataError
from cubt_core.estimator import CUBT
from cubt_core.reading.table import read_table

__all__ = ["CUBT", "DataError", "read_table"]
