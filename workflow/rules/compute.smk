rule compute:
    """Compute one shard of missing points into the store."""
    input:
        study="work/{plan}/study.json",
        shard="work/{plan}/{shard}.npz",
    output:
        receipt="work/{plan}/{shard}.done",
    log:
        "logs/compute/{plan}-{shard}.log",
    conda:
        "../../envs/ecosweep.yaml"
    params:
        job=RUN.job_command,
    shell:
        "{params.job} compute {input.study:q} {input.shard:q} {output.receipt:q} > {log:q} 2>&1"
