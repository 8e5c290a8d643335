"""The exact method for the rescue problem. `docs/exact/rescue.md` describes it, file by file."""
