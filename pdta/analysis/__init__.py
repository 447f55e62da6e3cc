"""From loaded inputs to result tables: one step for each stage, and the Study that chains them."""
