"""What the branch-and-bound trees share.

Only `node_queue` bears on whether a bound is valid. Pseudocosts, the work share and the thread pool of
`fireopt.runtime.threads` decide what is done first, and so how quickly a gap closes.
"""

from fireopt.exact.tree.node_queue import ActiveNode, NodeQueue
from fireopt.exact.tree.pseudocosts import DOWN, UP, Branch, Pseudocosts
from fireopt.exact.tree.work_share import WorkShare

__all__ = ["DOWN", "UP", "ActiveNode", "Branch", "NodeQueue", "Pseudocosts", "WorkShare"]
