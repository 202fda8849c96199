"""The parts of the reader of edge files. ``cli/edge_files`` says how they fit together."""
