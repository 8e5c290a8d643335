"""The exact method for depots that differ in speed. docs/exact/engines.md has its proofs."""
