"""Read a circuit as the problem that the solvers take, which is only pairs of qubits and what must run before what.

Take this circuit, under the default options::

    h 0;  cx 0 1;  barrier 1 2;  cx 2 0

It is first listed as four *instructions* on integer qubits. These are grouped into *units*, which run as a whole; here
each instruction is a unit by itself. The two units that need their qubits adjacent become the problem's gates, (0, 1)
and (2, 0). The barrier becomes a *fence* between them, which needs no adjacency but keeps gates in order. The H leaves
no trace in the problem. The units are kept, so that ``writing`` can put every operation back around the SWAPs.

Read the files in this order:

- ``instructions``: from a DAG to a list of instructions.
- ``definitions``: opens custom gates, for a circuit that may be rewritten.
- ``commutation``: the Pauli that an operation commutes with on each of its qubits.
- ``units``: from instructions to units. The next two say which instructions belong together.
- ``gadgets/``: phase gadgets, such as CX, RZ, CX, which commute better as a whole than gate by gate.
- ``blocks``: runs of gates on one pair of qubits, which Qiskit resynthesises as a whole.
- ``pieces``: the matrices that Qiskit's resynthesis will see in an operation.
- ``pricing``: from those matrices to the CX gates that a block costs, alone and with a SWAP.
- ``unit_prices``: the price of each unit.
- ``problems``: from units to a ``Problem``.
- ``workloads``: from units to the device's own operations, for the errors and the duration of a routing.
- ``stretch``: the entry point, which takes all these steps and adds the device and the layout to the problem.

Much of this code runs once for each instruction of circuits with 100,000 gates and more, so measure a change.
"""
