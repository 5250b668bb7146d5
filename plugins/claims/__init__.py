"""The papers' claims, one module per paper or chapter. They use only the public API of `flocking`.

Tolerances are twice the paper's error where it gives one. Otherwise an order parameter has 0.05, or 0.03
if the paper prints three digits; an exponent, a length or a noise has a tenth of its value; and a density
has a factor of 1.5. A statement in words has limits that part it from its opposite.
"""
