"""What decay and frf both say of a fitted mode."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vibid.modal.poles._estimate import Estimate

_DERIVED = (
    "damping_ratio_ci95",
    "log_decrement",
    "decrement",
    "decay_rate_per_s",
    "decay_rate_per_s_ci95",
    "relaxation_time_s",
    "relaxation_time_s_ci95",
    "relaxation_cycles",
    "damped_frequency_hz",
    "period_s",
    "resonance_amplification",
)


def mode_fields(mode: Estimate) -> dict[str, object]:
    return asdict(mode) | {name: getattr(mode, name) for name in _DERIVED}
