"""Type names for the arrays that pass between modules."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
ArrayFunction = Callable[[Array], Array]
