"""What several stages share: from loaded inputs and stored results to the objects of the numerics."""
