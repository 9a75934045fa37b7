"""A design as its maker keeps it, turned into ours. The form is stated, never guessed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from irsdm_core.errors import InfeasibleDesignError, InputError, shown, unknown_name
from irsdm_core.model.arrays import Array, finite_complex, total_power
from irsdm_core.model.design import Design, check_design, checked_columns
from irsdm_core.model.draw import Draw
from irsdm_core.model.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.surfaces.choice import surface_of
from irsdm_core.model.surfaces.phases import phase_grid, quantise
from irsdm_core.model.transmission import Transmission

THETA_FORMS = {
    "coefficients": "Complex coefficients",
    "phasors": "exp(jφ), without the surface's amplitude",
    "degrees": "Phases in degrees",
    "radians": "Phases in radians",
    "states": "State numbers from 0",
    "states-from-1": "State numbers from 1",
}
PANEL_ORDERS = {
    "rows": "Row by row",
    "rows-from-top": "Row by row, from the last",
    "columns": "Column by column",
}
BEAM_POWERS = {
    "unit": "Unit columns",
    "shares": "Inside, as shares of the transmit power",
    "watts": "Inside, in watts",
    "milliwatts": "Inside, in milliwatts",
}
NO_IRS = (
    "theta is all zeros, so this is scored with no IRS. If the zeros are phases, give "
    "theta_form=radians (--theta-form)."
)
_ANGLES = (
    " If theta holds phases or state numbers, give theta_form (--theta-form): degrees, radians, "
    "states or states-from-1."
)


@dataclass(frozen=True)
class DesignForm:
    """The fields are explained in `evaluate`."""

    theta_form: str = "coefficients"
    panel_order: str | None = None
    state_offset_deg: float = 0.0
    beam_power: str = "unit"

    def __post_init__(self) -> None:
        for name, value, known in (
            ("theta_form", self.theta_form, THETA_FORMS),
            ("panel_order", self.panel_order or "rows", PANEL_ORDERS),
            ("beam_power", self.beam_power, BEAM_POWERS),
        ):
            if not isinstance(value, str) or value not in known:
                raise unknown_name(name, value, known)
        offset: object = self.state_offset_deg
        if not isinstance(offset, int | float | np.integer | np.floating) or not math.isfinite(
            offset
        ):
            raise InputError(f"state_offset_deg must be a number; got {shown(offset)}.")


def settle(draw: Draw, given: Design, form: DesignForm) -> tuple[Draw, Design, Transmission]:
    """The design in our form, checked, and the draw that it is scored on.

    Its `warnings` say whatever the user might not expect.
    """
    stored = _elements(draw, given.theta, form)
    theta, notes = _coefficients(draw, stored, form), []
    is_real = form.theta_form == "coefficients" and not stored.imag.any()
    if not theta.any() and draw.channels.alice_irs.any():
        notes.append(NO_IRS)
    elif amplifiers := len(draw.surface.noise):
        if form.theta_form != "coefficients":
            notes.append("Only phases were given, so the amplifiers are at unit gain.")
        elif is_real and np.ptp(np.abs(theta[:amplifiers])) > FEASIBILITY_TOLERANCE:
            notes.append(f"theta is real, and was read as the amplifiers' gains.{_ANGLES}")
    if form.state_offset_deg and theta.any():
        draw = _off_the_grid(draw, theta, form.state_offset_deg)
        notes.append(
            f"Its states are rotated by {form.state_offset_deg:g}° from those of phase_bits, so "
            "it is scored as given, with phase_bits unset."
        )
    design = replace(_with_unit_beams(draw, given, form), theta=theta, warnings=notes)
    try:
        return draw, design, check_design(draw, design)
    except InfeasibleDesignError as error:
        cause = str(error)
        if "theta" in cause:
            cause = cause.partition(" If it holds")[0] + _theta_advice(draw, theta, form, is_real)
        elif "unit norm" in cause:
            cause += _power_advice(draw, design.beams)
        raise InfeasibleDesignError(cause) from None


def _elements(draw: Draw, value: object, form: DesignForm) -> Array:
    """One entry for each element, from a vector, a diagonal Θ or a map of the panel."""
    if isinstance(value, np.ndarray) and value.dtype == bool and "states" in form.theta_form:
        value = value.astype(int)
    theta, scenario = finite_complex("theta", value, InfeasibleDesignError), draw.scenario
    count = scenario.irs_elements
    if theta.shape == (count, count):
        if np.count_nonzero(theta) != np.count_nonzero(np.diagonal(theta)):
            raise InfeasibleDesignError("theta is a square matrix, so it must be diagonal.")
        return np.diagonal(theta).copy()
    if theta.size != count or (theta.ndim > 2 and count not in theta.shape):
        raise InfeasibleDesignError(
            f"theta must be a vector of {count} elements, a diagonal matrix or a map of the "
            f"panel, not shape {theta.shape}."
            + " Join real and imaginary parts as theta[:,0]+1j*theta[:,1]."
            * (theta.shape == (count, 2))
        )
    if count in (theta.shape or (1,)):
        return theta.flatten()
    panel = (scenario.irs_rows, scenario.irs_columns)
    maps = {"rows": theta, "rows-from-top": theta[::-1], "columns": theta.T}
    fits = [order for order in maps if scenario.irs_rows == 1 or maps[order].shape == panel]
    if not fits:
        raise InfeasibleDesignError(
            f"theta is a map of shape {theta.shape}, but the panel's rows and columns are {panel}."
        )
    if form.panel_order not in fits:
        raise InfeasibleDesignError(
            f"theta is a map of shape {theta.shape}, not a vector of {count}. Elements are "
            "numbered along each row, from the lowest. Say how to read the map, with panel_order "
            f"(--panel-order): {', '.join(fits)}."
        )
    return maps[form.panel_order].flatten()


def _coefficients(draw: Draw, values: Array, form: DesignForm) -> Array:
    kind, bits = form.theta_form, draw.scenario.phase_bits
    if kind == "coefficients":
        return values
    if kind == "phasors":
        if np.abs(np.abs(values) - 1).max() > FEASIBILITY_TOLERANCE:
            raise InfeasibleDesignError(f"theta_form is phasors, which have unit modulus.{_ANGLES}")
        return draw.surface.coefficients(values / np.abs(values))
    if values.imag.any():
        raise InfeasibleDesignError(f"theta_form is {kind}, but theta is complex. Leave it out.")
    if kind in ("degrees", "radians"):
        angles = np.radians(values.real) if kind == "degrees" else values.real
        return draw.surface.coefficients(np.exp(1j * angles))
    if bits is None:
        raise InfeasibleDesignError("State numbers need phase_bits in the scenario.")
    first = int(kind == "states-from-1")
    states = values.real - first
    if (odd := (states % 1 != 0) | (states < 0) | (states >= 2**bits)).any():
        raise InfeasibleDesignError(
            f"theta[{odd.argmax()}] is {values.real[odd.argmax()]:g}, but with theta_form={kind} "
            f"and phase_bits={bits} the states are {first} to {2**bits - 1 + first}."
        )
    turn = np.exp(1j * np.radians(form.state_offset_deg))
    return draw.surface.coefficients(turn * phase_grid(bits)[states.astype(int)])


def _grid_errors(theta: Array, bits: int, offset_deg: float) -> Array:
    turned = theta * np.exp(-1j * np.radians(offset_deg))
    errors = np.abs(turned - np.abs(turned) * quantise(turned, bits))
    return np.asarray(errors > FEASIBILITY_TOLERANCE * np.maximum(np.abs(theta), 1))


def _off_the_grid(draw: Draw, theta: Array, offset_deg: float) -> Draw:
    """Turning θ back onto our grid would change how it adds to the direct path."""
    if (bits := draw.scenario.phase_bits) is None:
        raise InputError("state_offset_deg needs phase_bits in the scenario.")
    if (errors := _grid_errors(theta, bits, offset_deg)).any():
        raise InfeasibleDesignError(
            f"theta[{errors.argmax()}] is off the grid of phase_bits={bits}, rotated by "
            f"{offset_deg:g}°."
        )
    scenario = draw.scenario.replace(phase_bits=None)
    return draw.variant(scenario=scenario, surface=surface_of(scenario))


def _theta_advice(draw: Draw, theta: Array, form: DesignForm, is_real: bool) -> str:
    bits, advice = draw.scenario.phase_bits, ""
    is_unit = np.abs(np.abs(theta) - 1).max() <= FEASIBILITY_TOLERANCE
    if is_real and not is_unit:
        return _ANGLES
    if is_unit and draw.scenario.irs_min_amplitude < 1 and form.theta_form == "coefficients":
        advice = " To have the amplitude added, give theta_form=phasors (--theta-form)."
    if bits is not None and _grid_errors(theta, bits, 0).any():
        offset = round(
            float(np.angle(theta[np.abs(theta).argmax()], deg=True)) % (360 / 2**bits), 5
        )
        if not _grid_errors(theta, bits, offset).any():
            advice += (
                f" All its states are rotated alike: give state_offset_deg={offset:.8g} "
                "(--state-offset-deg)."
            )
    return advice


def _whole_power(draw: Draw, unit: str) -> float:
    """P_s in this unit."""
    milliwatts = 10 ** (draw.scenario.power_dbm / 10)
    return {"shares": 1.0, "watts": milliwatts / 1000, "milliwatts": milliwatts}[unit]


def _power_advice(draw: Draw, beams: Array) -> str:
    with np.errstate(over="ignore", invalid="ignore"):
        power = total_power(np.asarray(beams, complex))
    shares = {unit: power / _whole_power(draw, unit) for unit in list(BEAM_POWERS)[1:]}
    uses = ", ".join(
        f"{unit} ({share:.4g} of P_s)"
        for unit, share in shares.items()
        if share <= 1 + FEASIBILITY_TOLERANCE
    )
    if not uses:
        return " If the power is inside them, it is more than power_dbm allows, in any unit."
    return f" If the power is inside them, give its unit as beam_power (--beam-power): {uses}."


def _with_unit_beams(draw: Draw, given: Design, form: DesignForm) -> Design:
    if form.beam_power == "unit":
        return given
    if given.stream_shares is not None:
        raise InputError("With beam_power, the beams carry the shares. Leave stream_shares out.")
    scale = _whole_power(draw, form.beam_power) ** -0.5
    beams, noise = checked_columns(draw, "beams", given.beams), given.an_beams
    with np.errstate(over="ignore", invalid="ignore"):
        norms = np.linalg.norm(beams, axis=0)
        shares = (scale * norms) ** 2
        noise = None if noise is None else scale * checked_columns(draw, "an_beams", noise)
    if not shares.sum() <= 1 + FEASIBILITY_TOLERANCE:
        raise InfeasibleDesignError(
            f"In {form.beam_power}, the beams carry {shares.sum():.7g} times P_s. "
            "Check beam_power and power_dbm."
        )
    left = max(1 - float(shares.sum()), 0.0)
    if not given.chooses_power and draw.scenario.an_share > left + FEASIBILITY_TOLERANCE:
        raise InfeasibleDesignError(
            f"The beams leave {left:.7g} of P_s, but the scenario gives artificial noise "
            f"{draw.scenario.an_share:g}. If the design has none, set an_share=0."
        )
    beams[0, norms == 0] = 1  # a silent stream may point anywhere
    unit = beams / np.where(norms == 0, 1, norms)
    return replace(given, beams=unit, stream_shares=shares.tolist(), an_beams=noise)
