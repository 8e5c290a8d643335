"""fireopt list"""


def command() -> None:
    """List the problems, methods, bundled examples, solvers and studies."""
    from fireopt.experiments.papers.catalogue import all_studies
    from fireopt.problems.registry import PROBLEMS
    from fireopt.reports.terminal import print_table
    from fireopt.solvers.backends.by_name import list_backends
    from fireopt.storage.files import read_json

    problems = PROBLEMS.values()
    print_table([{"problem": p.name, "what it is": p.summary} for p in problems], "Problems")
    print_table(
        [{"problem": p.name, "method": m.name, "what it is": m.summary} for p in problems for m in p.methods],
        "Methods",
    )
    print_table(
        [
            {"problem": p.name, "example": name, "what it is": read_json(path).get("description")}
            for p in problems
            for name, path in p.examples.items()
        ],
        "Examples",
    )
    print_table(
        [
            {"solver": b.name, "can do": ", ".join(b.capabilities), "is it here?": b.missing() or "yes"}
            for b in list_backends()
        ],
        "Solvers",
    )
    print_table([{"study": s.name, "what it is": s.title} for s in all_studies().values()], "Studies")
