"""From boundary conditions to the cubics that continue each segment past its ends."""
