rule draw:
    """Draw a study's figure."""
    input:
        dataset="{study}.nc",
    output:
        png="figures/{study}.png",
        pdf="figures/{study}.pdf",
    log:
        "logs/draw/{study}.log",
    conda:
        "../../envs/ecosweep.yaml"
    params:
        job=RUN.job_command,
    shell:
        "{params.job} draw {input.dataset:q} {output.png:q} {output.pdf:q} > {log:q} 2>&1"
