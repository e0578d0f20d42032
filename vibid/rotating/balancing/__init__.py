"""Balancing: the masses that cancel the first order, from trial runs, saved coefficients or a model.

Inside, a vibration V stands for the real part of V exp(i theta), where theta is the shaft's angle since the tacho's
rising edge, and a mass m at the angle phi, in the direction of turning, is m exp(i phi). It may use the rest of
`rotating`, and all that lies below it.
"""
