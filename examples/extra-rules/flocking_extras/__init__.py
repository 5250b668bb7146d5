"""Rules from three more papers, written on the public API of `flocking` alone."""
