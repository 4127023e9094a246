"""The exact half: equilibria, their stability and bifurcations, and claims about them."""
