"""The ports of an algorithm's functions, and the refusal of functions from which the arrays cannot be wired."""

import inspect
from typing import NamedTuple

from systolic import DesignError, Program, cell

from ._cells import GIVENS, CellFunction, Rotation

_PAIR = ("r", "x")
_PORT_KINDS = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


class _Roles(NamedTuple):
    """The ports of a pair of functions, apart from r and x."""

    rotation: list[str]  # from `make` through every `apply` to its right
    diagonal: list[str]  # from `make` to the next `make`


def ports_of(function: CellFunction) -> list[str]:
    """Return the names of the registers and ports that a cell's function reads."""
    return list(inspect.signature(function).parameters)


def check_ports(algorithm: str, downdate: Rotation, update: Rotation | None) -> None:
    """Raise `DesignError` for a port that is missing, misnamed or left over. Without `update`, Givens adds the rows."""
    removing = _roles(downdate, f"Algorithm {algorithm}")
    adding = _roles(update or GIVENS, f"The update of algorithm {algorithm}")
    # The same cells add rows and remove them, so a port can lead only one way.
    for along_row, down_diagonal in ((adding, removing), (removing, adding)):
        for port in down_diagonal.diagonal:
            if port in along_row.rotation:
                raise DesignError(
                    f"Algorithm {algorithm}: its update and its downdate both have the port {port!r}, but one sends it "
                    "down the diagonal and the other along the row. Rename it."
                )


def _roles(rotation: Rotation, subject: str) -> _Roles:
    make = _traced(rotation.make, f"{subject}: make")
    apply = _traced(rotation.apply, f"{subject}: apply")
    fault = _fault_of_pair(make, apply) or _fault_of_rotation(make, apply) or _fault_of_diagonal(make, apply)
    if fault:
        raise DesignError(f"{subject}: {fault}")
    return _Roles(rotation=_others(apply.inputs), diagonal=_others(make.inputs))


def _traced(function: CellFunction, subject: str) -> Program:
    if not inspect.isfunction(function) and not inspect.ismethod(function):
        is_program = isinstance(function, Program)
        remedy = "Leave out @cell." if is_program else f"Write it with def; got {function!r}."
        raise DesignError(f"{subject} must be a plain function. {remedy}")
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind not in _PORT_KINDS:
            raise DesignError(f"{subject} must take each port by its name, and {str(parameter)!r} does not.")
    return cell()(function)


def _others(ports: tuple[str, ...]) -> list[str]:
    return [port for port in ports if port not in _PAIR]


def _listed(ports: tuple[str, ...]) -> str:
    return ", ".join(map(repr, ports)) or "nothing"


def _fault_of_pair(make: Program, apply: Program) -> str | None:
    """Say what is wrong with r and x, or with what only the arrays may do."""
    for role, program, results in (("make", make, ("r",)), ("apply", apply, _PAIR)):
        for port in _PAIR:
            if port not in program.inputs:
                return f"{role} has no parameter {port!r}. It takes {_listed(program.inputs)}."
        for port in results:
            if port not in program.outputs:
                return f"{role} does not return the new {port!r}. It returns {_listed(program.outputs)}."
        if "flag" in program.signals:
            return f"{role} has a port 'flag', which is the name of the row's flag. Rename it."
    if "x" in make.outputs:
        return "make returns 'x', but the rotation turns that entry to zero. Leave it out, or rename it to pass it on."
    if apply.operations[None].requirements:
        return "apply calls require, but only a boundary cell can refuse a row. Move the requirement into make."
    return None


def _fault_of_rotation(make: Program, apply: Program) -> str | None:
    for port in _others(apply.inputs):
        if port not in make.outputs:
            return f"apply takes {port!r}, which make does not return. It returns {_listed(make.outputs)}."
    for port in _others(apply.outputs):
        if port not in apply.inputs:
            return f"apply returns {port!r}, which it does not take. It takes {_listed(apply.inputs)}."
    for port in _others(apply.inputs):
        if port not in apply.outputs:
            return f'apply does not pass on {port!r}, which the next cell needs too. Return "{port}": {port}.'
        if port not in apply.forwarded:
            return f'apply changes {port!r}, but a whole row gets the same rotation. Return "{port}": {port}.'
    if not _others(apply.inputs):
        return "apply takes no rotation. Return one from make, and take and pass on its ports in apply."
    return None


def _fault_of_diagonal(make: Program, apply: Program) -> str | None:
    for port in _others(make.inputs):
        if port not in make.outputs:
            return f"make takes {port!r}, but does not return it for the next make down the diagonal."
        if port in apply.inputs:
            return f"both make and apply take {port!r}. A port goes down the diagonal or along the row, so use two."
    for port in _others(make.outputs):
        if port not in make.inputs + apply.inputs:
            return f"make returns {port!r}, which neither apply nor the next make takes. Take it, or leave it out."
    return None
