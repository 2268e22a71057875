rule summarise:
    """Count what this run computed, reused and could not settle."""
    input:
        plan=lambda wildcards: RUN.frozen(RUN.plan.file),
        datasets=expand("{study}.{kind}", study=RUN.studies, kind=["nc", "csv"]),
        figures=expand("figures/{study}.{kind}", study=RUN.studies, kind=["png", "pdf"]),
    output:
        summary="run.json",
    log:
        "logs/summarise.log",
    retries: 0
    localrule: True
    conda:
        "../../envs/ecosweep.yaml"
    params:
        job=RUN.job_command,
    shell:
        "{params.job} summarise {input.plan:q} {output.summary:q} > {log:q} 2>&1"
