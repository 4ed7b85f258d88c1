rule compare:
    """Fail, with the differences, if a table has left its committed reference."""
    input:
        table="results/{collection}/table.csv",
        reference=existing_reference,
        code=STORE + sources("experiments/compare", "experiments/strays"),
    output:
        "results/{collection}/comparison.txt",
    log:
        "logs/{collection}/compare.log",
    conda:
        ENVIRONMENT
    params:
        settings=SETTINGS,
        skipped=skipped_methods,
    script:
        "../scripts/compare.py"


rule accept_table:
    """Make a table the reference. The rows of methods that were skipped stay as they are."""
    input:
        table="results/{collection}/table.csv",
    output:
        "results/{collection}/accepted.txt",
    log:
        "logs/{collection}/accept.log",
    conda:
        ENVIRONMENT
    params:
        # Were the reference an output, a check would rewrite what it compares with.
        reference=reference_path,
        skipped=skipped_methods,
    script:
        "../scripts/accept.py"


rule refresh_docs:
    """Accept the shipped collections' tables, and renew the docs' figures and numbers."""
    input:
        accepted=expand(
            "results/{collection}/accepted.txt",
            collection=["paper", "regression", "study"],
        ),
        figures=[
            *expand("results/paper/figure{n}.png", n=["3", "3_atoms", "4"]),
            "results/theory/recovery.png",
        ],
    log:
        "logs/refresh_docs.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/refresh_docs.py"


rule refresh_study:
    """Accept the study's table alone, and renew the figures and numbers that come from it."""
    input:
        accepted="results/study/accepted.txt",
        figures=[],
    log:
        "logs/refresh_study.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/refresh_docs.py"
