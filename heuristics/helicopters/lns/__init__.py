"""The large-neighbourhood search behind `search`.

day, preprocessing       the data
roster, plans            a plan as arrays
labels, route            one helicopter's best route, given the others
ruin, perturbing         what a move takes apart, and the noise with which it is rebuilt
circuits, fluid          changes of circuit, and the estimate that screens them
annealing                the moves at one temperature
annealer, cooling        a chain of annealing, and its temperatures
"""
