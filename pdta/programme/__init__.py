"""The cheapest bookings that keep every aircraft within its limits, in a hangar of limited capacity."""
