"""Why a status holds: the solver's answer, checked and if need be repaired."""
