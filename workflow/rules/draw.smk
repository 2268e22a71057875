rule draw:
    """Draw a study's figure."""
    input:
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
        "{params.job} draw {input.study:q} {input.dataset:q} {output.png:q} {output.pdf:q}"
        " > {log:q} 2>&1"
