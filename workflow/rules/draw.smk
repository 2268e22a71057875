rule draw:
    """Draw a study's figure."""
    input:
        # Each run has a new plan, which is no reason to draw again.
        plan=ancient(lambda wildcards: RUN.frozen(RUN.plan.file)),
        study=RUN.study_file,
        dataset="{study}.nc",
    output:
        png="figures/{study}.png",
        pdf="figures/{study}.pdf",
    log:
        "logs/draw/{study}.log",
    retries: 0
    localrule: True
    conda:
        "../../envs/ecosweep.yaml"
    params:
        job=RUN.job_command,
    shell:
        "{params.job} draw {input.plan:q} {input.study:q} {input.dataset:q}"
        " {output.png:q} {output.pdf:q} > {log:q} 2>&1"
