"""A program with a claim that a compiled run has broken."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Lie:
    """A C file for the verifier `to`.

    `liars` are the functions with a false claim, and `witness` tells of the run that shows it.

    `flags` are those without which `verify` would not look at the claim.
    """

    to: str
    text: str
    liars: tuple[str, ...]
    witness: str
    flags: tuple[str, ...] = ()


def assertion(claim, to):
    return f"//@ assert {claim};" if to == "acsl" else f'__CPROVER_assert({claim}, "lie");'
