"""The parts that every beam search shares."""
