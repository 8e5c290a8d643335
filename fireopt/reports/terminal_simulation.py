"""A simulation in the terminal."""

from fireopt.reports import simulation_words as words
from fireopt.reports.terminal import print_table, say


def print_simulation(simulated: words.Simulated) -> None:
    for sentence in words.notes(simulated):
        say(sentence)
    say("")
    say(f"{words.headline(simulated)}.")
    for sentence in words.findings(simulated):
        say(sentence)
    for title, rows in words.tables(simulated).items():
        print_table(rows, title, words.numeric_columns(rows))
