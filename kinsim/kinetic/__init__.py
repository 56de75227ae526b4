"""What plasma and membrane share: initial states, the phase grid and dispersion."""
