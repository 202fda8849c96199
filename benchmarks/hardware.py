"""What people run on hardware, with nnc_best and with SABRE at level 2: error and duration by the Target's rates."""

import argparse
import math
from functools import cache

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Measure, ParameterVector
from qiskit.circuit.library import efficient_su2, real_amplitudes

from benchmarks.best import named
from benchmarks.instances import cubic_graph, geometric_mean, qft
from benchmarks.machines import fake_backend
from qiskit_nnc.analysis.counting import estimated_success

BACKENDS = ("FakeTorino", "FakeKingston", "FakeFez", "FakeMarrakesh", "FakeSherbrooke", "FakeMiami")
FRACTIONAL = ("FakeFez", "FakeMarrakesh", "FakeKingston")


@cache
def target_of(name, fractional=False):
    """A fake backend's Target, with boxes allowed."""
    from qiskit.circuit import BoxOp
    from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

    backend = fake_backend.__wrapped__(name)
    target = backend.target
    if fractional:
        configuration = backend.configuration()
        configuration.basis_gates += [gate for gate in ("rx", "rzz") if gate not in configuration.basis_gates]
        target = convert_to_target(configuration, backend.properties(), include_fractional_gates=True)
    if "box" not in target:
        target.add_instruction(BoxOp, name="box")
    return target


def duration_of(circuit, target, places=None, ends=None):
    """The seconds until the last operation ends, with each as early as it can run. A box starts and ends at once."""
    place_of, ends = (
        dict(zip(circuit.qubits, places or range(circuit.num_qubits), strict=True)),
        {} if ends is None else ends,
    )
    for instruction in circuit.data:
        own = tuple(place_of[qubit] for qubit in instruction.qubits)
        wires = (*own, *instruction.clbits)
        end = max((ends.get(wire, 0) for wire in wires), default=0)
        if instruction.is_control_flow():
            end += max(duration_of(block, target, own) for block in instruction.operation.blocks)
        elif instruction.name in target:
            end += getattr(target[instruction.name].get(own), "duration", None) or 0
        ends.update(dict.fromkeys(wires, end))
    return max(ends.values(), default=0)


def loss_of(circuit, target):
    """With a readout of every qubit, if the circuit has no measurement."""
    success = estimated_success(circuit, target)
    if not circuit.num_clbits:
        success *= math.prod(1 - target["measure"][(place,)].error for place in circuit.layout.final_index_layout())
    return -math.log(success) if success else math.inf


def zz_layers(num_qubits, edges, name, layers=1):
    angles, circuit = ParameterVector("t", 2 * layers), QuantumCircuit(num_qubits, name=name)
    circuit.h(circuit.qubits)
    for layer in range(layers):
        for edge in edges:
            circuit.rzz(angles[2 * layer], *edge)
        circuit.rx(angles[2 * layer + 1], circuit.qubits)
    return circuit


def ring(size):
    return [(qubit, (qubit + 1) % size) for qubit in range(size)]


def chain(size):
    return ring(size)[:-1:2] + ring(size)[1:-1:2]


def ghz(num_qubits):
    circuit = QuantumCircuit(num_qubits, name=f"ghz_{num_qubits}")
    circuit.h(0)
    circuit.cx(range(num_qubits - 1), range(1, num_qubits))
    return circuit


def boxed(circuit):
    """With its measurements in a box."""
    whole = QuantumCircuit(circuit.num_qubits, circuit.num_qubits, name=f"boxed_{circuit.name}").compose(circuit)
    with whole.box():
        whole.measure(whole.qubits, whole.clbits)
    return whole


def parity_checks(num_data, rounds, target, closed=False, barriers=True):
    """A repetition code, on a line or a ring, read with the mid-circuit measurement if the Target has one."""
    checks = ring(num_data) if closed else ring(num_data)[:-1]
    name = f"{'ring' if closed else 'line'}_code_{num_data}x{rounds}{'' if barriers else '_no_barriers'}"
    circuit = QuantumCircuit(num_data + len(checks), rounds * len(checks) + num_data, name=name)
    measure = target.operation_from_name("measure_2") if "measure_2" in target else Measure()
    for turn in range(rounds):
        for side in range(2):
            for index, check in enumerate(checks):
                circuit.cx(check[side], num_data + index)
        for index in range(len(checks)):
            circuit.append(measure, [num_data + index], [turn * len(checks) + index])
            if "reset" in target:
                circuit.reset(num_data + index)
        if barriers:
            circuit.barrier()
    circuit.measure(range(num_data), circuit.clbits[-num_data:])
    return circuit


def unmeasured(_target):
    for n, entanglement in ((4, "reverse_linear"), (10, "reverse_linear"), (6, "circular"), (5, "full")):
        yield named(efficient_su2(n, reps=2, entanglement=entanglement), f"su2_{entanglement}_{n}")
    yield named(real_amplitudes(20, reps=1, entanglement="pairwise"), "real_amplitudes_20")
    yield zz_layers(8, cubic_graph(8, 0), "qaoa_8")


def with_boxes(_target):
    return map(boxed, (ghz(12), qft(5), zz_layers(8, ring(8), "ring_8")))


def with_mid_circuit_measurements(target):
    yield parity_checks(3, 8, target)
    yield parity_checks(6, 3, target, barriers=False)
    yield parity_checks(5, 4, target, closed=True)
    yield parity_checks(5, 6, target, closed=True, barriers=False)


def with_fractional_gates(_target):
    for circuit in (
        zz_layers(6, ring(6), "ring_6"),
        zz_layers(12, ring(12), "ring_12"),
        zz_layers(10, chain(10), "ising_10", 4),
    ):
        yield circuit.measure_all(inplace=False)
    yield qft(6).measure_all(inplace=False)
    yield zz_layers(8, cubic_graph(8, 0), "qaoa_8")


FAMILIES = {
    "unmeasured": unmeasured,
    "boxed": with_boxes,
    "mid-circuit": with_mid_circuit_measurements,
    "fractional": with_fractional_gates,
}


def compared(circuit, target, seed):
    """Our error and duration as shares of SABRE's, and how far the report's estimate is from the true product."""
    ours, theirs = (
        transpile(circuit, target=target, routing_method=m, seed_transpiler=seed) for m in ("nnc_best", "sabre")
    )
    return (
        loss_of(ours, target) / loss_of(theirs, target),
        duration_of(ours, target) / duration_of(theirs, target),
        ours.metadata["nnc"]["estimated_success"] - estimated_success(ours, target),
    )


def summary(title, results):
    errors, durations, gaps = zip(*results, strict=True)
    errors = [error for error in errors if error]  # 0 where SABRE uses a dead coupler
    print(
        f"== {title}: error {geometric_mean(errors):.2f} ({max(errors):.2f}) on {len(errors)}, "
        f"duration {geometric_mean(durations):.2f} ({max(durations):.2f}) on {len(results)}, "
        f"estimate off by at most {max(map(abs, gaps)):.3f}\n"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"any of {', '.join(FAMILIES)}; by default all")
    parser.add_argument("--seed", type=int, default=1)
    args, everything = parser.parse_args(), []
    for family in args.families or FAMILIES:
        results = []
        for name in FRACTIONAL if family == "fractional" else BACKENDS:
            target = target_of(name, family == "fractional")
            for circuit in FAMILIES[family](target):
                results.append(compared(circuit, target, args.seed))
                print(
                    f"{name:15}{circuit.name:32}"
                    + "error {:.2f}  duration {:.2f}  estimate {:+.3f}".format(*results[-1])
                )
        summary(family, results)
        everything += results
    summary("all", everything)


if __name__ == "__main__":
    main()
