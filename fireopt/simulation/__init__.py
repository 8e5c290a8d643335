"""Running a fleet of the location problem through calls, so that its vehicles can be busy."""
