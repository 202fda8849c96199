"""What a call asks for. All of it is settled when the pass is built, before any circuit is seen.

Read the files in this order:

- ``presets``: the user's options on top of a routing method's defaults, and the work that each level gets.
- ``layout_stage``: what the layout stage before the pass has done.
- ``request``: both of these together with the device, which is all that a pass object holds.
"""
