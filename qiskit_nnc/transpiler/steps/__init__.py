"""The six steps that ``pipeline.route_circuit`` takes, with one file and one public function for each.

Read the files in this order:

- ``job``: what the steps hand to each other.
- ``read``: from the DAG and the device to a ``Job``.
- ``place``: choose the part of the device to route on. ``unmoved`` tells it when a circuit is best left where it is.
- ``route``: find the SWAPs and the initial layout.
- ``rewrite``: replace the routed circuit by an equal one with fewer gates, if that is wanted and one is found.
- ``compare``: make sure that the result is no worse than Qiskit's own, if that is in doubt.
- ``write``: build the output DAG, and leave its layouts and its report in the property set.
"""
