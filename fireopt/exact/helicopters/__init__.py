"""Branch and price for the helicopters problem. docs/exact/helicopters.md gives the mathematics.

To check that the bound is valid, read these modules, in this order:

    rows, tank_shares, drop_limits    the linking rows and cuts, which every plan satisfies
    circuits, openings                the circuits that a node allows, and where its routes may then work
    pricing, symmetry, lagrangian     the Lagrangian bound L(π), which holds at any multipliers π ≥ 0
    node, root                        a node's bound: the least L met, less the changes of circuit that it must make
    counts, branching, probing, tree  splitting nodes without losing a plan
    decomposition, proof              adding the trajectories' bounds, and the global bound
    exact, stages                     the entry point, and lexicographic objectives

The others choose multipliers, branches, plans and the order of the work. They decide only how quickly the gap closes.
"""
