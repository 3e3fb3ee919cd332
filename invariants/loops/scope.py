"""The names of `proof/scope.py` that guessers and printers use."""

from cloop.invariants.proof.scope import LoopScope, Region, base_of

__all__ = ["LoopScope", "Region", "base_of"]
