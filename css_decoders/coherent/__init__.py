"""Coherent rotations followed by a measurement of every check.

Give each check and each observable a qubit that holds its parity. Then e^{iθX} on a data qubit is
e^{iθ X…X} on those that it flips, and a check can be measured once its last rotation is done.
"""
