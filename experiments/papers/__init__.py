"""The studies that regenerate the papers' tables and figures."""
