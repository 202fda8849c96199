"""The parts from which ``plots`` and ``device_plot`` draw their pictures.

Matplotlib is an optional extra, so it is imported only inside the functions that use it.

- ``axes`` makes the matplotlib axes of any picture, and has the colours that pictures share.

A routing on a line, for ``plot_braid``:

- ``line_routing`` reads a solution or a circuit as steps along a line.
- ``braid`` draws those steps.

A routing on a device, for ``plot_device``:

- ``traffic`` counts the gates and SWAPs on each coupler.
- ``device_graph`` reads the device, and checks that the routing fits it.
- ``coordinates`` decides where each place is drawn.
- ``canvas`` draws texts, lines and discs in units of one coupler.
- ``marks`` draws the places and couplers with those.
- ``legend`` draws the key to the marks.
"""
