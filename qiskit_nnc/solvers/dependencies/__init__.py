"""Which gates must run before which, in the forms that the engines use.

- ``wires``: a problem's dependencies as flat arrays, and how to step through them.
- ``fences``: works out, for ``wires``, what the gates behind a fence wait for.
- ``merging``: leaves out gates that can always run straight after another on the same pair.
- ``layers``: routes a circuit that repeats one layer of commuting gates by routing that layer once.
"""
