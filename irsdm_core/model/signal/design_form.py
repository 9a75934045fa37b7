"""A design as its maker keeps it, turned into ours. The form is stated, never guessed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from irsdm_core.errors import InfeasibleDesignError, InputError, shown, unknown_name
from irsdm_core.model.arrays import Array, finite_complex, total_power
from irsdm_core.model.channel.draw import Draw
from irsdm_core.model.scenario.limits import FEASIBILITY_TOLERANCE
from irsdm_core.model.signal.design import Design, check_design, checked_columns
from irsdm_core.model.signal.transmission import Transmission
from irsdm_core.model.surfaces.choice import surface_of
from irsdm_core.model.surfaces.phases import phase_grid, quantise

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
    "covariance-shares": "A covariance Q, as shares of the transmit power",
    "covariance-watts": "A covariance Q, in watts",
    "covariance-milliwatts": "A covariance Q, in milliwatts",
}
_UNITS = ("shares", "watts", "milliwatts")
_COVARIANCE = (
    "beams is square, Hermitian and positive semidefinite, as a covariance Q is. If it is one, "
    "give beam_power (--beam-power): covariance-shares, covariance-watts or covariance-milliwatts."
)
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
    stored = (_elements if draw.surface.is_diagonal else _whole_theta)(draw, given.theta, form)
    notes: list[str] = []
    theta = _coefficients(draw, stored, form)
    if form.theta_form == "coefficients" and draw.surface.is_diagonal:
        theta = _unrounded_theta(draw, theta, form, notes)
    is_real = form.theta_form == "coefficients" and not stored.imag.any()
    if not theta.any() and draw.channels.alice_irs.any():
        notes.append(NO_IRS if draw.surface.is_diagonal else NO_IRS.partition(" If ")[0])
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
    beams = checked_columns(draw, "beams", given.beams)
    may_be_covariance = not form.beam_power.startswith("covariance") and _is_covariance(beams)
    if may_be_covariance and form.beam_power != "unit":
        notes.append(f"It is scored as beams W, so W Wᴴ is sent. But {_COVARIANCE}")
    try:
        design = _with_unit_beams(draw, replace(given, beams=beams), form, notes)
        design = replace(design, theta=theta, warnings=notes)
        return draw, design, check_design(draw, design)
    except InfeasibleDesignError as error:
        cause = str(error)
        if "theta" in cause:
            advice = _theta_advice(draw, theta, form, is_real) if draw.surface.is_diagonal else ""
            cause = cause.partition(" If it holds")[0] + advice
        elif may_be_covariance:
            cause += f" But {_COVARIANCE}"
        elif "unit norm" in cause:
            cause += _power_advice(draw, beams)
        if slack := _rounding(stored if "theta" in cause else beams):
            cause += (
                f" Its numbers are rounded to {-math.log10(slack):.0f} digits, which may be why."
            )
        raise InfeasibleDesignError(cause) from None


def _whole_theta(draw: Draw, value: object, form: DesignForm) -> Array:
    """For a surface whose θ is more than its phases. A beyond-diagonal one may be M × M."""
    if form.theta_form != "coefficients" or form.state_offset_deg or form.panel_order:
        raise InputError(
            "On a STAR or beyond-diagonal surface, theta is its complex coefficients. Leave out "
            "theta_form, panel_order and state_offset_deg."
        )
    theta, shape = finite_complex("theta", value, InfeasibleDesignError), draw.theta_shape
    if len(shape) == 3 and theta.shape == (shape[0] * shape[1],) * 2:
        blocks = np.einsum("iaib->iab", theta.reshape(shape[:2] * 2))
        group = np.arange(len(theta)) // shape[1]
        stray = np.abs(theta) * (group[:, None] != group)
        if stray.max() > FEASIBILITY_TOLERANCE:
            row, column = np.unravel_index(stray.argmax(), stray.shape)
            raise InfeasibleDesignError(
                f"theta is M × M, so it must be zero outside its blocks of {shape[1]}, but "
                f"theta[{row}, {column}] has a modulus of {stray.max():.7g}."
            )
        return np.asarray(blocks)
    return theta


def _elements(draw: Draw, value: object, form: DesignForm) -> Array:
    """One entry for each element, from a vector, a diagonal Θ or a map of the panel."""
    if isinstance(value, np.ndarray) and value.dtype == bool and "states" in form.theta_form:
        value = value.astype(int)
    theta, scenario = finite_complex("theta", value, InfeasibleDesignError), draw.scenario
    count = len(draw.physical.alice_irs)
    if theta.shape == (count, count):
        if np.count_nonzero(theta) != np.count_nonzero(np.diagonal(theta)):
            raise InfeasibleDesignError("theta is a square matrix, so it must be diagonal.")
        return np.diagonal(theta).copy()
    if theta.size != count or (theta.ndim > 2 and count not in theta.shape):
        raise InfeasibleDesignError(
            f"theta must be a vector of {count} elements, a diagonal matrix or a map of the "
            f"panel, not shape {theta.shape}." + _shape_advice(theta, count)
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


def _shape_advice(theta: Array, count: int) -> str:
    if theta.shape == (count, 2):
        return " Join real and imaginary parts as theta[:,0]+1j*theta[:,1]."
    if theta.shape == (2, count) and theta.imag.any():
        return " Two rows are for a STAR surface, which needs irs_mode=star."
    if theta.ndim == 2 and theta[1:].size == count:
        return " If its first row is a header, as pandas writes, leave it out: theta[1:,:]."
    return ""


def _rounding(values: Array) -> float:
    """10⁻ᵈ if the numbers were saved with only d digits, from 4 to 6. Otherwise 0."""
    parts = np.concatenate([values.real.ravel()[:1000], values.imag.ravel()[:1000]])
    digits = next((d for d in range(3, 7) if all(float(f"{x:.{d}g}") == x for x in parts)), 0)
    return 10.0**-digits if digits > 3 else 0.0


def _mended(name: str, slack: float) -> str:
    return (
        f"{name} is rounded to {-math.log10(slack):.0f} digits, and was moved back to the nearest "
        "feasible values. The rate's last digits differ from the unrounded design's."
    )


def _unrounded_theta(draw: Draw, theta: Array, form: DesignForm, notes: list[str]) -> Array:
    """A passive surface's own coefficients, where rounding alone explains the difference."""
    if len(draw.surface.noise) or not theta.all() or not (slack := _rounding(theta)):
        return theta
    phases, turn = theta / np.abs(theta), np.exp(1j * np.radians(form.state_offset_deg))
    if draw.scenario.phase_bits is not None:
        phases = turn * quantise(phases / turn, draw.scenario.phase_bits)
    nearest = draw.surface.coefficients(phases)
    # A lossy element's amplitude moves with its rounded phase.
    allowed = slack * (0.75 if draw.scenario.irs_min_amplitude == 1 else 3)
    if not FEASIBILITY_TOLERANCE / 2 < np.abs(nearest - theta).max() <= allowed:
        return theta
    notes.append(_mended("theta", slack))
    return nearest


