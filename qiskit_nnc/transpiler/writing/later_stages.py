"""Qiskit's stages that follow routing, for the steps that must know, or do early, what those will do."""

from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager

# The highest optimization level whose stages are taken. Level 3 would move the circuit to other qubits.
_HIGHEST_LEVEL = 2


def later_stages_for(target: Target, level: int) -> PassManager:
    """The translation and optimization stages of Qiskit's preset pass manager. Level 0 has no optimization stage."""
    stages = generate_preset_pass_manager(min(level, _HIGHEST_LEVEL), target=target, qubits_initially_zero=False)
    if stages.optimization is None:
        return stages.translation
    return stages.translation + stages.optimization
