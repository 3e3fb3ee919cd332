"""How an analysis tells whoever runs it which piece of work it is at."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

Place: TypeAlias = tuple[int, int]
OnWork: TypeAlias = Callable[[Place | None], None]