def _is_covariance(matrix: Array) -> bool:
    if not 1 < len(matrix) == matrix.shape[1] or not 0 < (size := np.abs(matrix).max()) < 1e100:
        return False
    is_hermitian = np.abs(matrix - matrix.conj().T).max() <= 1e-4 * size
    return bool(is_hermitian and np.linalg.eigvalsh(matrix)[0] >= -1e-4 * len(matrix) * size)


def _root(name: str, covariance: Array) -> Array:
    """W with W Wᴴ = Q: a column for each direction that has power, the strongest first."""
    if not covariance.any():
        return covariance[:, :1]
    is_one_power = covariance.shape == (1, 1) and covariance.real.item() > 0
    if not (is_one_power or _is_covariance(covariance)):
        raise InfeasibleDesignError(
            f"{name} is no covariance, which is square, Hermitian and positive semidefinite."
        )
    powers, directions = np.linalg.eigh(covariance)
    used = np.flatnonzero(powers > 1e-12 * powers[-1])[::-1]
    return np.asarray(directions[:, used] * np.sqrt(powers[used]))


def _coefficients(draw: Draw, values: Array, form: DesignForm) -> Array:
    kind, bits = form.theta_form, draw.scenario.phase_bits
    if kind == "coefficients":
        return values
    if kind == "phasors":
        if np.abs(np.abs(values) - 1).max() > max(FEASIBILITY_TOLERANCE, 0.75 * _rounding(values)):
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
    return {"shares": 1.0, "watts": milliwatts / 1000, "milliwatts": milliwatts}[
        unit.removeprefix("covariance-")
    ]


def _power_advice(draw: Draw, beams: Array) -> str:
    with np.errstate(over="ignore", invalid="ignore"):
        power = total_power(np.asarray(beams, complex))
    shares = {unit: power / _whole_power(draw, unit) for unit in _UNITS}
    uses = ", ".join(
        f"{unit} ({share:.4g} of P_s)"
        for unit, share in shares.items()
        if share <= 1 + FEASIBILITY_TOLERANCE
    )
    if not uses:
        return " If the power is inside them, it is more than power_dbm allows, in any unit."
    return f" If the power is inside them, give its unit as beam_power (--beam-power): {uses}."


def _with_unit_beams(draw: Draw, given: Design, form: DesignForm, notes: list[str]) -> Design:
    beams, noise, slack = given.beams, given.an_beams, _rounding(given.beams)
    if form.beam_power == "unit":
        with np.errstate(over="ignore", invalid="ignore"):
            norms = np.linalg.norm(beams, axis=0)
        if not FEASIBILITY_TOLERANCE < np.abs(norms - 1).max() <= 5 * slack:
            return given
        notes.append(_mended("beams", slack))
        return replace(given, beams=beams / norms)
    if given.stream_shares is not None:
        raise InputError("With beam_power, the beams carry the shares. Leave stream_shares out.")
    noise = None if noise is None else checked_columns(draw, "an_beams", noise)
    if form.beam_power.startswith("covariance"):
        if draw.bob_count > 1:
            raise InputError("One covariance does not say which stream is whose. Give the beams.")
        beams, noise = _root("beams", beams), None if noise is None else _root("an_beams", noise)
    scale = _whole_power(draw, form.beam_power) ** -0.5
    with np.errstate(over="ignore", invalid="ignore"):
        norms = np.linalg.norm(beams, axis=0)
        shares = (scale * norms) ** 2
        noise = None if noise is None else scale * noise
        spent = shares.sum() + (0 if noise is None else total_power(noise))
    room = 1.0 if given.chooses_power else 1 - draw.scenario.an_share
    if FEASIBILITY_TOLERANCE < spent - room <= 10 * slack:
        notes.append(_mended("beams", slack))
        shares *= room / spent
        noise = None if noise is None else noise / math.sqrt(spent)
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
