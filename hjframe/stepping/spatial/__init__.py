"""The spatial operator of a Runge-Kutta stage: the slopes along each axis, then the flux and the update."""
