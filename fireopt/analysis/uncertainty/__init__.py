"""What can be said of plans under uncertainty: assessments, the value of information, and statistical bounds."""
