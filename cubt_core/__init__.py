"""CUBT: clusters you can read. These three names are the whole public interface."""

from cubt_core.common import DataError
from cubt_core.estimator import CUBT

__all__ = ["CUBT", "DataError"]
