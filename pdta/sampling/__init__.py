"""Stage 1: weighted histories of parts that are never inspected."""
