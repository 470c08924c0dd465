"""The parts of the checker: reading, sampling, proof and hints. Private."""
