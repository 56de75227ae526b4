"""What the weak form and moving clouds share: kernel sums, nodal quadrature and shifting."""
